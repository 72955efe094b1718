"""The steps of bringing up a board that need no instrument, no transducer and no water."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.acquire.listening import gather
from headrace.acquire.operator import Operator
from headrace.acquire.provenance import is_simulator, titled
from headrace.acquire.run import Crew
from headrace.board import diagnosis
from headrace.board.connect import Connection, connect
from headrace.board.diagnosis import PartDiagnosis, untested
from headrace.board.visit import attend, configuration, require_ability
from headrace.core.arrays import Floats
from headrace.core.errors import BoardError
from headrace.core.exhibits import Axis, Listing
from headrace.core.quality import Quality, warning, worst
from headrace.core.result import Result
from headrace.formats.frames import Frame
from headrace.formats.site.file import SiteSource, read_site
from headrace.formats.site.schema import SiteFile
from headrace_firmware.board import MAX_GAIN_DB
from headrace_protocol.messages import LOG, MEASURED, SAMPLES, SELF_TEST, SLOW, SLOW_INPUTS, TRIALS

TITLES = {
    "link": "Link",
    "clock": "Clock",
    "dma": "DMA chain",
    "addresses": "Addresses",
    "adc_bits": "ADC bits",
    "noise": "Noise",
    "gain": "Gain steps",
    "slow_inputs": "Slow inputs",
    "spare_time": "Spare time",
    "failsafe": "Failsafe",
}
_TONES = MAX_GAIN_DB + 1
_SILENCES = 2
_SLOW_MS = 1000
# About how long a step takes, for the progress bar.
_STEP_S = 1.0
_SIMULATED_CORE = "A simulated core takes no time, so its spare time says nothing of a real one."


@dataclass(frozen=True)
class SelfTestStep:
    """One step on one board. `quality` is None if a fault that was found before prevents it."""

    board: int
    step: str
    found: str
    quality: Quality | None
    figures: Mapping[str, float | Sequence[float]]


def self_test(
    site: SiteSource | None = None, *, ports: Sequence[str] = (), operator: Operator | None = None
) -> Result:
    """Test a board's own electronics and its link. No transducer is fired.

    Parameters
    ----------
    site : path, optional
        A site file, for its carrier and its number of boards. The default carrier is 307 kHz.
    ports : sequence of str
        One for each board, or `sim://` for the simulator. With none, a lone board on USB is used.
    operator : Operator, optional
        Is told of the progress.

    Returns
    -------
    Result
        Each of `steps` has its `board`, its name as `step`, what was `found` in words, the
        `figures` behind that, and its `quality`, which is None if it could not be tested. The
        steps are link, clock, dma, addresses, adc_bits, noise, gain, slow_inputs, spare_time and
        failsafe. `simulated` says whether the board was.

    Examples
    --------
    >>> result = self_test(ports=["sim://"])
    >>> result.quality.level, result.steps[-1].found
    ('good', 'Power lapses after 1.01 s')
    """
    operator = operator or Operator()
    if site is None:
        described, boards = SiteFile(version=1, name="Bench"), max(len(ports), 1)
    else:
        drawn = read_site(site).site
        described, boards = drawn, drawn.boards
    with connect(ports, described, boards) as connections:
        for connection in connections:
            connection.link.on_hearing = operator.board_heard
        return self_test_on(described, connections, operator)


def self_test_on(site: SiteFile, connections: Sequence[Connection], operator: Operator) -> Result:
    crews = [Crew(n, one, configuration(site, {})) for n, one in enumerate(connections, 1)]
    for crew in crews:
        require_ability(crew.connection.link, crew.identity, "self-test")
    steps: list[SelfTestStep] = []
    total_s = _STEP_S * len(TITLES) * len(crews)
    for crew in crews:
        operator.progress(_STEP_S * len(steps), total_s, f"Testing board {crew.number}")
        for name, one in zip(TITLES, _diagnose(crew), strict=True):
            place = f"Board {crew.number}, {TITLES[name]}" if crews[1:] else TITLES[name]
            quality = one.quality and one.quality.at(place)
            steps.append(SelfTestStep(crew.number, name, one.found, quality, one.figures))
            operator.progress(_STEP_S * len(steps), total_s, f"Testing board {crew.number}")
    simulated = any(is_simulator(crew.identity) for crew in crews)
    return Result(
        "self-test",
        titled(f"Self-test at {site.transducers.carrier / 1e3:g} kHz", simulated),
        quality=worst(step.quality for step in steps if step.quality),
        details={"steps": steps, "simulated": simulated},
        exhibits=[_listing(crew, steps) for crew in crews],
    )


def _listing(crew: Crew, steps: Sequence[SelfTestStep]) -> Listing:
    identity = crew.identity
    return Listing(
        f"Board {crew.number}: {identity['board']} {identity['serial']}, build {identity['build']}",
        [Axis("Step"), Axis("Found"), Axis("Quality")],
        [[TITLES[s.step], s.found, s.quality] for s in steps if s.board == crew.number],
        _SIMULATED_CORE if is_simulator(identity) else "",
    )


def _diagnose(crew: Crew) -> Iterator[PartDiagnosis]:
    """In the order of `TITLES`. A part is not blamed for the fault of one that it is tested by."""
    yield _line(crew)
    clock, dma = _attempt(crew, 2, lambda: diagnosis.clock_and_dma(_measure(crew, "pacing")))
    yield from (clock, dma)
    can_sample = clock.usable and dma.usable
    addresses = unsampled = untested("the clock and DMA")
    if can_sample:
        (addresses,) = _attempt(crew, 1, lambda: [diagnosis.addresses(_measure(crew, "addresses"))])
    yield addresses
    if addresses.usable:
        yield from _attempt(crew, 3, lambda: _signals(crew))
    else:
        yield from [untested("the addresses")] * 3
    yield from _attempt(crew, 1, lambda: [diagnosis.slow_inputs(_slow_counts(crew))])
    if can_sample:
        yield from _attempt(crew, 1, lambda: [diagnosis.spare_time(_measure(crew, "load"))])
    else:
        yield unsampled
    yield from _attempt(crew, 1, lambda: [diagnosis.failsafe(_measure(crew, "failsafe"))])


def _attempt(
    crew: Crew, count: int, trial: Callable[[], Sequence[PartDiagnosis]]
) -> list[PartDiagnosis]:
    """A trial's `count` diagnoses. One that a live board cannot finish is a finding too."""
    link = crew.connection.link
    try:
        return list(trial())
    except BoardError as error:
        if not link.heard:
            raise
        failed = PartDiagnosis("Did not finish", warning(str(error).removeprefix(f"{link.name}: ")))
        return [failed, *[untested("the step before")] * (count - 1)]


