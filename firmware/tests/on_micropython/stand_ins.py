"""Hardware modules that do next to nothing, so that the board file runs under real MicroPython.

They judge nothing: firmware/tests/model does that. None of them allocates once it is made.
"""

import sys

USB_SOF_RD = 0x5011_0048


class Inert:
    def __init__(self, *arguments, **keywords):
        pass

    def init(self, *arguments, **keywords):
        pass

    def _nothing(self, a=0, b=0, c=0):
        return 0

    config = init
    put = _nothing
    on = off = freq = duty_u16 = active = exec = feed = flush = any = readinto = write = _nothing


class Pin(Inert):
    IN, OUT, PULL_UP = 0, 1, 1


class Uart(Inert):
    waiting = 0

    def __init__(self, *arguments, txbuf, rxbuf, **pins):
        self._buffers = bytearray(txbuf), bytearray(rxbuf)

    def any(self):
        return Uart.waiting

    def txdone(self):
        return True


class Dma(Inert):
    channel = 0
    read = 0x2000_0000

    def pack_ctrl(self, **fields):
        return 0


class Registers:
    usb_frame = 0

    def __getitem__(self, address):
        if address == USB_SOF_RD:
            # Always well ahead of the clock, so that the host seems awake.
            Registers.usb_frame = (Registers.usb_frame + 1000) % 2048
            return Registers.usb_frame
        return 1 << 8  # the ADC's FIFO is empty

    def __setitem__(self, address, value):
        pass


class Module:
    def __init__(self, name, **members):
        for key, value in members.items():
            setattr(self, key, value)
        sys.modules[name] = self


def clock(ticks_ms):
    """Put a `time` in place that never sleeps."""
    waits = {"sleep_ms": lambda ms: 0, "sleep_us": lambda us: 0}
    Module("time", ticks_ms=ticks_ms, ticks_diff=lambda new, old: new - old, **waits)


Module(
    "machine",
    Pin=Pin,
    ADC=Inert,
    PWM=Inert,
    WDT=Inert,
    UART=Uart,
    mem32=Registers(),
    freq=lambda: 150_000_000,
    unique_id=lambda: b"\x12\x34",
)
Module(
    "rp2",
    PIO=Module("rp2.PIO", OUT_LOW=2, SHIFT_RIGHT=1),
    DMA=Dma,
    StateMachine=Inert,
    asm_pio=lambda **settings: lambda program: program,
)
Module("uctypes", addressof=lambda buffer: 0x2001_0000)
