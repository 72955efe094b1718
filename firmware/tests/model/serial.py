"""USB and the UART as MicroPython has them. A wait that could be foreseen raises `Misuse`."""

from firmware.tests.model.circuit import RS485_ENABLE
from firmware.tests.model.dma import Misuse

POLLIN, POLLOUT = 1, 4


class Usb:
    """Both `sys.stdin.buffer` and `sys.stdout.buffer`, and the host's end of the cable.

    It follows MicroPython's `shared/tinyusb/mp_usbd_cdc.c`, and TinyUSB's `cdc_device.c` and
    `dcd_rp2040.c`. The chip cannot tell a pulled cable from a host that sleeps. Both are a suspend,
    in which the port is "not connected" but its FIFO neither drains nor is overwritten.
    """

    FIFO_BYTES = 256
    PACKET_BYTES = 64
    SUSPEND_MS = 3
    TIMEOUT_MS = 500

    def __init__(self, chip):
        self._chip = chip
        self.interrupt = 3
        self.to_board = bytearray()
        self.to_host = bytearray()
        #: How many packets the host takes in a millisecond.
        self.packets_per_ms = 2
        self.plugged = True
        #: Whether a program has the port open, which sets DTR.
        self.open = True
        self._fifo = bytearray()
        self._plugged_ms = self._idle_ms = self._credit = 0.0

    @property
    def frame(self):
        """The number in the last start-of-frame packet, which a host sends each millisecond."""
        return int(self._plugged_ms) % 2048

    @property
    def _connected(self):
        return self.open and self._idle_ms < self.SUSPEND_MS

    def run(self, elapsed_ms):
        self._idle_ms = 0 if self.plugged else self._idle_ms + elapsed_ms
        if not self.plugged:
            return
        self._plugged_ms += elapsed_ms
        self._credit = self._credit % 1 + self.packets_per_ms * elapsed_ms * self.open
        count = self.PACKET_BYTES * int(self._credit)
        self.to_host += self._fifo[:count]
        del self._fifo[:count]
        if self.interrupt in list(self.to_board):
            self.to_board.clear()
            raise Misuse("a byte from the host was taken for Ctrl-C")

    def ready(self, event):
        if event == POLLIN:
            return self.plugged and bool(self.to_board)
        return not self._connected or len(self._fifo) < self.FIFO_BYTES

    def readinto(self, buffer):
        if len(buffer) > len(self.to_board):
            raise Misuse("a USB read would wait")
        buffer[:] = self.to_board[: len(buffer)]
        del self.to_board[: len(buffer)]

    def write(self, data):
        room = self.FIFO_BYTES - len(self._fifo)
        if not self.open:
            self._fifo = (self._fifo + data)[-self.FIFO_BYTES :]
            return len(data)
        if len(data) > room and self._connected:
            raise Misuse("a USB write would wait")
        self._fifo += data[:room]
        if len(data) > room:
            # Until 1.26.1 the loop had a timeout only while connected.
            self._chip.run_ms(self.TIMEOUT_MS)
            while self._chip.release < (1, 26, 1):
                self._chip.run_ms(self.TIMEOUT_MS)
        return min(len(data), room)


class Poll:
    def register(self, stream, event):
        self._stream, self._event = stream, event

    def ipoll(self, timeout=-1):
        if timeout:
            raise Misuse("a poll would wait")
        return [(self._stream, self._event)] if self._stream.ready(self._event) else []


class Uart:
    """`machine.UART` with its RS-485 transceiver, and the host's end of the cable."""

    def __init__(self, chip):
        self._chip = chip
        self.to_board = bytearray()
        self.to_host = bytearray()
        self.baudrate = 0
        self._sending = bytearray()
        self._credit = 0.0
        #: What the host's receiver makes of the pair, each time that the driver lets go of it. It
        #: is then in the middle of a byte when the driver comes back, and misreads the first.
        self.noise = b""
        self._out_of_step = False

    def open(self, number, baudrate, *, tx, rx, txbuf=256, rxbuf=256):
        for name, pin, odd in (("TX", tx.number, 0), ("RX", rx.number, 1)):
            if pin % 2 != odd or (pin + 4) >> 3 & 1 != number:
                raise ValueError(f"bad {name} pin")
        if max(txbuf, rxbuf) > 32766:
            raise ValueError("buffer too large")
        self._chip.functions |= {tx.number: "uart", rx.number: "uart"}
        self.baudrate = baudrate
        self._room = txbuf
        return self

    def run(self, elapsed_ms):
        self._credit = self._credit % 1 + elapsed_ms * self.baudrate / 10_000
        if self._out_of_step and self._sending and self._credit >= 1:
            self._sending[0], self._out_of_step = self.noise[0], False
        if self._chip.levels.get(RS485_ENABLE):
            self.to_host += self._sending[: int(self._credit)]
        del self._sending[: int(self._credit)]

    def on_release(self):
        self.to_host += self.noise
        self._out_of_step = bool(self.noise)

    def any(self):
        return len(self.to_board)

    def readinto(self, buffer, count):
        if count > len(self.to_board):
            raise Misuse("a UART read would wait")
        buffer[:count] = self.to_board[:count]
        del self.to_board[:count]

    def write(self, buffer, start=0, count=None):
        count = len(buffer) if count is None else count
        if len(self._sending) + count > self._room:
            raise Misuse("a UART write would wait")
        self._sending += buffer[start : start + count]

    def txdone(self):
        return not self._sending

    def flush(self):
        while self._sending:
            self._chip.run_ms(1)
