"""The files of current-meter instruments, recognised by their content."""

from headrace.formats.instruments.gauging.read import (
    gauging_account,
    gauging_format,
    parse_gauging,
    read_gauging,
)

__all__ = ["gauging_account", "gauging_format", "parse_gauging", "read_gauging"]
