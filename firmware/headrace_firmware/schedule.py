"""When each element fires and listens. Times are in ticks, which are periods of the ADC's clock.

The elements of a level take turns, so a period has three turns. Each of the levels that run
together has its own place in every turn. The transmitter and the ADC are shared, so no burst or
window may overlap another.
"""

from headrace_firmware import transducers
from headrace_protocol import faults
from headrace_protocol.messages import ECHOES, ELEMENTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    #: A search for a schedule. Like a visit it yields after each short step, so that the main loop
    #: goes on. It returns the schedule, and how many echoes miss its windows.
    Planning = Generator[bool, None, tuple["Schedule", int]]

#: A planner yields after trying this many rates.
RATES_PER_STEP = 16
TICKS_PER_CARRIER_CYCLE = 4
#: Before each burst and each window, for the multiplexer and the gain to settle.
SETTLE_TICKS = 40
#: After each burst, for the bus to ring down before the next window begins to settle. In ngspice
#: the reference circuit then leaks under 0.4 % of the pulse of a 12 m path, against 1.2 % without.
RECOVERY_TICKS = 32
#: Round trips are held in sixteenths of a tick, since the last echo multiplies their error by 12.
FINE = 16
_RINGING_TICKS = 16
_PLACING_STEP_TICKS = 16


class Shot:
    """One ping in each period, from the transducer at address `sender` to that at `receiver`.

    Its window opens `gate` ticks into the period, and its burst starts `delay` ticks before that,
    which may be in an earlier period.
    """

    def __init__(self, sender: int, receiver: int, gate: int, delay: int, gain_db: int) -> None:
        self.sender = sender
        self.receiver = receiver
        self.gate = gate
        self.delay = delay
        self.gain_db = gain_db

    @property
    def path(self) -> int:
        """The number of the sender's pair of transducers: 3 × channel + element in a triangle."""
        return self.sender // 2

    @property
    def reverse(self) -> bool:
        """Whether it is fired from the receivers' wall, as transit time needs."""
        return bool(self.sender % 2)


class Schedule:
    """Shots in the order of their gates, repeated each `period`. `cycles` fill a buffer."""

    def __init__(
        self, period: int, window: int, burst_cycles: int, cycles: int, shots: list[Shot]
    ) -> None:
        self.period = period
        self.window = window
        self.burst_cycles = burst_cycles
        self.cycles = cycles
        self.shots = shots
        self.samples = cycles * len(shots) * window
        #: Buffers to discard, because their windows opened before the first pings could arrive.
        self.warm_up = max(shot.delay for shot in shots) // (period * cycles) + 1


class Lane:
    """A level that is being measured, and what is known so far of its path."""

    def __init__(self, channel: int, flight: int) -> None:
        self.channel = channel
        #: From the start of a burst to the peak of the direct pulse.
        self.arrival = flight
        self.round_trip = 2 * flight * FINE
        self.gains_db = [24] * ELEMENTS


def clear_echoes(period: int, windows: int, lanes: list[Lane], guard: int) -> int:
    """How many echoes, counted from the first, stay `guard` ticks from every window's centre.

    Echo n trails its ping by n round trips, and a bay has `windows` evenly spread over a period.
    """
    # In units of 1/(FINE × windows) tick, the spacing of the windows is a whole number.
    spacing = period * FINE
    margin = guard * FINE * windows
    for echo in range(1, ECHOES + 1):
        for lane in lanes:
            phase = echo * lane.round_trip * windows % spacing
            if phase < margin or spacing - phase < margin:
                return echo - 1
    return ECHOES


def firing_ticks(burst_cycles: int) -> int:
    """The least time from the start of a burst to the opening of a window."""
    return burst_cycles * TICKS_PER_CARRIER_CYCLE + RECOVERY_TICKS + SETTLE_TICKS


def _clearing(start: int, length: int, taken: list[tuple[int, int]], turn: int) -> int:
    """How much later a stretch must start to pass the first that it overlaps, or 0 for none."""
    for other, other_length in taken:
        if (start - other) % turn < other_length or (other - start) % turn < length:
            return (other + other_length - start - 1) % turn + 1
    return 0


def place_gates(turn: int, delays: list[int], window: int, burst_cycles: int) -> list[int] | None:
    """A rising gate in the turn for each delay, with nothing overlapping, or None."""
    listening = SETTLE_TICKS + window
    firing = firing_ticks(burst_cycles)
    taken: list[tuple[int, int]] = []
    gates = []
    start = 0
    for delay in delays:
        if _clearing(-delay, firing, [(0, listening)], turn):
            return None
        while later := _clearing(start, listening, taken, turn) or _clearing(
            start - delay, firing, taken, turn
        ):
            start += -(-later // _PLACING_STEP_TICKS) * _PLACING_STEP_TICKS
            if start > turn:
                return None
        if start + listening > turn:
            return None
        taken += [(start, listening), (start - delay, firing)]
        gates.append(start + SETTLE_TICKS)
        start += listening
    return gates


def gate_delay(centre: int, window: int, burst_cycles: int) -> int:
    """From a burst to a window around `centre`, which cannot open until the bus is quiet."""
    return max(centre - window // 2, firing_ticks(burst_cycles))


class WindowPlan:
    """Windows centred on `echo` (0 is the direct pulse), with `cycles` to a buffer."""

    def __init__(self, window: int, burst_cycles: int, cycles: int, echo: int = 0) -> None:
        self.window = window
        self.burst_cycles = burst_cycles
        self.cycles = cycles
        self.echo = echo
        #: An echo whose peak is this far from a window's centre lies wholly outside the window.
        self.guard = (window + burst_cycles * TICKS_PER_CARRIER_CYCLE) // 2 + _RINGING_TICKS

    def delay(self, arrival: int, round_trip: int) -> int:
        centre = arrival + self.echo * round_trip // FINE
        return gate_delay(centre, self.window, self.burst_cycles)


def plan(
    lanes: list[Lane], request: WindowPlan, turns: tuple[int, int, int], wanted: int = ECHOES
) -> "Planning":
    """The schedule nearest the nominal turn at which the `wanted` echoes miss every window.

    `turns` are the shortest, the nominal and the longest. Where none will do, it is the one that
    the most echoes miss, counted from the first and strongest. That count is returned with it.
    """
    shortest, nominal, longest = turns
    delays = [request.delay(lane.arrival, lane.round_trip) for lane in lanes]
    best = None
    most = -1
    for step in range(2 * max(nominal - shortest, longest - nominal) + 1):
        if step % RATES_PER_STEP == RATES_PER_STEP - 1:
            yield True
        turn = nominal + (step // 2 + 1 if step % 2 else -(step // 2))
        if not shortest <= turn <= longest:
            continue
        clear = clear_echoes(ELEMENTS * turn, ELEMENTS, lanes, request.guard)
        if clear > most:
            gates = place_gates(turn, delays, request.window, request.burst_cycles)
            if gates:
                best = (turn, gates)
                most = clear
        if most >= wanted:
            break
    if best is None:
        raise faults.Fault(faults.NO_SCHEDULE)
    turn, gates = best
    shots = [
        Shot(
            transducers.sender(lane.channel, element),
            transducers.receiver(lane.channel, element),
            element * turn + gate,
            delay,
            lane.gains_db[element],
        )
        for element in range(ELEMENTS)
        for lane, gate, delay in zip(lanes, gates, delays)
    ]
    period = ELEMENTS * turn
    return Schedule(period, request.window, request.burst_cycles, request.cycles, shots), most
