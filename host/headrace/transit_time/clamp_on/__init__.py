"""Clamp-on meters, whose sound crosses the pipe's wall."""
