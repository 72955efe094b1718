"""A whole turbine test: one folder, one TOML file, and every number solved from them."""
