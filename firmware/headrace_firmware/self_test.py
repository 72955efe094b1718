"""The trials of the self-test. The board only measures, and the host judges.

No transducer is ever fired: POWER stays low except in `failsafe`, which connects none.
"""

import struct

import headrace_dsp as dsp
from headrace_firmware.board import CLOCK_RUNS, LEASE_MS, MAX_GAIN_DB, ODD_ADDRESS, POWERED
from headrace_firmware.schedule import SETTLE_TICKS, Schedule, Shot, firing_ticks
from headrace_firmware.scintillation import Acquisition
from headrace_firmware.settings import Settings
from headrace_firmware.station import BUFFER_CYCLES, PATHS, WINDOW, Station
from headrace_firmware.transducers import ADDRESSES, SILENCE, TONE
from headrace_protocol.messages import MEASURED, RATE_HZ, SAMPLES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from headrace_firmware.station import Task

_WINDOW = 512
_SHORT_PERIOD_TICKS = 1024
_LONG_PERIOD_TICKS = 8192
_PACING_MS = 1000
_NEVER_SAMPLED = 0xFFFF
_GUARD_SAMPLES = 16
_SENDING_MS = 2000
# Enough to keep any line busy between two turns, and about half of the outbox.
_BACKLOG_BYTES = 16_000


class _Rehearsal(Acquisition):
    """The busiest buffers of a visit to three bays: those in which its first blocks fall due."""

    def skip_to_first_block(self) -> None:
        ring = self._ring
        # Any amplitudes will do that flicker, so that conditioning has its usual work.
        for index in range(len(ring)):
            ring[index] = 10_000 + index * 7919 % 1021
        self._cycle = dsp.BLOCK - 2 * BUFFER_CYCLES
        self._cycles = dsp.BLOCK + 6 * BUFFER_CYCLES

    def overruns(self) -> int:
        return self._lost_cycles // BUFFER_CYCLES


