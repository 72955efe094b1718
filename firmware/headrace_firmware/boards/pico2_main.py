"""Starts the headrace firmware. `headrace flash` installs this file as the board's main.py."""

import gc
import select
import sys
import time

import machine
import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FOLDER = "headrace"
_CTRL_C = 3
# After a crash, the board waits this long for `headrace flash`, which begins with these bytes.
_CHANCE_TO_FLASH_MS = 2000
_RELEASE = b"\x00\x08\x92\x08d\xc5\x9a\xd0\x83\x00"


def _build() -> str:
    """Flashing removes this file first and writes it last, so without it the rest is in doubt."""
    try:
        with open(_FOLDER + "/build") as file:
            return str(file.read())
    except OSError:
        return ""


def _serve(build: str) -> None:
    # Everything is compiled, and the compiler's litter swept up, before the buffers are taken.
    sys.path.insert(0, _FOLDER)
    from headrace_firmware.boards.pico2 import Pico2
    from headrace_firmware.instrument import Instrument

    gc.collect()
    board = Pico2()
    try:
        instrument = Instrument(board, build)
    except BaseException:
        board.release()
        raise
    print("headrace is ready")
    try:
        instrument.run()
    except Exception as error:
        # By the watchdog, so that the host is told that the restart was not a power cut.
        machine.WDT(timeout=_CHANCE_TO_FLASH_MS)
        sys.print_exception(error)
        _await_release()
        board.release()
        return
    if not board.on_usb:
        # RS-485 has no REPL, and the board may be out of reach.
        machine.reset()


def _await_release() -> None:
    """Ctrl-C will not do: the frames of a host that is still measuring are full of them."""
    usb: Any = sys.stdin.buffer
    poller = select.poll()
    poller.register(usb, select.POLLIN)
    heard = bytearray(len(_RELEASE))
    byte = bytearray(1)
    while heard != _RELEASE:
        if list(poller.ipoll(0)):
            usb.readinto(byte)
            heard = heard[1:] + byte
        else:
            time.sleep_ms(1)


def main() -> None:
    # A host may be sending frames already, and any of their bytes could be a Ctrl-C.
    micropython.kbd_intr(-1)
    try:
        build = _build()
        if build:
            _serve(build)
        else:
            print("The headrace firmware is incomplete. Run: headrace flash")
    finally:
        micropython.kbd_intr(_CTRL_C)


if __name__ == "__main__":
    main()
