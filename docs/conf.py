"""Sphinx's settings for the manual."""

import headrace

project = "headrace"
release = headrace.__version__
copyright = "the headrace contributors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
exclude_patterns = ["examples"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
default_role = "literal"
highlight_language = "none"
html_theme = "furo"
html_title = f"headrace {release}"
html_copy_source = False
html_show_sphinx = False
