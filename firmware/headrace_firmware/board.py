"""What the firmware asks of a board. Each file in `boards` fills this in."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from headrace_firmware.schedule import Schedule

    Buffers = tuple[array[int], array[int]]

MILLISECOND_MASK = 0x1FFFFFFF
MAX_GAIN_DB = 48
#: The longest that the transmitter keeps its power without a renewal.
LEASE_MS = 1000

# What a board can `sense`.
CLOCK_RUNS, POWERED, ODD_ADDRESS = range(3)


class Board:
    """The hardware. No method may block, and from `renew` on none may allocate."""

    name = ""
    serial = ""
    boot_cause = "power"
    #: From the start of a burst to the peak of its envelope, less the flight and half the burst.
    latency_ticks = 10

    def set_carrier(self, carrier_hz: int) -> int:
        """Take the nearest carrier that the clock allows. Returns the tick rate, four times it."""
        raise NotImplementedError

    def arm(self, schedule: "Schedule", buffers: "Buffers") -> None:
        """Repeat the schedule, with no help from Python, until `disarm`. See also `renew`.

        Each buffer in turn receives `schedule.samples` samples: its cycles one after the other, and
        in each the shots' windows in order.
        """
        raise NotImplementedError

    def arm_slow(self, buffers: "Buffers") -> None:
        """Sample the slow inputs in turn, 1,000 times a second each, into each buffer in turn."""
        raise NotImplementedError

    def disarm(self) -> None:
        """Stop both kinds of sampling and cut the transmitter's power. Safe at any time."""
        raise NotImplementedError

    def sense(self, state: int) -> bool:
        """For the self-test: whether the board's own pins show one of the states above."""
        raise NotImplementedError

    def renew(self, lease_ms: int) -> None:
        """While armed, power the transmitter for this long from now, even if Python then hangs."""

    def filled(self) -> int:
        """How many buffers were filled since `arm`, overwritten ones too. Number n is in n % 2."""
        raise NotImplementedError

    def slow_filled(self) -> int:
        """The same since `arm_slow`."""
        raise NotImplementedError

    def read(self, buffer: bytearray) -> int:
        """Take what has come from the host, as far as it fits. Returns the count."""
        raise NotImplementedError

    def heard(self) -> None:
        """The bytes last read ended a sound command, so answer on the line that they came by."""

    def write(self, buffer: bytearray, start: int, count: int) -> int:
        """Send as much as the line takes now. Returns the count."""
        raise NotImplementedError

    def milliseconds(self) -> int:
        """A clock that wraps. Only its bits within `MILLISECOND_MASK` are used."""
        raise NotImplementedError

    def pause(self, busy: bool) -> None:
        """Ends each turn of the main loop: feed the watchdog, and rest a moment unless `busy`."""
        raise NotImplementedError

    def heap_bytes(self) -> int:
        """How much of the heap is in use, or 0 where that has no meaning."""
        return 0

    def release(self) -> None:
        """Give the serial line back to the REPL."""
