"""One level's velocity from its blocks."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.core.quality import Quality, warning, worst
from headrace.scintillation.estimators import triangle
from headrace.scintillation.estimators.best.solve import solve_best
from headrace.scintillation.estimators.peaks import Peaks, band_gain, find_peaks
from headrace.scintillation.estimators.published import Published, solve_published
from headrace.scintillation.geometry import Array
from headrace.scintillation.level import checks, curves
from headrace.scintillation.level.blocks import Block
from headrace.scintillation.level.correlations import Correlations
from headrace.scintillation.level.first_look import first_look
from headrace.scintillation.level.stack import unpack
from headrace.scintillation.level.tones import remove_tones
from headrace.scintillation.level.velocity import ESTIMATORS, Estimator, LevelVelocity, Triple
from headrace_dsp import MAX_LAG

#: The curves kept for plots reach this many widths past the last peak, and at least this many
#: cycles, in at most this many steps to each side.
_PLOTTED_WIDTHS, _PLOTTED_CYCLES, _PLOTTED_LAGS = 3, 10, 60


def solve_level(
    blocks: Sequence[Block],
    rate_hz: float,
    array: Array,
    estimator: Estimator = "best",
    stagger: float = 1 / 3,
) -> LevelVelocity:
    """The velocity across an array whose elements each ping `rate_hz` times a second.

    The blocks are put on one scale, cleared of tones and checked, and then given to the estimator.
    Bad water raises nothing: the result's `quality` names the cause, and its quantities are None
    if there is no usable velocity. Two blocks give a provisional answer. `stagger` is the share
    of a period from one element's ping to the next one's.
    """
    require_within("The ping rate", rate_hz, 20, 5000, "Hz")
    if estimator not in ESTIMATORS:
        raise InputError(f"'{estimator}' is not an estimator: use {', '.join(ESTIMATORS)}.")
    level = LevelVelocity(None, None, None, Quality(), blocks_total=len(blocks))
    if not blocks:
        return _graded(level, warning("The record is too short: it does not hold one block."))

    stack, pings = unpack(blocks)
    level = _graded(level, checks.check_elements(pings))
    if level.quality.level == "warning":
        return level
    level = _graded(level, checks.check_record(stack, pings, rate_hz))
    if not len(stack):
        return level

    stack, tones = remove_tones(stack)
    stack = stack.restaggered(stagger)
    look = first_look(stack.mean, tones.clear, stack.effective_cycles)
    correlations = Correlations(stack, pings, tones, look, rate_hz, array)
    peaks = find_peaks(correlations)
    level = _with_curves(level, correlations, peaks)
    if (signal := checks.check_signal(correlations)).level == "warning":
        return _refused(level, signal)
    level = _graded(level, checks.check_tones(correlations, estimator))

    published = solve_published(correlations, peaks)
    if published:
        level = _with_published(level, published, array.sides_m)
    if estimator == "best":
        try:
            estimate = solve_best(correlations)
        except np.linalg.LinAlgError:
            return _refused(level, checks.NO_DRIFT)
    elif published:
        estimate = published.original if estimator == "original" else published.revised
    else:
        return _refused(level, checks.without_peaks(look))

    if not checks.in_range(estimate):
        return _refused(level, checks.NO_DRIFT)
    if not published:
        level = _graded(level, checks.check_lowest_peak(look))
    return replace(
        _graded(
            level,
            estimate.quality,
            checks.check_precision(estimate),
            checks.check_water(estimate, array),
        ),
        speed=estimate.speed,
        angle=estimate.angle,
        axial=estimate.axial,
        model_u95=estimate.model_u95,
        blocks_used=estimate.blocks_used,
        ellipse=estimate.ellipse,
        path_bias_u95=estimate.path_bias_u95,
        speed_spread=estimate.speed_spread,
    )


def _refused(level: LevelVelocity, cause: Quality) -> LevelVelocity:
    """A record too short or too shaken has a warning already, and shows no further cause."""
    return level if level.quality.level == "warning" else _graded(level, cause)


def _graded(level: LevelVelocity, *grades: Quality) -> LevelVelocity:
    return replace(level, quality=worst([level.quality, *grades]))


def _with_curves(level: LevelVelocity, correlations: Correlations, peaks: Peaks) -> LevelVelocity:
    stack, look, rate_hz = correlations.stack, correlations.first_look, correlations.rate_hz
    gain = correlations.tones.clear * band_gain(peaks.band_hz, rate_hz)
    unskew = np.exp(-2j * np.pi * np.outer(curves.SKEW, curves.FREQUENCIES))
    spectra = curves.to_spectra(stack.mean * curves.FLAT_TOP) * gain * unskew
    wanted = look.longest_delay + _PLOTTED_WIDTHS * look.width
    reach = int(np.clip(wanted, _PLOTTED_CYCLES, MAX_LAG / 2))
    step = math.ceil(reach / _PLOTTED_LAGS)
    shown = MAX_LAG + step * np.arange(-(reach // step), reach // step + 1)
    return replace(
        level,
        quality_index=peaks.quality_index,
        passband_hz=peaks.band_hz,
        lags_s=curves.LAGS[shown] / rate_hz,
        correlations=curves.normalised(curves.to_curves(spectra))[:, shown],
    )


def _with_published(
    level: LevelVelocity, published: Published, separations_m: Floats
) -> LevelVelocity:
    return replace(
        level,
        checksum=triangle.checksum(
            published.delays_s, published.revised.speed.value, separations_m
        ),
        peaks=_triple(published.heights),
        delays_s=_triple(published.delays_s),
        delay_angle_deg=published.original.angle.value,
        peak_angle_deg=published.revised.angle.value,
    )


def _triple(values: Floats) -> Triple:
    return float(values[0]), float(values[1]), float(values[2])
