"""Before a level is measured: find each pulse, set each gain, and time the first echo.

The length in the site file and the water's temperature place the pulse only to a few percent. The
window is far narrower than that, and the twelfth echo multiplies any error by 24.
"""

import struct

import headrace_dsp as dsp
from headrace_firmware.board import MAX_GAIN_DB
from headrace_firmware.schedule import FINE, Lane, Schedule, WindowPlan, plan
from headrace_firmware.settings import Settings
from headrace_firmware.station import (
    ARRIVAL,
    BUFFER_SAMPLES,
    CLIPPED,
    LOST,
    NOISE,
    PATHS,
    PEAK,
    PINGS,
    WINDOW,
    Station,
)
from headrace_protocol.messages import ECHOES, TRACE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from headrace_firmware.station import Task

SEARCH_WINDOW = BUFFER_SAMPLES // PATHS
_TURNS_PER_SECOND = 90
_PINGS = 4
GAIN_TRIALS = 5
#: A gain that a trial moves by no more than this is not tried again.
SETTLED_GAIN_DB = 3
# In 1/64 count. It leaves 9 dB for the scintillation before the ADC clips at 512 counts.
_TARGET_PEAK = 180 * 64
_CLIPPED_STEP_DB = 10
_HEARD_OVER_NOISE = 5
PROBED_ECHOES = 4


class Heard:
    """One path's means over a few pings: amplitudes in 1/64 count, the arrival in fine ticks."""

    def __init__(self, station: Station, path: int, delay: int) -> None:
        tally = station.tally[path * dsp.TALLY_VALUES : (path + 1) * dsp.TALLY_VALUES]
        timed = tally[PINGS] - tally[LOST]
        self.peak = tally[PEAK] // tally[PINGS]
        self.noise = tally[NOISE] // tally[PINGS]
        self.clipped = tally[CLIPPED] > 0
        self.clear = timed > 0 and self.peak > _HEARD_OVER_NOISE * self.noise
        self.arrival = delay * FINE + tally[ARRIVAL] * FINE // (256 * max(timed, 1))


def corrected_gain_db(gain_db: int, heard: Heard) -> int:
    if heard.clipped:
        return max(gain_db - _CLIPPED_STEP_DB, 0)
    # Steps of 9/8 are 1.02 dB. Integers make every rig choose the same gain.
    peak = max(heard.peak, 64)
    while peak > _TARGET_PEAK:
        peak = peak * 8 // 9
        gain_db -= 1
    while peak * 9 // 8 < _TARGET_PEAK:
        peak = peak * 9 // 8
        gain_db += 1
    return min(max(gain_db, 0), MAX_GAIN_DB)


def listen(station: Station, schedule: Schedule) -> "Task":
    """Tally a few cycles of a slow schedule. The last one's samples are kept in `ring`."""
    board = station.board
    shots = len(schedule.shots)
    dsp.clear(station.tally)
    station.arm(schedule)
    taken = schedule.warm_up
    for _ in range(_PINGS):
        while board.filled() <= taken:
            station.require_progress()
            yield False
        taken = board.filled()
        station.note_progress()
        dsp.copy(station.ring, 0, station.windows[(taken - 1) % 2], 0, 2 * schedule.samples)
        window, burst = schedule.window, schedule.burst_cycles
        dsp.peaks(station.ring, window, burst, shots, shots, station.block, 0, station.tally)
    board.disarm()


def send_trace(
    station: Station,
    opening: tuple[int, ...],
    schedule: Schedule,
    shot: int,
    heard: Heard,
    echoes: list[int],
) -> None:
    """What one shot of the last `listen` heard. `opening` holds the fields before the gain."""
    packer = station.outbox.begin(TRACE)
    for value in opening:
        packer.integer(value)
    for value in (schedule.shots[shot].gain_db, heard.peak, heard.noise, int(heard.clipped)):
        packer.integer(value)
    packer.binary(struct.pack("<" + "i" * len(echoes), *echoes), 0, 4 * len(echoes))
    packer.binary(station.ring, 2 * shot * schedule.window, 2 * schedule.window)
    station.outbox.send()


class Tuning:
    def __init__(self, station: Station, settings: Settings, lanes: list[Lane]) -> None:
        self._station = station
        self._settings = settings
        self._lanes = lanes
        #: For each lane, what each element heard last.
        self._heard: list[list[Heard]] = []

    def run(self) -> "Task":
        """Correct each lane's arrival, round trip and gains."""
        for _ in range(GAIN_TRIALS):
            yield from self._listen(SEARCH_WINDOW, 0)
            if not self._adjust_gains():
                break
        lag = self._station.pulse_lag(self._settings.burst_cycles)
        direct = self._heard
        for lane, elements in zip(self._lanes, direct):
            arrivals = sorted(heard.arrival for heard in elements if heard.clear)
            if arrivals:
                arrival = arrivals[(len(arrivals) - 1) // 2]
                lane.arrival = arrival // FINE
                lane.round_trip = 2 * (arrival - lag * FINE)
        # Echo less direct pulse is the round trip, whatever the electronics' own delay.
        yield from self._listen(WINDOW, 1)
        for lane, firsts, seconds in zip(self._lanes, direct, self._heard):
            trips = [b.arrival - a.arrival for a, b in zip(firsts, seconds) if a.clear and b.clear]
            trips = [trip for trip in trips if abs(trip - lane.round_trip) < WINDOW * FINE // 2]
            if trips:
                lane.round_trip = sum(trips) // len(trips)

    def probe(self, visit: int) -> "Task":
        """Tune, then send each element's waveform and the strength of its first echoes."""
        yield from self.run()
        echoes = []
        for echo in range(1, PROBED_ECHOES + 1):
            yield from self._listen(WINDOW, echo)
            echoes.append(self._heard)
        yield from self._listen(WINDOW, 0)
        for number, lane in enumerate(self._lanes):
            flight = lane.round_trip // (2 * FINE)
            for element, heard in enumerate(self._heard[number]):
                opening = (visit, number, element, self._settings.tick_hz, flight)
                shot = element * len(self._lanes) + number
                peaks = [echo[number][element].peak for echo in echoes]
                send_trace(self._station, opening, self._schedule, shot, heard, peaks)

    def _adjust_gains(self) -> bool:
        """Returns whether any gain moved so far that it should be tried again."""
        again = False
        for lane, elements in zip(self._lanes, self._heard):
            for element, heard in enumerate(elements):
                old = lane.gains_db[element]
                new = corrected_gain_db(old, heard)
                lane.gains_db[element] = new
                again = again or abs(new - old) > SETTLED_GAIN_DB
        return again

    def _listen(self, window: int, echo: int) -> "Task":
        station = self._station
        request = WindowPlan(window, self._settings.burst_cycles, 1, echo)
        turn = max(self._settings.tick_hz // _TURNS_PER_SECOND, 8 * window)
        # A wide window cannot be clear of every echo, and need not be: the pulse is stronger.
        wanted = ECHOES if window == WINDOW else 0
        self._schedule, _ = yield from plan(self._lanes, request, (turn, turn, 2 * turn), wanted)
        yield from listen(station, self._schedule)
        count, shots = len(self._lanes), self._schedule.shots
        self._heard = [
            [Heard(station, shot, shots[shot].delay) for shot in range(lane, len(shots), count)]
            for lane in range(count)
        ]
