"""The command loop, and the failsafes that end a visit."""

from headrace_firmware import scintillation, slow
from headrace_firmware.board import Board
from headrace_firmware.line import Inbox
from headrace_firmware.settings import Settings, require_within
from headrace_firmware.station import Station
from headrace_firmware.survey import Tuning
from headrace_protocol import faults, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from headrace_firmware.station import Task

ABILITIES = "scintillation lean probe log transit-time crossed self-test"
_VISITS = (1, 0xFFFFFF)
_FAREWELL_MS = 500


class Instrument:
    def __init__(self, board: Board, build: str) -> None:
        board.disarm()
        self._board = board
        self._build = build
        self._station = Station(board)
        self._outbox = self._station.outbox
        self._inbox = Inbox(board)
        self._settings: Settings | None = None
        self._task: Task | None = None
        self._visit = 0
        self._outcome = faults.NONE
        self._heard_ms = 0
        self._released = False
        self._handlers = {
            messages.IDENTIFY.code: self._identify,
            messages.CONFIGURE.code: self._configure,
            messages.START.code: self._start,
            messages.STOP.code: self._stop,
            messages.HOLD.code: self._hold,
            messages.PROBE.code: self._probe,
            messages.LOG.code: self._log,
            messages.TRANSIT.code: self._transit,
            messages.RELEASE.code: self._release,
            messages.CROSS.code: self._cross,
            messages.PROBE_CROSSED.code: self._probe_crossed,
            messages.SELF_TEST.code: self._self_test,
        }

    def run(self) -> None:
        """Serve the host until it asks for the REPL. The transmitter is off however this ends."""
        try:
            while not self._released:
                self.step()
            while self._outbox.waiting() and self._station.since(self._heard_ms) < _FAREWELL_MS:
                self._outbox.flush()
                self._board.pause(False)
        finally:
            self._board.disarm()
            self._board.release()

    def step(self) -> None:
        """One turn of the main loop."""
        count = self._inbox.take()
        if count:
            self._answer(count)
        busy = self._advance()
        self._outbox.flush()
        self._board.pause(busy or count > 0)

    def _advance(self) -> bool:
        if self._task is None or self._settings is None:
            return False
        left_ms = self._settings.silence_ms - self._station.since(self._heard_ms)
        if left_ms < 0:
            self._end(faults.HOST_SILENT)
            return False
        self._station.renew(left_ms + 1)
        try:
            return next(self._task)
        except StopIteration:
            self._end(faults.NONE)
        except faults.Fault as fault:
            self._end(fault.code)
        except Exception:
            self._end(faults.INTERNAL_ERROR)
        return False

    def _end(self, outcome: int) -> None:
        self._board.disarm()
        self._station.transmits = True
        self._task = None
        self._outcome = outcome
        self._send_state(0, faults.NONE)

    def _answer(self, count: int) -> None:
        items = self._inbox.items
        if not (isinstance(items[0], int) and isinstance(items[1], int)):
            return
        # A line that echoes would bring our own frames back, and answering them would never end.
        if items[0] >= messages.IDENTITY.code and items[0] in messages.BY_CODE:
            return
        self._heard_ms = self._board.milliseconds()
        self._board.heard()
        refusal = faults.NONE
        try:
            self._require_layout(count)
            self._handlers[items[0]]()
        except faults.Fault as fault:
            refusal = fault.code
        self._send_state(items[1] & messages.SEQUENCE_MASK, refusal)

    def _require_layout(self, count: int) -> None:
        items = self._inbox.items
        if items[0] not in self._handlers:
            raise faults.Fault(faults.UNKNOWN_COMMAND)
        types = messages.BY_CODE[items[0]].types
        if count < 2 + len(types):
            raise faults.Fault(faults.MALFORMED_COMMAND)
        for index in range(len(types)):
            if not isinstance(items[2 + index], types[index]):
                raise faults.Fault(faults.MALFORMED_COMMAND)

    def _send_state(self, request: int, refusal: int) -> None:
        packer = self._outbox.begin(messages.STATE)
        packer.integer(request)
        packer.integer(refusal)
        packer.integer(self._visit)
        packer.integer(0 if self._task is None else 1)
        packer.integer(self._outcome)
        packer.integer(self._outbox.dropped)
        packer.integer(self._board.heap_bytes())
        self._outbox.send()

    def _identify(self) -> None:
        board = self._board
        packer = self._outbox.begin(messages.IDENTITY)
        packer.integer(messages.PROTOCOL_VERSION)
        for text in (self._build, board.name, board.serial, ABILITIES, board.boot_cause):
            packer.text(text)
        self._outbox.send()

    def _configure(self) -> None:
        if self._task is not None:
            raise faults.Fault(faults.BUSY)
        fields = self._inbox.items[2 : 2 + len(messages.CONFIGURE.fields)]
        self._settings = Settings(self._board, fields)
        self._visit = 0

    def _admit(self) -> "Settings | None":
        """The settings for the visit that a command asks for, or None if it has begun already."""
        if self._settings is None:
            raise faults.Fault(faults.NOT_CONFIGURED)
        if require_within(self._inbox.items[2], _VISITS) == self._visit:
            return None
        if self._task is not None:
            raise faults.Fault(faults.BUSY)
        return self._settings

    def _begin(self, task: "Task") -> None:
        self._task = task
        self._visit = self._inbox.items[2]
        self._outcome = faults.NONE

    def _start(self) -> None:
        settings = self._admit()
        if settings:
            items = self._inbox.items
            duration_ms = require_within(items[3], messages.LEVEL_MS)
            lanes = settings.lanes(items[4:7])
            self._begin(
                scintillation.measure(self._station, settings, lanes, items[2], duration_ms)
            )

    def _probe(self) -> None:
        settings = self._admit()
        if settings:
            items = self._inbox.items
            self._begin(Tuning(self._station, settings, settings.lanes(items[3:6])).probe(items[2]))

    def _cross(self) -> None:
        settings = self._admit()
        if settings:
            from headrace_firmware import crossed

            items = self._inbox.items
            duration_ms = require_within(items[3], messages.LEVEL_MS)
            lane = settings.lanes(items[4:5])[0]
            elements = require_within(items[5], messages.CROSSED_ELEMENTS)
            self._begin(
                crossed.measure(self._station, settings, lane, elements, items[2], duration_ms)
            )

    def _probe_crossed(self) -> None:
        settings = self._admit()
        if settings:
            from headrace_firmware import crossed

            items = self._inbox.items
            lane = settings.lanes(items[3:4])[0]
            elements = require_within(items[4], messages.CROSSED_ELEMENTS)
            survey = crossed.CrossedTuning(self._station, settings, lane, elements)
            self._begin(survey.run(items[2]))

    def _log(self) -> None:
        if self._admit():
            items = self._inbox.items
            self._begin(
                slow.log(self._station, items[2], require_within(items[3], messages.LOG_MS))
            )

    def _transit(self) -> None:
        settings = self._admit()
        if settings:
            # Imported here, so that a board that only scintillates keeps the heap for that.
            from headrace_firmware import transit

            items = self._inbox.items
            duration_ms = require_within(items[3], messages.TRANSIT_MS)
            paths = transit.prepare(settings)
            self._begin(transit.measure(self._station, settings, paths, items[2], duration_ms))

    def _self_test(self) -> None:
        settings = self._admit()
        if settings:
            from headrace_firmware.self_test import Trials

            items = self._inbox.items
            trial = messages.TRIALS[require_within(items[3], (0, len(messages.TRIALS) - 1))]
            self._begin(getattr(Trials(self._station, settings, items[2]), trial)())

    def _stop(self) -> None:
        if self._task is not None:
            self._end(faults.STOPPED)

    def _hold(self) -> None:
        """The host is there, which `_answer` has noted."""

    def _release(self) -> None:
        self._stop()
        self._released = True
