"""The RP2350's memory and DMA, and `rp2.DMA` on top of them.

Where the chip would silently spoil memory, the model raises `Misuse`.
"""

import errno
import weakref
from array import array

SRAM = range(0x2000_0000, 0x2008_2000)
REGISTERS = range(0x5000_0000, 0x5000_0400)
UNPACED = 63
# Name: lowest bit, width and MicroPython's default.
FIELDS = {
    "enable": (0, 1, 1),
    "high_pri": (1, 1, 0),
    "size": (2, 2, 2),
    "inc_read": (4, 1, 1),
    "inc_write": (6, 1, 1),
    "ring_size": (8, 4, 0),
    "ring_sel": (12, 1, 0),
    "chain_to": (13, 4, 0),
    "treq_sel": (17, 6, UNPACED),
    "irq_quiet": (23, 1, 1),
}
# A channel's four aliases of its registers. The last of each starts the channel.
ALIASES = (
    *("read", "write", "count", "ctrl"),
    *("ctrl", "read", "write", "count"),
    *("ctrl", "count", "read", "write"),
    *("ctrl", "write", "count", "read"),
)


class Misuse(BaseException):
    """Not an Exception, so that no handler in the firmware can hide it."""


class Memory:
    """Gives each buffer an address. An array that Python lets go of has none any more."""

    def __init__(self):
        self._blocks = {}
        self._next = SRAM.start + 0x1_0000

    def address_of(self, buffer):
        for address, block in self._blocks.items():
            if block() is buffer:
                return address
        self._blocks = {address: block for address, block in self._blocks.items() if block()}
        address = self._next
        self._blocks[address] = weakref.ref(buffer) if isinstance(buffer, array) else lambda: buffer
        self._next += memoryview(buffer).nbytes // 16 * 16 + 32
        return address

    def view(self, address, size):
        start = max((start for start in self._blocks if start <= address), default=None)
        buffer = start and self._blocks[start]()
        if not buffer or address + size > start + memoryview(buffer).nbytes:
            raise Misuse(f"DMA at {address:#x} is outside every live buffer")
        return memoryview(buffer).cast("B")[address - start : address - start + size]


class Channel:
    """`rp2.DMA`."""

    def __init__(self, controller, number):
        self._controller = controller
        self.channel = number
        self.read = self.write = self.count = self.ctrl = 0
        self.remaining = 0

    def field(self, name):
        shift, width, _ = FIELDS[name]
        return self.ctrl >> shift & (1 << width) - 1

    def pack_ctrl(self, **fields):
        if set(fields) - set(FIELDS):
            raise TypeError
        # Until 1.26, `rp2_dma_pack_ctrl` put its default at the RP2040's bit.
        word = self.channel << (11 if self._controller.release < (1, 26) else FIELDS["chain_to"][0])
        for name, (shift, width, default) in FIELDS.items():
            word |= default << shift
            if name in fields:
                if fields[name] >> width:
                    raise ValueError("bad field value")
                word = word & ~((1 << width) - 1 << shift) | fields[name] << shift
        return word

    def config(self, *, trigger=False, **registers):
        if set(registers) - set(ALIASES):
            raise TypeError("extra keyword arguments given")
        if self.remaining:
            raise Misuse("a busy channel was configured")
        for name, value in registers.items():
            is_buffer = name in ("read", "write") and not isinstance(value, int)
            setattr(self, name, self._controller.memory.address_of(value) if is_buffer else value)
        if trigger:
            self.trigger()

    def active(self, value):
        if value:
            self.trigger()
        elif self.remaining:
            # Erratum RP2350-E5: an abort sets off the chain.
            chained = self._controller.channels[self.field("chain_to")]
            if chained is not self and chained.field("enable"):
                raise Misuse(f"aborting channel {self.channel} starts channel {chained.channel}")
            self._finish()

    def trigger(self):
        if self.remaining or not self.field("enable"):
            return
        if not 0 < self.count < 1 << 28:
            raise Misuse("a channel was started with no count")
        self.remaining = self.count
        while self.remaining and self.field("treq_sel") == UNPACED:
            self.put(self.get())

    def get(self):
        """The bytes of the next transfer."""
        size = self._size(self.read)
        reserved = self.read - SRAM.start in range(0x1_0000)
        data = bytes(size) if reserved else bytes(self._controller.memory.view(self.read, size))
        self.read = self._advance(self.read, size, "inc_read", ring_sel=0)
        return data

    def put(self, data):
        """Write the bytes of one transfer or more."""
        size = self._size(self.write)
        target = self.write
        if len(data) > size and not self.field("inc_write"):
            raise Misuse("samples were written over one another")
        self.write = self._advance(target, len(data), "inc_write", ring_sel=1)
        if target not in REGISTERS:
            self._controller.memory.view(target, len(data))[:] = data
        elif size == 4:
            self._controller.write_register(target, int.from_bytes(data, "little"))
        else:
            raise Misuse("a narrow write to a register")
        self.transferred(len(data) // size)

    def transferred(self, count):
        self.remaining -= count
        if not self.remaining:
            self._finish()

    def _finish(self):
        self.remaining = 0
        if self.field("chain_to") != self.channel:
            self._controller.channels[self.field("chain_to")].trigger()

    def _size(self, address):
        size = 1 << self.field("size")
        if address % size:
            raise Misuse(f"{address:#x} is not aligned")
        return size

    def _advance(self, address, step, increment, ring_sel):
        if not self.field(increment):
            return address
        ring = self.field("ring_size") if self.field("ring_sel") == ring_sel else 0
        mask = (1 << (ring or 32)) - 1
        return address & ~mask | (address + step) & mask


class Controller:
    def __init__(self, release):
        self.release = release
        self.memory = Memory()
        self.channels = [Channel(self, number) for number in range(16)]
        self._unclaimed = list(self.channels)

    @property
    def busy(self):
        return any(channel.remaining for channel in self.channels)

    def claim(self):
        if not self._unclaimed:
            raise OSError(errno.EBUSY)
        return self._unclaimed.pop(0)

    def write_register(self, address, value):
        number, offset = divmod(address - REGISTERS.start, 0x40)
        setattr(self.channels[number], ALIASES[offset // 4], value)
        if offset % 16 == 12:
            self.channels[number].trigger()

    def _paced_by(self, request):
        for channel in self.channels:
            if (
                channel.remaining
                and channel.field("enable")
                and channel.field("treq_sel") == request
            ):
                return channel
        return None

    def word_for(self, request, fifo):
        """The next word that DMA gives a FIFO which asks for one, or None."""
        if not (channel := self._paced_by(request)):
            return None
        if channel.write != fifo or channel.field("inc_write") or channel.field("size") != 2:
            raise Misuse(f"request {request} does not write words to its own FIFO")
        word = int.from_bytes(channel.get(), "little")
        channel.transferred(1)
        return word

    def take(self, request, fifo, samples):
        """Offer a FIFO's samples. Returns those that no channel took."""
        while samples and (channel := self._paced_by(request)):
            if channel.read != fifo or channel.field("inc_read"):
                raise Misuse(f"request {request} does not read its own FIFO")
            taken, samples = samples[: channel.remaining], samples[channel.remaining :]
            channel.put(array("BHI"[channel.field("size")], taken).tobytes())
        return samples