class Trials:
    """Each public method is the task of the trial of that name in `messages.TRIALS`."""

    def __init__(self, station: Station, settings: Settings, visit: int) -> None:
        self._station = station
        self._board = station.board
        self._settings = settings
        self._visit = visit
        station.transmits = False

    def line(self) -> "Task":
        """Keep the line full of SAMPLES that hold every byte."""
        filler = bytes(range(256)) * 4
        began_ms = self._board.milliseconds()
        while self._station.since(began_ms) < _SENDING_MS:
            while self._station.outbox.waiting() < _BACKLOG_BYTES:
                self._send_samples(SILENCE, 0, filler)
            yield False

    def pacing(self) -> "Task":
        """Let the clock and DMA run for a second.

        Gives whether CLOCK toggles, the buffers filled after the first, the milliseconds that they
        took, the ticks that they should take, the nominal tick rate, the samples that DMA left
        unwritten, and those that it wrote past a buffer's end.
        """
        board, buffers = self._board, self._station.windows
        for buffer in buffers:
            for index in range(_WINDOW + _GUARD_SAMPLES):
                buffer[index] = _NEVER_SAMPLED
        self._arm(SILENCE, 0, _LONG_PERIOD_TICKS)
        began_ms = board.milliseconds()
        first = last = first_ms = last_ms = 0
        while self._station.since(began_ms) < _PACING_MS:
            filled = board.filled()
            if filled > last:
                last, last_ms = filled, self._station.since(began_ms)
                if not first:
                    first, first_ms = last, last_ms
            yield False
        runs = board.sense(CLOCK_RUNS)
        board.disarm()
        unwritten = spilt = 0
        for buffer in buffers:
            unwritten += list(buffer[:_WINDOW]).count(_NEVER_SAMPLED)
            guard = list(buffer[_WINDOW : _WINDOW + _GUARD_SAMPLES])
            spilt += _GUARD_SAMPLES - guard.count(_NEVER_SAMPLED)
        count, tick_hz = last - first, self._settings.tick_hz
        ticks = count * _LONG_PERIOD_TICKS
        self._send([runs, count, last_ms - first_ms, ticks, tick_hz, unwritten, spilt])

    def addresses(self) -> "Task":
        """Gives the parity that the address register shows for each address."""
        parities = []
        for address in range(ADDRESSES):
            yield from self._listen(address, 0)
            parities.append(int(self._board.sense(ODD_ADDRESS)))
        self._send(parities)

    def signals(self) -> "Task":
        """Send SAMPLES of the test tone at every gain, and of silence at the least and the most."""
        wanted = [(TONE, gain_db) for gain_db in range(MAX_GAIN_DB + 1)]
        wanted += [(SILENCE, 0), (SILENCE, MAX_GAIN_DB)]
        for address, gain_db in wanted:
            yield from self._listen(address, gain_db)
            whole = self._station.windows[(self._board.filled() - 1) % 2]
            self._board.disarm()
            self._send_samples(address, gain_db, bytes(whole[:_WINDOW]))
            yield from self._drain(_BACKLOG_BYTES)

    def load(self) -> "Task":
        """Gives an acquisition's longest turn and a buffer's time, in ms, and its overruns."""
        station, settings = self._station, self._settings
        period = settings.tick_hz // RATE_HZ[1]
        delay = firing_ticks(settings.burst_cycles)
        shots = [
            Shot(TONE, TONE, SETTLE_TICKS + path * period // PATHS, delay, MAX_GAIN_DB // 2)
            for path in range(PATHS)
        ]
        schedule = Schedule(period, WINDOW, settings.burst_cycles, BUFFER_CYCLES, shots)
        rehearsal = _Rehearsal(station, settings, schedule, 0, self._visit, 0)
        rehearsal.skip_to_first_block()
        task = rehearsal.run()
        # The first step arms the board, and no buffer waits for it.
        yield next(task)
        longest_ms, turn_ms = 0, self._board.milliseconds()
        for busy in task:
            longest_ms = max(longest_ms, station.since(turn_ms))
            yield busy
            turn_ms = self._board.milliseconds()
        yield from self._drain(0)
        self._send([longest_ms, 1000 * BUFFER_CYCLES // RATE_HZ[1], rehearsal.overruns()])

    def failsafe(self) -> "Task":
        """Give POWER one lease and no more.

        Gives whether it was high before, for how many ms it then stayed high, and whether it is
        high after a lease that `disarm` has cut short.
        """
        board = self._board
        self._arm(SILENCE, 0, _LONG_PERIOD_TICKS)
        before = board.sense(POWERED)
        board.renew(LEASE_MS)
        began_ms = board.milliseconds()
        while board.sense(POWERED) and self._station.since(began_ms) < 2 * LEASE_MS:
            yield False
        high_ms = self._station.since(began_ms)
        board.renew(LEASE_MS)
        board.disarm()
        self._send([before, high_ms, board.sense(POWERED)])

    def _arm(self, address: int, gain_db: int, period: int) -> None:
        burst = self._settings.burst_cycles
        shot = Shot(address, address, SETTLE_TICKS, firing_ticks(burst), gain_db)
        self._station.arm(Schedule(period, _WINDOW, burst, 1, [shot]))

    def _listen(self, address: int, gain_db: int) -> "Task":
        """Until a window that follows a burst is in a buffer. The board stays armed."""
        self._arm(address, gain_db, _SHORT_PERIOD_TICKS)
        while self._board.filled() < 2:
            self._station.require_progress()
            yield False

    def _drain(self, most_bytes: int) -> "Task":
        while self._station.outbox.waiting() > most_bytes:
            yield False

    def _send(self, values: list[int]) -> None:
        packer = self._station.outbox.begin(MEASURED)
        packer.integer(self._visit)
        packer.binary(struct.pack("<" + "i" * len(values), *values), 0, 4 * len(values))
        self._station.outbox.send()

    def _send_samples(self, address: int, gain_db: int, samples: bytes) -> None:
        packer = self._station.outbox.begin(SAMPLES)
        for value in (self._visit, address, gain_db):
            packer.integer(value)
        packer.binary(samples, 0, len(samples))
        self._station.outbox.send()
