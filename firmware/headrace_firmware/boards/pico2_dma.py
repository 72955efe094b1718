"""Chains of DMA channels that run for ever with no interrupt and no help from Python."""

from array import array

import rp2
import uctypes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from headrace_firmware.board import Buffers

_DMA = 0x5000_0000
_CHANNEL_BYTES = 0x40
# Writing one of these registers also starts the channel, with its count reloaded.
_WRITE_ADDRESS_TRIGGER = 0x2C
_READ_ADDRESS_TRIGGER = 0x3C

_BYTE, _HALFWORD = 0, 1
_CHAIN_SHIFT = 13
_SRAM = 0x2000_0000
_LAP_BITS = 15


# The stubs have the methods of rp2.DMA but none of its attributes, hence the three exceptions.
def _number(channel: rp2.DMA) -> int:
    return int(channel.channel)  # type: ignore[attr-defined]


def _register(channel: rp2.DMA, offset: int) -> int:
    return _DMA + _CHANNEL_BYTES * _number(channel) + offset


def _control(channel: rp2.DMA, **fields: int) -> int:
    """A control word, with no ring and no chain unless `fields` give one.

    Before MicroPython 1.26, `pack_ctrl` wrote the default chain where the RP2040 has it, which on
    the RP2350 is across all three of these fields.
    """
    settings = {"ring_size": 0, "ring_sel": 0, "chain_to": _number(channel)}
    settings.update(fields)
    return channel.pack_ctrl(**settings)  # type: ignore[arg-type]


def _halt(channels: "tuple[rp2.DMA, ...]") -> None:
    # An aborted channel can still trigger its chain (erratum RP2350-E5). So each is first disabled
    # and chained to itself, which is no chain. A word of zero would chain it to channel 0.
    for channel in channels:
        channel.ctrl = _number(channel) << _CHAIN_SHIFT  # type: ignore[attr-defined]
    for channel in channels:
        channel.active(False)


class Loop:
    """Feeds a table of words to a FIFO, over and over."""

    def __init__(self, fifo: int, request: int) -> None:
        self._fifo = fifo
        self._request = request
        self._channels = (rp2.DMA(), rp2.DMA())
        self._address = array("I", [0])

    def start(self, words: "array[int]") -> None:
        feed, rewind = self._channels
        # The collector cannot see that DMA uses the table.
        self._words = words
        self._address[0] = uctypes.addressof(words)
        feed.config(
            write=self._fifo,
            count=len(words),
            ctrl=_control(
                feed,
                inc_write=False,
                treq_sel=self._request,
                chain_to=_number(rewind),
                high_pri=True,
            ),
        )
        rewind.config(
            read=self._address,
            write=_register(feed, _READ_ADDRESS_TRIGGER),
            count=1,
            ctrl=_control(rewind, inc_read=False, inc_write=False, high_pri=True),
            trigger=True,
        )

    def stop(self) -> None:
        _halt(self._channels)


class DoubleBuffer:
    """Empties a FIFO of 16-bit samples into two buffers in turn, and counts the buffers.

    Three channels start one another. `fill` takes one buffer's samples. `tally` reads one byte, of
    no interest, so that its read address goes up by one. `swap` gives `fill` the other buffer.
    """

    def __init__(self, fifo: int, request: int) -> None:
        self._fifo = fifo
        self._request = request
        self._channels = (rp2.DMA(), rp2.DMA(), rp2.DMA())
        # `swap` reads these as a ring, which must be aligned; the heap's blocks are, to 16 bytes.
        self._addresses = array("I", [0, 0])
        self._discarded = bytearray(1)
        self._running = False
        self._filled = 0

    def start(self, buffers: "Buffers", samples: int) -> None:
        if not 0 < samples <= min(len(buffers[0]), len(buffers[1])):
            raise ValueError("the samples do not fit the buffers")
        fill, tally, swap = self._channels
        self._buffers = buffers
        self._addresses[0] = uctypes.addressof(buffers[0])
        self._addresses[1] = uctypes.addressof(buffers[1])
        fill.config(
            read=self._fifo,
            count=samples,
            ctrl=_control(
                fill,
                size=_HALFWORD,
                inc_read=False,
                treq_sel=self._request,
                chain_to=_number(tally),
                high_pri=True,
            ),
        )
        tally.config(
            read=_SRAM,
            write=self._discarded,
            count=1,
            ctrl=_control(
                tally, size=_BYTE, inc_write=False, ring_size=_LAP_BITS, chain_to=_number(swap)
            ),
        )
        swap.config(
            read=self._addresses,
            write=_register(fill, _WRITE_ADDRESS_TRIGGER),
            count=1,
            ctrl=_control(swap, inc_write=False, ring_size=3),
            trigger=True,
        )
        self._filled = 0
        self._running = True

    def filled(self) -> int:
        """The tally wraps at 32,768 buffers, which take far longer than the watchdog waits."""
        if self._running:
            tally = self._channels[1].read  # type: ignore[attr-defined]
            self._filled += (tally - self._filled) & ((1 << _LAP_BITS) - 1)
        return self._filled

    def stop(self) -> None:
        _halt(self._channels)
        self._running = False
        self._filled = 0
