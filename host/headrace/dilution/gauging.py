"""A gauging from one probe or several, with the check that the tracer has mixed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.core.budget import Term, check_width, combine
from headrace.core.errors import InputError, require_within
from headrace.core.keyed import Keyed
from headrace.core.quality import Quality, graded, worst
from headrace.core.quantity import Quantity
from headrace.core.result import Omission, Result
from headrace.dilution.budget import (
    CALIBRATION_U95,
    INJECTION_U95,
    MIXING_U95,
    DilutionTolerances,
    mixing_term,
    pooled_terms,
    ranked,
    stated_terms,
)
from headrace.dilution.exhibits import exhibits
from headrace.dilution.injection import ConstantRate, Slug
from headrace.dilution.passage import Passage
from headrace.dilution.plateau import average_plateau
from headrace.dilution.plausibility import check_passage
from headrace.dilution.probe import Probe, clean
from headrace.dilution.sudden import integrate_wave

# Our limits for a caution and for a warning, as shares of the discharge.
#: The range of the probes.
_SPREAD_LIMITS = (0.03, 0.1)
#: The whole interval.
_WIDE, _TOO_WIDE = 0.05, 0.15
#: No probe reads more than this in any unit.
_LARGEST_READING = 1e12


@dataclass(frozen=True)
class ProbeFinding(Keyed):
    """What one probe saw. Its `discharge` has no term for the mixing.

    `start`, `end` and `peak_time` are the table's seconds, and `peak` is in kg/m³ above the
    background. `calibration` is kg/m³ for each `reading_unit`, which `background_reading` is in.
    `tail_share` is the part of the wave's area that a fitted tail stands in for.
    """

    name: str
    discharge: Quantity
    start: float
    end: float
    peak_time: float
    peak: float
    calibration: float
    reading_unit: str
    background_reading: float
    tail_share: float
    quality: Quality


def gauge_dilution(
    probes: Sequence[Probe],
    injection: Slug | ConstantRate,
    *,
    windows_s: Sequence[tuple[float | None, float | None]] = (),
    background: float | None = None,
    injection_u95: float = INJECTION_U95,
    calibration_u95: float = CALIBRATION_U95,
    mixing_u95: float = MIXING_U95,
) -> Result:
    """The discharge that thins the injection to the mean of what the probes saw.

    A slug gives Q = M / ∫(C − C₀) dt, and a steady injection Q = q·(C₁ − C₂)/(C₂ − C₀)
    (Lanzersdorfer, equations 9 and 11). The discharge must be steady, and no tracer may be lost.

    `windows_s` has a start and an end for each probe; what is None is found from the record, as is
    the `background` reading. The uncertainties are fractions, at 95 %. That of mixing is for
    one probe's place in the section.

    >>> t = np.arange(600.0)
    >>> wave = 0.1 + 0.05 * np.exp(-(((t - 250) / 40) ** 2))
    >>> print(gauge_dilution([Probe(t, wave)], Slug(10)).discharge)
    2.821 ± 0.042 m3/s
    """
    tolerances = DilutionTolerances(injection_u95, calibration_u95, mixing_u95)
    if not probes:
        raise InputError("A gauging needs at least one probe.")
    if background is not None:
        require_within("The background", background, -_LARGEST_READING, _LARGEST_READING)
    windows = windows_s or [(None, None)] * len(probes)
    passages = [
        _passage(probe, injection, *window, background)
        for probe, window in zip(probes, windows, strict=True)
    ]
    shares = np.array([1 / passage.discharge_m3_s for passage in passages])
    value = float(1 / shares.mean())
    shares *= value
    mixing = mixing_term(value, shares.tolist(), mixing_u95)
    budget = ranked([*_terms(passages, injection, tolerances), mixing], value)
    discharge = combine(value, budget, "m3/s")
    each = [combine(p.discharge_m3_s, _terms([p], injection, tolerances), "m3/s") for p in passages]
    several = len(probes) > 1
    checks = [p.quality.at(p.trace.probe.name) if several else p.quality for p in passages]
    spread = float(np.ptp(shares))
    unmixed = (
        f"The probes differ by {spread:.1%}, so the tracer has not mixed or a calibration is off. "
        "Measure farther downstream."
    )
    # Student's t makes any difference between few probes wide, and that has limits of its own.
    too_wide = math.inf if several and budget[:1] == [mixing] else _TOO_WIDE
    checks += [
        graded(spread, *_SPREAD_LIMITS, unmixed),
        check_width(discharge, budget, _WIDE, too_wide),
    ]
    kind = "sudden" if isinstance(injection, Slug) else "constant-rate"
    return Result(
        "dilution",
        f"Tracer dilution, {kind} injection",
        {"discharge": discharge},
        budget,
        worst(checks),
        {
            "injection": kind,
            "mixing_degree": 1 - np.abs(shares - 1).mean() / 2 if several else None,
            "probes": [_finding(passage, q) for passage, q in zip(passages, each, strict=True)],
        },
        [omission for passage in passages for omission in _left_out(passage)],
        {f"{name}_u95": u95 for name, u95 in vars(tolerances).items()} | {"background": background},
        exhibits=exhibits(passages, each),
    )


def _passage(
    probe: Probe,
    injection: Slug | ConstantRate,
    start_s: float | None,
    end_s: float | None,
    background: float | None,
) -> Passage:
    try:
        if isinstance(injection, Slug):
            passage = integrate_wave(clean(probe), injection, start_s, end_s, background)
        else:
            passage = average_plateau(clean(probe), injection, start_s, end_s, background)
    except InputError as error:
        raise InputError(f"{probe.name}: {error}") from error
    plausible = check_passage(passage, sudden=isinstance(injection, Slug))
    return replace(passage, quality=worst([*plausible, passage.quality]))


def _terms(
    passages: Sequence[Passage], injection: Slug | ConstantRate, tolerances: DilutionTolerances
) -> list[Term]:
    """All terms but the mixing, for the discharge of these probes' mean concentration."""
    probes = [passage.trace.probe for passage in passages]
    thinned = np.array([1 / passage.discharge_m3_s for passage in passages])
    value, calibrations = float(1 / thinned.mean()), [probe.calibration for probe in probes]
    return stated_terms(value, injection, calibrations, tolerances) + pooled_terms(
        [passage.budget for passage in passages],
        [probe.name for probe in probes],
        (value * thinned / thinned.sum()).tolist(),
        one_fit=len(set(calibrations)) == 1,
    )


def _finding(passage: Passage, discharge: Quantity) -> ProbeFinding:
    trace, excess, factor = passage.trace, passage.excess, passage.trace.probe.calibration.factor
    return ProbeFinding(
        name=trace.probe.name,
        discharge=discharge,
        start=float(trace.logged_s[passage.first]),
        end=float(trace.logged_s[passage.last]),
        peak_time=float(trace.logged_s[passage.first + int(excess.argmax())]),
        peak=float(excess.max()) * factor,
        calibration=factor,
        reading_unit=trace.probe.unit,
        background_reading=float(passage.background.before.mean),
        tail_share=passage.tail_share,
        quality=passage.quality,
    )


def _left_out(passage: Passage) -> list[Omission]:
    trace, probe = passage.trace, passage.trace.probe
    start, end = trace.logged_s[[passage.first, passage.last]]
    inside = (probe.time_s >= start) & (probe.time_s <= end)
    faults = {"spikes or dropouts": trace.spikes, "empty": ~np.isfinite(probe.readings)}
    return [
        Omission(f"{probe.name}: {len(times)} of the readings, from {probe.label(times[0])}", why)
        for why, flags in faults.items()
        if len(times := probe.time_s[flags & inside])
    ]
