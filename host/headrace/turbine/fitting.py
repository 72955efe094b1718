"""Choosing the curve for a test's points, and checking how well it fits them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Bools, Floats
from headrace.core.errors import InputError, require_within
from headrace.core.quality import Quality, caution, warning
from headrace.core.quantity import Quantity
from headrace.core.result import Omission
from headrace.turbine.curve import GRID_POINTS, EfficiencyCurve, LossCurve, Sample, Scatter
from headrace.turbine.kaplan.cam import CamPoint, cam_checks, cam_of
from headrace.turbine.kaplan.envelope import Envelope
from headrace.turbine.kaplan.propellers import (
    MOST_BLADE_ANGLES,
    PropellerCurves,
    blade_groups,
    count_gates,
    sweeps_of,
)
from headrace.turbine.readings import Readings, omitted

# Relative scatter about the curve: a sound field test has 0.1 to 0.5 %. Assumed.
SCATTER_CAUTION, _SCATTER_WARNING = 0.01, 0.03
# A point is named if it is this far from the curve through the others, and chance would put any of
# the points so far out in fewer tests than this.
_STRAY_DEVIATION, _STRAY_CHANCE = 0.01, 0.001
_FULL_LEVERAGE = 0.95


@dataclass(frozen=True)
class Fitted:
    """A curve, the `rows` of the points that it rests on, and a Kaplan unit's cam.

    `off_cam` says that the points are of several blade angles off their cam, and yet too few for an
    envelope. The curve then understates the unit. `stray` is the row of a point to repeat.
    """

    curve: EfficiencyCurve
    rows: Bools
    cam: list[CamPoint]
    cam_gain: Quantity | None
    off_cam: bool
    stray: int | None
    checks: list[Quality]
    left_out: list[Omission]


def fit_curve(
    readings: Readings, sample: Sample, usable: Bools, cam_as_found: Readings | None = None
) -> Fitted:
    """The envelope, if two or more blade angles each have a sweep of gates, or else one curve."""
    has_gates = "gate" in readings and not np.isnan(readings["gate"]).all()
    # At one blade angle the discharge rises with the gate, and so can stand for it.
    gate = readings["gate"] if has_gates else sample.power_w / sample.efficiency
    blade = readings["blade"] if "blade" in readings else np.full(len(readings), np.nan)
    blade = np.where(usable & ~np.isnan(gate), blade, np.nan)
    sweeps = sweeps_of(blade, gate)
    if len(sweeps) < 2:
        return _single(readings, sample, usable, blade, gate, cam_as_found)
    require_within("The number of blade angles", len(sweeps), 2, MOST_BLADE_ANGLES)
    rows = np.any(sweeps, axis=0)
    kept = _of(sample, rows)
    curves = PropellerCurves.through(kept, blade[rows], gate[rows], [s[rows] for s in sweeps])
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        try:
            envelope = Envelope.over(kept, curves)
            gate_unit = readings.units.get("gate", "") if has_gates else None
            cam, gain = cam_of(envelope, gate_unit, cam_as_found)
        except (FloatingPointError, np.linalg.LinAlgError) as error:
            raise _no_curve(kept) from error
    _require_a_curve(envelope)
    why = "Off the envelope: its blade angle was not held over three or more gates."
    _, left_out = readings.without(usable & ~rows, why)
    stray, checks = _scatter_checks(readings, rows, envelope.scatter)
    checks += [
        *omitted(left_out),
        *cam_checks(cam, cam_as_found),
        *_higher_checks(readings, sample, usable & ~rows, envelope),
    ]
    return Fitted(envelope, rows, cam, gain, False, stray, checks, left_out)


def _single(
    readings: Readings,
    sample: Sample,
    usable: Bools,
    blade: Floats,
    gate: Floats,
    cam_as_found: Readings | None,
) -> Fitted:
    curve = LossCurve.through(_of(sample, usable))
    _require_a_curve(curve)
    stray, checks = _scatter_checks(readings, usable, curve.scatter)
    groups = blade_groups(blade)
    off_cam = len(groups) > 1 and any(count_gates(gate[rows]) > 1 for rows in groups)
    if off_cam or cam_as_found is not None:
        checks.append(
            caution(
                "There is no envelope or cam, and one curve is drawn through all points. "
                "An envelope needs two or more blade angles, each held over three or more gates."
            )
        )
    return Fitted(curve, usable, [], None, off_cam, stray, checks, [])


def _of(sample: Sample, rows: Bools) -> Sample:
    errors = [error.of(rows) for error in sample.errors]
    return Sample(sample.power_w[rows], sample.efficiency[rows], sample.stated_u[rows], errors)


def _require_a_curve(curve: EfficiencyCurve) -> None:
    with np.errstate(over="ignore"):
        values = curve.at(np.linspace(*curve.range_w, GRID_POINTS))
    if not ((values > 0) & np.isfinite(values)).all():
        raise _no_curve(curve.sample)


def _no_curve(sample: Sample) -> InputError:
    return InputError(
        f"No curve fits efficiencies that jump between {100 * sample.efficiency.min():.3g} and "
        f"{100 * sample.efficiency.max():.3g} %. Check each row's units; average a log."
    )


def _scatter_checks(
    readings: Readings, rows: Bools, scatter: Scatter
) -> tuple[int | None, list[Quality]]:
    checks, row = [], None
    if (spread := float(np.std(scatter.deviations))) > SCATTER_CAUTION:
        blades = "" if "blade" in readings else " if the blades were moved, give blade and gate;"
        checks.append(
            (warning if spread > _SCATTER_WARNING else caution)(
                f"The points scatter by {100 * spread:.1f} % about the curve. Check them;{blades} "
                "if they are a log, average it."
            )
        )
    if stray := _stray(scatter):
        row = int(np.flatnonzero(rows)[stray[0]])
        message = f"It is {100 * stray[1]:+.1f} % off the curve through the other points."
        checks.append(caution(f"{message} It is kept; check or repeat it.").at(readings.place(row)))
    return row, checks


def _stray(scatter: Scatter) -> tuple[int, float] | None:
    """The point with the largest externally studentised residual, if Bonferroni's test fails it."""
    from scipy.special import stdtrit

    free = np.where(scatter.leverage < _FULL_LEVERAGE, 1 - scatter.leverage, math.inf)
    squares = scatter.deviations**2 / free
    row = int(squares.argmax())
    others = (scatter.freedom * scatter.u**2 - squares[row]) / (scatter.freedom - 1)
    limit = stdtrit(scatter.freedom - 1, _STRAY_CHANCE / (2 * len(squares)))
    deviation = float(scatter.deviations[row] / free[row])
    is_stray = squares[row] > limit**2 * others and abs(deviation) > _STRAY_DEVIATION
    return (row, deviation) if is_stray else None


def _higher_checks(
    readings: Readings, sample: Sample, others: Bools, envelope: Envelope
) -> Iterator[Quality]:
    """A point that is not in the fit still tests it: none can lie above the envelope."""
    low, high = envelope.range_w
    rows = np.flatnonzero(others & (sample.power_w >= low) & (sample.power_w <= high))
    above = sample.efficiency[rows] / envelope.at(sample.power_w[rows]) - 1
    if rows.size and above.max() > _STRAY_DEVIATION:
        message = f"It is {100 * above.max():.1f} % above the envelope. Sweep its blade angle too."
        yield caution(message).at(readings.place(int(rows[above.argmax()])))
