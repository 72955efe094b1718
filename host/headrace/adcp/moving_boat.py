"""Discharge from a profiler that is taken across the water."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from headrace.adcp import checks, exhibits, moving_bed
from headrace.adcp.discharge import TransectDischarge, transect_discharge
from headrace.adcp.layers import USUAL_EXPONENT, Bed, Extrapolation, Top
from headrace.adcp.moving_bed import BedTest, Kind
from headrace.adcp.profile_fit import Choice, choose_extrapolation, mean_profile
from headrace.adcp.settings import Reference
from headrace.adcp.transect import Crossing, Transect, prepare
from headrace.adcp.uncertainty import COMPASS_U95_DEG, bed_term, common_terms, mean_total
from headrace.core.budget import Term, combine
from headrace.core.errors import InputError, require_within
from headrace.core.quality import Quality, caution, warning, worst
from headrace.core.result import Omission, Result

MOST_TRANSECTS = 100
_SOME_SHORTFALL, _MUCH_SHORTFALL = 0.03, 0.06
_REFERENCE_NAMES = {"bottom": "bottom track", "gga": "GPS positions", "vtg": "GPS velocities"}


@dataclass(frozen=True)
class _Navigation:
    """What the choice of reference adds to a result."""

    term: Term
    checks: Sequence[Quality] = ()
    correction_m3_s: float = 0.0


def _sum(transects: Sequence[Transect], law: Extrapolation) -> list[TransectDischarge]:
    return [transect_discharge(transect, law) for transect in transects]


def _total(crossings: Sequence[Crossing], reference: Reference, law: Extrapolation) -> float:
    return mean_total(_sum([prepare(crossing, reference) for crossing in crossings], law))


def _overruled(
    choice: Choice, top: Top | None, bottom: Bed | None, exponent: float | None
) -> Choice:
    if top is None and bottom is None and exponent is None:
        return choice
    fitted = choice.extrapolation
    bottom = bottom or fitted.bottom
    if exponent is None:
        # An exponent that was fitted near the bed says nothing of the whole depth, nor the reverse.
        exponent = fitted.exponent if bottom == fitted.bottom else USUAL_EXPONENT
    law = Extrapolation(top or fitted.top, bottom, exponent)
    return Choice(law, f"as given; the data call for {fitted}", choice.rivals)


def _bed_tests(crossings: Sequence[tuple[Kind, Crossing]]) -> Iterator[BedTest | Omission]:
    for kind, crossing in crossings:
        try:
            yield moving_bed.assess(crossing, kind)
        except InputError as error:
            yield Omission("a moving-bed test", str(error))


def _by_satellite(
    crossings: Sequence[Crossing], reference: Reference, law: Extrapolation, total: float
) -> _Navigation:
    """A compass error turns the water against the track. It largely cancels in a pair."""
    turned = []
    for crossing in crossings:
        declination = (crossing.settings.declination_deg + COMPASS_U95_DEG) % 360
        turned.append(
            replace(crossing, settings=replace(crossing.settings, declination_deg=declination))
        )
    return _Navigation(Term("compass", abs(_total(turned, reference, law) - total)))


def _shortfall_m3_s(crossings: Sequence[Crossing], law: Extrapolation, total: float) -> float:
    """How much more discharge a GPS reference gives, where one was recorded."""
    for reference in ("vtg", "gga"):
        with contextlib.suppress(InputError):
            transects = [prepare(crossing, reference) for crossing in crossings]
            if all(transect.tracked.mean() > 0.8 for transect in transects):
                return mean_total(_sum(transects, law)) - total
    return 0.0


def _by_bottom(
    crossings: Sequence[Crossing], tests: Sequence[BedTest], law: Extrapolation, total: float
) -> _Navigation:
    found = [test.quality for test in tests]
    if moving_bed.bed_ratio(tests):
        shift = total - _total(crossings, "bottom", law)
        share = 100 * shift / (total or 1)
        found.append(caution(f"The bed moves. Its correction is {share:.1f} % of the discharge."))
        return _Navigation(bed_term(tests, total, shift, applied=True), found, shift)
    if all(test.moving is None for test in tests):
        found.append(caution("No moving-bed test shows that the bed is still. Add one."))
    shortfall = _shortfall_m3_s(crossings, law, total)
    if (share := shortfall / max(abs(total), 1e-12)) > _SOME_SHORTFALL:
        found.append(
            (warning if share > _MUCH_SHORTFALL else caution)(
                f"The GPS gives {100 * share:.0f} % more discharge than bottom track, as it does "
                "over a moving bed. Use --reference gga or vtg, with --declination."
            )
        )
    return _Navigation(bed_term(tests, total, shortfall, applied=False), found)


def _left_out(transects: Sequence[Transect]) -> Iterator[Omission]:
    for number, transect in enumerate(transects, 1):
        layer = np.isfinite(transect.water_m_s)
        counts = {
            "ensembles with no boat velocity": ~transect.tracked,
            "ensembles with no depth": ~transect.sounded,
            "other ensembles with no good cell": transect.tracked & ~transect.profiled,
            "bad cells": layer & ~transect.sound_cells,
        }
        if found := [f"{what} ({bad.sum()})" for what, bad in counts.items() if bad.any()]:
            yield Omission(f"Transect {number}", f"{', '.join(found)}; interpolated")


def _settings(crossing: Crossing) -> dict[str, Any]:
    return {"file": crossing.name, **asdict(crossing.settings)}


def moving_boat_discharge(
    crossings: Sequence[Crossing],
    *,
    reference: Reference = "bottom",
    bed_tests: Sequence[tuple[Kind, Crossing]] = (),
    top: Top | None = None,
    bottom: Bed | None = None,
    exponent: float | None = None,
) -> Result:
    """The mean discharge of several transects.

    Whichever of `top`, `bottom` and `exponent` is not given is chosen from the mean profile. With
    bottom track, the discharge is corrected if `bed_tests` show that the bed moves.
    """
    require_within("The number of transects", len(crossings), 1, MOST_TRANSECTS)
    outcomes = list(_bed_tests(bed_tests))
    tests = [outcome for outcome in outcomes if isinstance(outcome, BedTest)]
    transects = [prepare(crossing, reference) for crossing in crossings]
    if reference == "bottom" and (ratio := moving_bed.bed_ratio(tests)):
        transects = [moving_bed.corrected(transect, ratio) for transect in transects]

    profile = mean_profile(transects)
    choice = _overruled(choose_extrapolation(profile), top, bottom, exponent)
    law = choice.extrapolation
    parts = _sum(transects, law)
    total = mean_total(parts)
    rivals = {rival: mean_total(_sum(transects, rival)) for rival in choice.rivals}
    if reference == "bottom":
        navigation = _by_bottom(crossings, tests, law, total)
    else:
        navigation = _by_satellite(crossings, reference, law, total)
    budget = [*common_terms(parts, list(rivals.values())), navigation.term]

    each = [worst(checks.transect_checks(*pair)) for pair in zip(transects, parts, strict=True)]
    found = [
        *(check for transect in transects for check in checks.setting_checks(transect, reference)),
        *navigation.checks,
        *checks.measurement_checks(parts),
        *(quality.at(f"Transect {number}") for number, quality in enumerate(each, 1)),
    ]
    return Result(
        "adcp",
        f"Moving-boat ADCP, by {_REFERENCE_NAMES[reference]}",
        {"discharge": combine(total, budget, "m3/s")},
        budget,
        worst(found),
        details={
            "transects": [asdict(p) | {"quality": q} for p, q in zip(parts, each, strict=True)],
            "reference": reference,
            "extrapolation": asdict(law) | {"reason": choice.reason},
            "moving_bed_tests": tests,
            "moving_bed_correction": navigation.correction_m3_s,
        },
        left_out=[*(o for o in outcomes if isinstance(o, Omission)), *_left_out(transects)],
        settings={
            "reference": reference,
            "top": top,
            "bottom": bottom,
            "exponent": exponent,
            "transects": [_settings(crossing) for crossing in crossings],
            "moving_bed_tests": [_settings(test) | {"kind": kind} for kind, test in bed_tests],
        },
        drawing=exhibits.section_contours(transects, parts),
        exhibits=[
            exhibits.transect_table(parts, choice),
            exhibits.extrapolation_fit(profile, law),
            exhibits.rival_table(rivals, total),
            *([exhibits.bed_test_table(tests)] if tests else []),
            exhibits.tracks(transects),
            exhibits.crossing_table(parts),
        ],
    )
