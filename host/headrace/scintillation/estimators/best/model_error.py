"""The systematic error of `best`, at 95 %, as fractions of the speed.

The constants were tuned on seeds from 9000 up of both physical simulators, and on boxes of Mann's
turbulence with seeds under 30. The benchmarks use other seeds and boxes.
"""

import math
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.estimators.best import model, residual_tests
from headrace.scintillation.estimators.best.model_selection import (
    CRITICAL_CHI_SQUARE,
    Effect,
    Selection,
)
from headrace.scintillation.estimators.triangle import turn_to_align_deg

#: What remains in even water, where the pattern is frozen and where it is not.
_FROZEN_U95, _UNSTEADY_U95 = 0.003, 0.007
#: As a share of the speed: an assumption about intakes, whose water is never quite frozen.
_ORDINARY_GUSTS = 0.04
#: The records in which gusts go unnoticed are those that they have moved most, so their expected
#: bias is taken as a standard uncertainty, and expanded.
_COVERAGE_FACTOR = 2.0

#: In even water, eddies that lose a share of their correlation across the array mimic this much
#: relative variance of speed for each unit of that share.
_VARIANCE_PER_DECAY = 0.25
#: Wakes are both slow and turbulent, so a path that hears this spread of speeds is biased by up to
#: this much. The bias grows as the spread to this power, from a trash rack's ribs to a pier.
_REFERENCE_SPREAD, _REFERENCE_BIAS, _BIAS_POWER = 0.05, 0.021, 1.5
#: A spread within this many standard deviations of none may be chance, and is charged no more than
#: the reference. A real record of clouds' shadows, 29 s long, shows such a spread.
_PROVED_DEVIATIONS = 1.5
#: Wall layers bias a path by this much while they show only as low peaks, which any effect fits.
_LOW_PEAKS_BIAS = 0.015
#: Wall layers thick enough to be heard as slow water bias it by up to this much.
_SLOW_WATER_BIAS = 0.03

#: Eddies that lean further than this tangent, and leave more misfit than this in χ², are sheared
#: even where their lean does not change with their size.
_STEEP_LEAN, _IRREGULAR_MISFIT = 0.5, 50.0
#: The error in sheared turbulence stops growing where the eddies lean this far, as a tangent.
_STEEPEST_LEAN = 0.7


@dataclass(frozen=True)
class ModelError:
    """Its three independent parts, and the spread of speeds from which `path_bias` follows."""

    fit: float
    shear: float
    path_bias: float
    speed_spread: float

    @property
    def total(self) -> float:
        return math.hypot(self.fit, self.shear, self.path_bias)


def model_error(selection: Selection) -> ModelError:
    """The allowances for a selected model."""
    unsteady = bool(selection.effects & (Effect.UNSTEADY | Effect.SHEARED))
    spread = _speed_spread(selection.wide.moved(1))
    bias = _REFERENCE_BIAS * (spread / _REFERENCE_SPREAD) ** _BIAS_POWER
    covariance = np.linalg.inv(selection.wide.information)
    variance_u = math.sqrt(covariance[model.SPREAD, model.SPREAD]) / 2
    if not unsteady or spread**2 < _PROVED_DEVIATIONS * variance_u:
        bias = min(bias, _REFERENCE_BIAS)
    if selection.effects:
        bias = max(bias, _LOW_PEAKS_BIAS)
    if residual_tests.shows_slow_water(selection):
        bias = max(bias, _SLOW_WATER_BIAS)
    return ModelError(
        fit=_UNSTEADY_U95 if unsteady else math.hypot(_FROZEN_U95, _undetectable_bias(selection)),
        shear=_shear_error(selection),
        path_bias=bias,
        speed_spread=spread,
    )


def _speed_spread(parameters: Floats) -> float:
    """The standard deviation of the speed along the path, over its mean."""
    x, y = model.velocity(parameters)[0]
    decay = parameters[model.TURNOVER] / (x**2 + y**2)
    return math.sqrt(max(parameters[model.SPREAD] / 2 - _VARIANCE_PER_DECAY * decay, 0))


def _undetectable_bias(selection: Selection) -> float:
    """How far a frozen fit is moved by the strongest ordinary gusts that its test would miss."""
    wide, frozen = selection.wide, len(model.FROZEN)
    gusts = np.zeros(model.PARAMETERS)
    gusts[[model.SPREAD, model.SWEEP]] = 2 * _ORDINARY_GUSTS**2
    score = wide.information @ gusts
    step = np.linalg.solve(wide.information[:frozen, :frozen], score[:frozen])
    chi_square = float(gusts @ score - step @ score[:frozen])
    missed = min(math.sqrt(CRITICAL_CHI_SQUARE[Effect.UNSTEADY] / max(chi_square, 1e-9)), 1)
    velocity, slopes = model.velocity(wide.point.parameters)
    bias = velocity @ slopes @ step[model.GEOMETRY] / (velocity @ velocity)
    return float(_COVERAGE_FACTOR * missed * bias)


def _shear_error(selection: Selection) -> float:
    """The error where leaning eddies' contours are not one ellipse at every size.

    An eddy that leans reaches one of two paths early, by the tangent of its lean times their
    distance across the flow. The fit corrects for that as if for ellipses, and the share of the
    correction that is wrong grows with the lean again. A side that lies along the flow needs none.
    """
    parameters = selection.fit.solution
    x, y = model.velocity(parameters)[0]
    lean = abs(parameters[model.SLOWNESS] @ [-y, x])
    irregular = lean > _STEEP_LEAN and selection.fit.point.misfit > _IRREGULAR_MISFIT
    if not (irregular or Effect.SHEARED in selection.effects):
        return 0.0
    separations = selection.candidate.correlations.separations
    turn_deg = turn_to_align_deg(separations, math.degrees(math.atan2(y, x)))
    return float(min(lean, _STEEPEST_LEAN) ** 2 * abs(math.sin(math.radians(turn_deg))))
