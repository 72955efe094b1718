"""The Pico 2's two serial lines. MicroPython's own streams would wait; these never do."""

import select
import sys
import time

from machine import UART, Pin, mem32

import headrace_dsp as dsp
from headrace_firmware.boards import pico2_pins as pins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKET_BYTES = 64
# A host that keeps up must not hold the main loop for a whole outbox.
_USB_BYTES_PER_WRITE = 1024
# The number of the last start-of-frame packet, which a host that is awake sends each millisecond.
_USB_FRAME_NUMBER = 0x5011_0048
_USB_FRAME_MASK = 0x7FF
_BAUD = 115_200
# Of ten bits each, and rounded down, so that the room in the UART is never overrated.
_UART_BYTES_PER_100_MS = _BAUD // 100 - 4
_UART_SEND_BYTES = 2048
# For the leading zeros, and for a millisecond that the clock counts early.
_UART_SPARE_BYTES = 16
_UART_RECEIVE_BYTES = 1024


def _poller(stream: "Any", event: int) -> "Any":
    poller = select.poll()
    poller.register(stream, event)
    # Only the first call allocates.
    poller.ipoll(0)
    return poller


def _ready(poller: "Any") -> bool:
    for _ in poller.ipoll(0):
        return True
    return False


class Usb:
    """The REPL's port, written in whole packets.

    A write waits 500 ms for room that is not there, and a poll promises room for only one byte. But
    the USB stack frees its buffer a packet at a time, so while it is given nothing but whole
    packets, room for a byte is room for a packet. A packet that ends a frame is filled up with
    zeros, which part frames anyway.

    Three milliseconds after the cable is pulled or the host falls asleep, a poll says "writable"
    whatever the room. So nothing is written unless the host's frames are still coming. If they
    stop in the millisecond before a look, one write may still wait, which the lease outlasts.
    """

    def __init__(self) -> None:
        self._input: Any = sys.stdin.buffer
        self._output: Any = sys.stdout.buffer
        self._readable = _poller(self._input, select.POLLIN)
        self._writable = _poller(self._output, select.POLLOUT)
        self._byte = bytearray(1)
        self._packet = bytearray(_PACKET_BYTES)
        self._held = 0
        self._frame = self._frame_ms = 0
        self._awake = False

    def read(self, buffer: bytearray) -> int:
        count = 0
        while count < len(buffer) and _ready(self._readable):
            self._input.readinto(self._byte)
            buffer[count] = self._byte[0]
            count += 1
        return count

    def write(self, buffer: bytearray, start: int, count: int) -> int:
        taken = 0
        while taken < count and taken < _USB_BYTES_PER_WRITE and self._can_send():
            taken += self._pack(buffer, start + taken, count - taken)
        return taken

    def _can_send(self) -> bool:
        now_ms = time.ticks_ms()
        frame = mem32[_USB_FRAME_NUMBER]
        frames = (frame - self._frame) & _USB_FRAME_MASK
        elapsed_ms = time.ticks_diff(now_ms, self._frame_ms)
        # The two clocks tick at different moments, so a healthy bus may be one frame behind.
        if frames:
            self._awake = frames >= elapsed_ms - 1
            self._frame = frame
            self._frame_ms = now_ms  # type: ignore[assignment]
        elif elapsed_ms > 1:
            self._awake = False
        return self._awake and _ready(self._writable)

    def _pack(self, buffer: bytearray, start: int, count: int) -> int:
        count = min(count, _PACKET_BYTES - self._held)
        dsp.copy(self._packet, self._held, buffer, start, count)
        self._held += count
        if self._held == _PACKET_BYTES or self._packet[self._held - 1] == 0:
            self._output.write(self._packet)
            dsp.clear(self._packet)
            self._held = 0
        return count


class Rs485:
    """Four wires, so the host can speak while the driver is on.

    While the driver is off the pair floats, and the host may hear noise. So the driver lets go only
    between frames, and sends two zeros whenever it takes the pair: one brings the host's receiver
    into step, and one ends the noise.
    """

    def __init__(self) -> None:
        self._enable = Pin(pins.RS485_ENABLE, Pin.OUT, value=0)
        self._uart: Any = UART(
            pins.RS485_UART,
            _BAUD,
            tx=Pin(pins.RS485_TX),
            rx=Pin(pins.RS485_RX, Pin.IN, Pin.PULL_UP),
            txbuf=_UART_SEND_BYTES,
            rxbuf=_UART_RECEIVE_BYTES,
        )
        # A write waits if the UART's buffer is full, and the UART tells only when it is empty. In
        # between, what it holds is reckoned from the time, in hundredths of a byte.
        self._queued = self._reckoned_ms = 0
        self._driving = self._in_frame = False

    def read(self, buffer: bytearray) -> int:
        count: int = min(self._uart.any(), len(buffer))
        if count:
            self._uart.readinto(buffer, count)
        return count

    def write(self, buffer: bytearray, start: int, count: int) -> int:
        now_ms = time.ticks_ms()
        elapsed_ms = time.ticks_diff(now_ms, self._reckoned_ms)
        self._reckoned_ms = now_ms  # type: ignore[assignment]
        if self._uart.txdone():
            self._queued = 0
        else:
            self._queued = max(self._queued - elapsed_ms * _UART_BYTES_PER_100_MS, 0)
        count = min(count, _UART_SEND_BYTES - _UART_SPARE_BYTES - self._queued // 100)
        if count <= 0:
            return 0
        if not self._driving:
            self._driving = True
            self._enable.on()
            self._uart.write(b"\0\0")
        self._uart.write(buffer, start, count)
        self._queued += 100 * count
        self._in_frame = buffer[start + count - 1] != 0
        return count

    def tend(self) -> None:
        """Let go of the pair once a frame's last stop bit has left."""
        if self._driving and not self._in_frame and self._uart.txdone():
            self._driving = False
            self._enable.off()

    def close(self) -> None:
        self._uart.flush()
        self._enable.off()
