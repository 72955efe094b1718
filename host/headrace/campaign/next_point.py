"""Which point to take next, and why: the first of a list of rules that has something to say."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.campaign.analysis import Analysis
from headrace.campaign.points import INDEX, CampaignPoint
from headrace.campaign.schema import CampaignFile
from headrace.core.arrays import Floats
from headrace.core.keyed import Keyed
from headrace.turbine.curve import count_loads
from headrace.turbine.index_law import IndexLaw
from headrace.turbine.kaplan.propellers import blade_groups, count_gates
from headrace.turbine.readings import place_of

# What a curve needs before its shape is known: a sweep's gates, an envelope's blade angles, and a
# single curve's loads. Each is one or two more than the terms that are fitted.
_ENOUGH_GATES, _ENOUGH_BLADES, _ENOUGH_LOADS = 5, 4, 5
# The first step of a sweep, as a share of the gate, and of the blade or the load, as a share of it.
_FIRST_GATE_STEP, _FIRST_STEP = 0.07, 0.25
# A stretch of the curve wider than this share of its range is a gap.
_GAP = 0.4
# Points within this share of each other's power, at one blade angle, repeat each other.
_SAME_POWER = 0.02


@dataclass(frozen=True)
class Suggestion(Keyed):
    """What to do next, in words, and why. It may name settings, a `power` in W, or a `point`."""

    text: str
    why: str
    blade: float | None = None
    gate: float | None = None
    power: float | None = None
    point: str | None = None


_DONE = Suggestion("No further point is needed.", "The curve covers the test, and no point strays.")


def suggest(content: CampaignFile, analysis: Analysis) -> Suggestion:
    """Mend what is broken, then follow the plan, then complete the curve, then firm it up."""
    on_curve = [point for point in analysis.points if point.efficiency and point.power]
    is_kaplan = any(p.blade is not None and p.gate is not None for p in on_curve)
    rules = [
        _unsettled(analysis),
        _planned(analysis.points),
        _first(content, on_curve),
        _sweeps(analysis, on_curve) if is_kaplan else iter(()),
        _calibrations(analysis),
        _blades(analysis, on_curve) if is_kaplan else _loads(analysis, on_curve),
        _close_verdict(analysis, on_curve),
    ]
    return next((suggestion for rule in rules for suggestion in rule), _DONE)


def _at(
    why: str, *, verb: str = "Measure", point: str | None = None, **at: float | None
) -> Suggestion:
    """A suggestion to measure at a blade, a gate or a power."""
    known = {name: float(f"{value:.3g}") for name, value in at.items() if value is not None}
    words = [
        f"about {value / 1e3:,.5g} kW" if name == "power" else f"{name} {value:g}"
        for name, value in known.items()
    ]
    return Suggestion(f"{verb}{' at ' * bool(words)}{', '.join(words)}.", why, **known, point=point)


def _again(point: CampaignPoint, verb: str, why: str) -> Suggestion:
    power = point.power if point.gate is None else None
    return _at(why, verb=verb, point=point.name, blade=point.blade, gate=point.gate, power=power)


def _unsettled(analysis: Analysis) -> Iterator[Suggestion]:
    stray = analysis.efficiency.details.get("stray_point") if analysis.efficiency else None
    for row, point in enumerate(analysis.points):
        place = place_of(point.name)
        # A point that has only its dp waits for the taps to be calibrated.
        lacks = [name for name in point.lacks if name != "discharge" or point.dp is None]
        if point.state == "unfinished":
            yield _again(
                point, f"Resume {place}", "It was broken off. If the load has moved, leave it out."
            )
        elif lacks:
            text = f"Type in the {' and the '.join(lacks)} of {place}."
            yield Suggestion(text, "Without that it has no efficiency.", point=point.name)
        elif point.state != "left out" and (
            point.quality.level == "warning" or point.name == stray
        ):
            why = point.quality.messages[0] if point.name != stray else "It strays from the curve."
            if any(_repeats(later, point) for later in analysis.points[row + 1 :]):
                text = f"Correct {place}, or leave it out with the reason."
                yield Suggestion(text, f"{why} It has been repeated.", point=point.name)
            else:
                yield _again(point, f"Repeat {place}", why)


def _repeats(later: CampaignPoint, point: CampaignPoint) -> bool:
    if later.state != "complete" or later.blade != point.blade:
        return False
    if point.gate is not None or not (later.power and point.power):
        return later.gate == point.gate
    return abs(later.power / point.power - 1) < _SAME_POWER


def _planned(points: Sequence[CampaignPoint]) -> Iterator[Suggestion]:
    for point in points:
        if point.state == "planned":
            yield _again(point, f"Measure {place_of(point.name)}", "It is next in the plan.")


def _first(content: CampaignFile, on_curve: Sequence[CampaignPoint]) -> Iterator[Suggestion]:
    if on_curve:
        return
    if cam := content.cam.as_found:
        yield _at("A sweep starts from the cam as found.", blade=cam[0].blade, gate=cam[0].gate)
    elif promised := content.guarantee.points:
        yield _at("It is the least guaranteed power.", power=min(p.power for p in promised))
    else:
        yield Suggestion("Measure the first point.", "Start at the least load of the test.")


def _by_blade(on_curve: Sequence[CampaignPoint]) -> list[list[CampaignPoint]]:
    blades = np.array([None if p.gate is None else p.blade for p in on_curve], float)
    return [list(itertools.compress(on_curve, rows)) for rows in blade_groups(blades)]


def _sweeps(analysis: Analysis, on_curve: Sequence[CampaignPoint]) -> Iterator[Suggestion]:
    """Finish the sweep at hand first, since the blades are slow to set again."""
    cam = analysis.efficiency.details["cam"] if analysis.efficiency else []
    for sweep in sorted(_by_blade(on_curve), key=lambda sweep: on_curve[-1] not in sweep):
        gates, blade = np.array([point.gate for point in sweep], float), sweep[-1].blade
        count, low, high = count_gates(gates), gates.min(), gates.max()
        if count == 1 and on_curve[-1] not in sweep:
            continue
        step = (high - low) / (count - 1) if count > 1 else _FIRST_GATE_STEP * high
        best = gates[np.argmax([point.efficiency.value for point in sweep if point.efficiency])]
        best = next((p.gate.value for p in cam if p.gate and p.tested_gates == (low, high)), best)
        if count < _ENOUGH_GATES:
            why = f"This blade angle has {count} of the {_ENOUGH_GATES} gates that its curve needs."
        elif min(best - low, high - best) < step / 2:
            why = "The best gate so far is at the end of this sweep, so it may lie beyond."
        else:
            continue
        # Gates in per cent end at 100.
        upward = high - best < best - low and not high <= 100 < high + step / 2
        if upward or count < _ENOUGH_GATES or best - low < step / 2:
            beyond = min(high + step, 100 if high <= 100 else np.inf)
            yield _at(why, blade=blade, gate=beyond if upward else low - step)


def _calibrations(analysis: Analysis) -> Iterator[Suggestion]:
    verb = "Measure the discharge"
    waiting = [p for p in analysis.points if p.dp and (p.source == INDEX or "discharge" in p.lacks)]
    if waiting and analysis.index is None:
        known = [p.dp for p in analysis.points if p.dp and p.discharge] or [0.0]
        point = max(waiting, key=lambda point: abs((point.dp or 0) - known[0]))
        yield _again(point, verb, "The index law needs a second load with a measured discharge.")
    elif waiting and analysis.index:
        law = IndexLaw.of(analysis.index)
        point = max(waiting, key=lambda point: float(law.beyond_range(point.dp or 0)))
        if law.outside_message in point.quality.messages:
            yield _again(point, verb, f"At {place_of(point.name)}, {law.outside_message}")
        elif law.degrees_of_freedom == 0:
            middle_pa = np.sqrt(np.prod(law.range_pa))
            point = min(waiting, key=lambda point: abs((point.dp or 0) - middle_pa))
            yield _again(point, verb, "The index law has no point to spare, so nothing checks it.")


def _untested_powers(analysis: Analysis) -> list[float]:
    verdicts = analysis.efficiency.details["guarantees"] if analysis.efficiency else []
    return [verdict.power for verdict in verdicts if verdict.power and verdict.measured is None]


def _blades(analysis: Analysis, on_curve: Sequence[CampaignPoint]) -> Iterator[Suggestion]:
    tops = [max(sweep, key=lambda p: float(p.efficiency or 0)) for sweep in _by_blade(on_curve)]
    if len(tops) == 1:
        why = "An envelope needs sweeps at two or more blade angles."
        yield Suggestion("Set another blade angle, and sweep the gate.", why)
    if len(tops) < 2:
        return
    power, blade, gate = np.array([(p.power, p.blade, p.gate) for p in tops], float).T

    def sweep_at(power_w: float, why: str) -> Suggestion:
        nearest = np.argsort(np.abs(power - power_w))[:2]
        lines = np.polyfit(power[nearest], np.column_stack([blade, gate])[nearest], 1)
        at_blade, at_gate = lines[0] * power_w + lines[1]
        return _at(why, verb="Start a sweep", blade=at_blade, gate=at_gate)

    if len(set(power)) == len(power):
        for power_w in _untested_powers(analysis):
            yield sweep_at(
                power_w, f"The envelope does not reach the guarantee at {power_w / 1e3:,.5g} kW."
            )
        if len(tops) < _ENOUGH_BLADES:
            why = (
                f"The envelope has {len(tops)} of the {_ENOUGH_BLADES} blade angles that it needs."
            )
            yield sweep_at(_widest_gap(power)[0], why)


def _loads(analysis: Analysis, on_curve: Sequence[CampaignPoint]) -> Iterator[Suggestion]:
    for power_w in _untested_powers(analysis):
        yield _at("That power is guaranteed, and the curve does not reach it.", power=power_w)
    power = np.array([point.power for point in on_curve], float)
    loads, (middle, share) = count_loads(power), _widest_gap(power)
    if loads < _ENOUGH_LOADS:
        why = f"The curve has {loads} of the {_ENOUGH_LOADS} loads that it needs."
        yield _at(why, power=middle if loads > 1 else power.max() * (1 + _FIRST_STEP))
    elif share > _GAP:
        yield _at("The curve has its widest gap there.", power=middle)


def _widest_gap(power_w: Floats) -> tuple[float, float]:
    """The middle of the longest stretch with no point, and its share of the range."""
    ordered = np.sort(np.append(power_w, power_w.max()))
    row = int(np.diff(ordered).argmax())
    width = ordered[row + 1] - ordered[row]
    return float(ordered[row] + width / 2), float(width / (np.ptp(ordered) or 1))


def _close_verdict(analysis: Analysis, on_curve: Sequence[CampaignPoint]) -> Iterator[Suggestion]:
    verdicts = analysis.efficiency.details["guarantees"] if analysis.efficiency else []
    if verdicts and verdicts[0].verdict == "inconclusive":
        powers = [verdict.power for verdict in verdicts[1:]] or [p.power for p in on_curve]

        def points_near(power_w: float) -> int:
            return sum(abs((p.power or 0) / power_w - 1) < _SAME_POWER for p in on_curve)

        why = f"The verdict is inconclusive. {verdicts[0].reason}"
        yield _at(why, verb="Measure again", power=min(powers, key=points_near))
