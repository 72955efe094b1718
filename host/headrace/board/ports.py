"""Finding and opening serial ports."""

import contextlib
import errno
import os
import sys

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from headrace.board.link import POLL_S, Link, Port
from headrace.core.errors import BoardError, InputError

RS485_BAUD = 115_200
# Raspberry Pi's vendor number, and its product number for a board that runs MicroPython.
_MICROPYTHON_ON_PICO = (0x2E8A, 0x0005)
_SCANS = 3


def _list_ports() -> list[ListPortInfo]:
    """On Linux, pyserial's scan fails on a device that goes while its details are being read."""
    for _ in range(_SCANS):
        with contextlib.suppress(TypeError, ValueError, OSError):
            return list(list_ports.comports())
    return []


def pico_ports() -> list[str]:
    """The USB ports that have a Pico with MicroPython. No other device is ever sent a byte."""
    found = _list_ports()
    return sorted(port.device for port in found if (port.vid, port.pid) == _MICROPYTHON_ON_PICO)


def find_ports(boards: int = 1) -> list[str]:
    """The port to use when none is named, if there can be no doubt."""
    found = pico_ports()
    if not found:
        raise BoardError(
            "No board was found on USB. Plug it in, name its port with --port, "
            "or use the simulator with --port sim://."
        )
    if len(found) > 1 or boards > 1:
        raise InputError(
            f"Found {', '.join(found)}, and {boards} board(s) are needed. "
            "Name each with --port, in the order of the boards' numbers."
        )
    return found


def serial_link(url: str) -> Link:
    """A link on a device or a pyserial URL. It follows a USB board that comes back renamed."""
    usb_serial = next(
        (port.serial_number for port in _list_ports() if port.device == url and port.vid),
        None,
    )

    def reopen() -> Port:
        same = [p.device for p in _list_ports() if p.serial_number == usb_serial]
        return open_port(same[0] if usb_serial and len(same) == 1 else url)

    return Link(url, reopen)


def open_port(url: str, timeout_s: float = POLL_S) -> Port:
    """A device or a pyserial URL at RS-485's speed, whose reads wait for `timeout_s`."""
    try:
        port = serial.serial_for_url(
            url, RS485_BAUD, timeout=timeout_s, write_timeout=1.0, exclusive=True
        )
    except ValueError as error:
        raise InputError(f"{url}: this is not a port ({error}).") from error
    # Setting up a device that has just gone raises termios.error, which is no OSError.
    except Exception as error:
        raise BoardError(f"{url}: the port cannot be opened. {_advice(error)}") from error
    if sys.platform == "win32" and isinstance(port, serial.Serial):
        # The driver's own 4 kB is a third of a second of RS-485, and solving takes longer.
        port.set_buffer_size(rx_size=1 << 18)
    return port


def _advice(error: Exception) -> str:
    number, words = getattr(error, "errno", None), str(error)
    # On Windows pyserial gives no number, only the text of the system's own error. A port there is
    # denied only to a second program.
    if number in (errno.EAGAIN, errno.EBUSY) or "PermissionError(" in words:
        return "Another program is using it."
    if number == errno.EACCES:
        return "Permission is denied: join the group that owns it, which is often 'dialout'."
    if "FileNotFoundError(" in words:
        number = errno.ENOENT
    cause = os.strerror(number) if number else words.rstrip(".")
    others = ", ".join(pico_ports()) or "none"
    return f"{cause}. Boards found on USB: {others}."
