"""Runs the board's hot methods with the heap locked."""

import gc
import sys

import micropython
import stand_ins


class Poll(stand_ins.Inert):
    """Always ready."""

    register = stand_ins.Inert.init

    def ipoll(self, timeout):
        return (None,)


class Silent:
    def ipoll(self, timeout):
        return ()


# The emulated Cortex-M has no console and no clock. On unix these are the real ones.
if sys.platform == "qemu":
    console = stand_ins.Module("console", buffer=stand_ins.Inert())
    stand_ins.Module("select", poll=Poll, POLLIN=1, POLLOUT=4)
    stand_ins.clock(lambda: 0)
    stand_ins.Module("sys", stdin=console, stdout=console)


def turn(board, chunk, frame):
    stand_ins.Dma.read += 1
    board.renew(1000)
    board.filled()
    board.slow_filled()
    board.milliseconds()
    board.heap_bytes()
    board.read(chunk)
    board.heard()
    board.write(frame, 0, len(frame))
    board.pause(False)


def main():
    from headrace_firmware.boards.pico2 import Pico2
    from headrace_firmware.instrument import Instrument
    from headrace_firmware.schedule import Schedule, Shot

    gc.collect()
    board = Pico2()
    station = Instrument(board, "test")._station
    board.set_carrier(500_000)
    board.arm(Schedule(8000, 96, 5, 16, [Shot(0, 1, 40, 8100 + 2000, 24)]), station.windows)
    board.arm_slow(station.slow)
    chunk, frame = bytearray(16), bytearray(b"." * 99 + b"\0")
    silent = Silent()

    micropython.heap_lock()
    for _ in range(20):
        turn(board, chunk, frame)
    # From here on the host is on RS-485.
    board._usb._readable = silent
    stand_ins.Uart.waiting = 5
    for _ in range(20):
        turn(board, chunk, frame)
    filled = board.filled()
    board.disarm()
    micropython.heap_unlock()
    print("\nfilled", filled, "on_usb", board.on_usb)


main()
