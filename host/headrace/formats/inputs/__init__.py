"""The columns that each method reads from a table."""
