"""The site file: what is installed where."""