def _measure(crew: Crew, trial: str) -> list[int]:
    (frame,) = gather(crew, SELF_TEST, {"trial": TRIALS.index(trial)}, MEASURED)
    return list(np.frombuffer(frame["values"], "<i4").tolist())


def _samples(frames: Sequence[Frame]) -> Floats:
    return np.array([np.frombuffer(frame["samples"], "<u2") for frame in frames], float)


def _slow_counts(crew: Crew) -> Floats:
    return _samples(gather(crew, LOG, {"duration_ms": _SLOW_MS}, SLOW)).reshape(-1, SLOW_INPUTS)


def _signals(crew: Crew) -> list[PartDiagnosis]:
    fields = {"trial": TRIALS.index("signals")}
    rows = _samples(gather(crew, SELF_TEST, fields, SAMPLES, _TONES + _SILENCES))
    bits = diagnosis.adc_bits(rows[:_TONES])
    if bits.quality and not bits.usable:
        return [bits, *[untested("the ADC's bits")] * 2]
    return [bits, diagnosis.noise(rows[_TONES:]), diagnosis.gain_steps(rows[:_TONES])]


def _line(crew: Crew) -> PartDiagnosis:
    """The rate is the slope of the bytes received against the host's own clock."""
    link = crew.connection.link
    frames: list[Frame] = []
    received: dict[float, int] = {}

    def note_progress() -> bool:
        if frames:
            received[crew.elapsed_s] = len(frames) * len(frames[0].wire)
        return True

    lost_before = link.lost_frames
    fields = {"visit": next(crew.checks), "trial": TRIALS.index("line")}
    attend(link, SELF_TEST, fields, frames.append, note_progress)
    bytes_per_s = 0.0
    if len(received) > 1:
        bytes_per_s = float(np.polyfit(list(received), list(received.values()), 1)[0])
    return diagnosis.line(bytes_per_s, link.lost_frames - lost_before)
