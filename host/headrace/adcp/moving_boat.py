"""Discharge from a profiler that is taken across the water."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from headrace.adcp import boat_budget, checks, exhibits, moving_bed
from headrace.adcp.accounting import ensemble_ranges
from headrace.adcp.discharge import TransectDischarge, mean_total, transect_discharge
from headrace.adcp.layers import Bed, Extrapolation, Top
from headrace.adcp.moving_bed import BedTest, Kind
from headrace.adcp.profile_fit import ExtrapolationChoice, choose_extrapolation, mean_profile
from headrace.adcp.settings import Reference
from headrace.adcp.transect import Crossing, Transect, prepare
from headrace.core.account import Account, Choice
from headrace.core.budget import Term, check_width, combine
from headrace.core.errors import InputError, require_within
from headrace.core.keyed import Keyed
from headrace.core.quality import Quality, caution, graded, worst
from headrace.core.result import Omission, Result
from headrace.core.wall_law import MANNING_EXPONENT

MOST_TRANSECTS = 100
# Shares of the discharge that earn a caution and a warning. They are judgements.
#: How much more a GPS gives than bottom track.
_SHORTFALL = (0.03, 0.06)
#: The 95 % interval. Four sound transects give 4 to 8 %.
_WIDE = (0.1, 0.25)
#: An extrapolation that was nearly chosen is named if it moves the discharge by this share.
_LARGE_SWING = 0.05
#: A GPS is compared with bottom track only if it covers this share of each transect.
_LEAST_FIXED = 0.8
_REFERENCE_NAMES = {"bottom": "bottom track", "gga": "GPS positions", "vtg": "GPS velocities"}


@dataclass(frozen=True)
class UsedExtrapolation(Keyed):
    """The laws of the top and the bottom layer, N of their power 1/N, and why they were taken."""

    top: Top
    bottom: Bed
    exponent: float
    reason: str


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
    choice: ExtrapolationChoice, top: Top | None, bottom: Bed | None, exponent: float | None
) -> ExtrapolationChoice:
    if top is None and bottom is None and exponent is None:
        return choice
    fitted = choice.extrapolation
    bottom = bottom or fitted.bottom
    if exponent is None:
        # An exponent that was fitted near the bed says nothing of the whole depth, nor the reverse.
        exponent = fitted.exponent if bottom == fitted.bottom else MANNING_EXPONENT
    law = Extrapolation(top or fitted.top, bottom, exponent)
    return replace(choice, extrapolation=law, reason=f"as given; the data call for {fitted}")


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
        declination = (crossing.settings.declination_deg + boat_budget.COMPASS_U95_DEG) % 360
        turned.append(
            replace(crossing, settings=replace(crossing.settings, declination_deg=declination))
        )
    return _Navigation(boat_budget.compass_term(_total(turned, reference, law) - total))


def _shortfall_m3_s(crossings: Sequence[Crossing], law: Extrapolation, total: float) -> float:
    """How much more discharge each GPS reference gives at least. A moving bed shows in both."""
    shortfalls = []
    for reference in ("vtg", "gga"):
        with contextlib.suppress(InputError):
            transects = [prepare(crossing, reference) for crossing in crossings]
            if all(transect.tracked.mean() > _LEAST_FIXED for transect in transects):
                shortfalls.append(mean_total(_sum(transects, law)) - total)
    return min(shortfalls, default=0.0)


def _by_bottom(
    crossings: Sequence[Crossing], tests: Sequence[BedTest], law: Extrapolation, total: float
) -> _Navigation:
    found = [test.quality for test in tests]
    if moving_bed.bed_ratio(tests):
        shift = total - _total(crossings, "bottom", law)
        share = 100 * shift / (total or 1)
        found.append(caution(f"The bed moves. Its correction is {share:.1f} % of the discharge."))
        return _Navigation(boat_budget.corrected_bed_term(total, shift), found, shift)
    if not (tested := any(test.moving is not None for test in tests)):
        found.append(caution("No moving-bed test shows that the bed is still. Add one."))
    shortfall = _shortfall_m3_s(crossings, law, total)
    share = shortfall / max(abs(total), 1e-12)
    message = (
        f"The GPS gives {100 * share:.0f} % more discharge than bottom track, as it does "
        "over a moving bed. Use --reference gga or vtg, with --declination."
    )
    found.append(graded(share, *_SHORTFALL, message))
    return _Navigation(boat_budget.still_bed_term(total, shortfall, tested=tested), found)


def _swing_checks(near_misses: Mapping[Extrapolation, float], total: float) -> Iterator[Quality]:
    for law, flow in near_misses.items():
        if abs(flow - total) > _LARGE_SWING * abs(total):
            yield caution(
                f"The extrapolation is unstable: a like profile would call for {law}, "
                f"which gives {flow:.5g} m³/s. The interval allows for that. Look at the fit."
            )


def _account(transect: Transect) -> Account:
    ordinal, file = transect.ensembles.ordinal, transect.crossing
    used = {
        "at a bank, for its edge": ordinal[transect.profiled & ~transect.underway],
        "no depth, which is interpolated": ordinal[transect.profiled & ~transect.sounded],
        "ensembles of the crossing": ordinal[transect.profiled],
    }
    unused = {
        "no boat velocity; interpolated": ordinal[~transect.tracked],
        "no good cell; interpolated": ordinal,
        "a wrong clock; interpolated": file.ensembles.ordinal,
    }
    edges = [
        Choice(f"The {bank} edge", f"{edge.discharge_m3_s:g} m³/s, as the crew gave it")
        for bank, edge in (("left", file.settings.left), ("right", file.settings.right))
        if edge.discharge_m3_s is not None
    ]
    return Account(file.name, file.format, rows=ensemble_ranges(used, unused), choices=edges)


def _bed_test_account(crossing: Crossing, outcome: BedTest | Omission) -> Account:
    ordinal = crossing.ensembles.ordinal
    if isinstance(outcome, BedTest) and outcome.moving is not None:
        rows = ensemble_ranges({f"a {outcome.kind} moving-bed test": ordinal}, {})
    else:
        rows = ensemble_ranges({}, {"a moving-bed test that shows nothing": ordinal})
    return Account(crossing.name, crossing.format, rows=rows)


def _left_out(transects: Sequence[Transect]) -> Iterator[Omission]:
    for number, transect in enumerate(transects, 1):
        layer = np.isfinite(transect.water_m_s)
        recorded = transect.ensembles.ordinal > 0
        counts = {
            "ensembles that are missing or have a wrong clock": ~recorded,
            "ensembles with no boat velocity": recorded & ~transect.tracked,
            "ensembles with no depth": recorded & ~transect.sounded,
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
    """The mean discharge of several transects, by the procedure of the USGS's QRev.

    Each transect is the sum of water velocity × boat velocity over its cells, with the top, the
    bottom and the edges extrapolated. The flow must be steady, and the boat must cross once.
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
    near_misses = {other: mean_total(_sum(transects, other)) for other in choice.near_misses}
    swing = max((abs(flow - total) for flow in near_misses.values()), default=0.0)
    budget = [*boat_budget.transect_terms(parts, list(rivals.values()), swing), navigation.term]
    discharge = combine(total, budget, "m3/s")

    parts = [
        replace(part, quality=worst(checks.transect_checks(transect, part)))
        for transect, part in zip(transects, parts, strict=True)
    ]
    found = [
        *(check for transect in transects for check in checks.setting_checks(transect, reference)),
        *navigation.checks,
        *checks.measurement_checks(parts),
        *(part.quality.at(f"Transect {number}") for number, part in enumerate(parts, 1)),
        *_swing_checks(near_misses, total),
        check_width(discharge, budget, *_WIDE),
    ]
    return Result(
        "adcp",
        f"Moving-boat ADCP, by {_REFERENCE_NAMES[reference]}",
        {"discharge": discharge},
        budget,
        worst(found),
        details={
            "transects": parts,
            "reference": reference,
            "extrapolation": UsedExtrapolation(law.top, law.bottom, law.exponent, choice.reason),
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
        account=[
            *map(_account, transects),
            *map(_bed_test_account, (crossing for _, crossing in bed_tests), outcomes),
        ],
    )
