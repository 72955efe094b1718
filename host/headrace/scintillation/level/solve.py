"""One level's velocity from its blocks."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from headrace.core.arrays import Bools, Floats
from headrace.core.errors import InputError, require_within
from headrace.core.quality import Quality, warning, worst
from headrace.scintillation.estimators import triangle
from headrace.scintillation.estimators.best.solve import solve_best
from headrace.scintillation.estimators.peaks import LOWEST_PEAK, Peaks, band_gain, find_peaks
from headrace.scintillation.estimators.published import Published, solve_published
from headrace.scintillation.geometry import Array
from headrace.scintillation.level import checks, curves
from headrace.scintillation.level.blocks import Block
from headrace.scintillation.level.first_look import Survey, take_survey
from headrace.scintillation.level.stack import Stack, unpack
from headrace.scintillation.level.tones import remove_tones
from headrace.scintillation.level.velocity import ESTIMATORS, Estimator, LevelVelocity, Triple
from headrace_dsp import MAX_LAG

_PLOTTED_LAGS = 60


def solve_level(
    blocks: Sequence[Block],
    rate_hz: float,
    array: Array,
    estimator: Estimator = "best",
    stagger: float = 1 / 3,
) -> LevelVelocity:
    """The velocity across an array whose elements each ping `rate_hz` times a second.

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
    if stagger != 1 / 3:
        late = np.exp(-2j * np.pi * np.outer(curves.SKEW * (3 * stagger - 1), curves.FREQUENCIES))
        stack = replace(stack, curves=curves.to_curves(curves.to_spectra(stack.curves) * late))
    survey = take_survey(stack.mean, tones.clear, stack.effective_cycles)
    peaks = find_peaks(stack, tones.clear, survey, rate_hz, array.sides_m)
    level = _with_curves(level, stack, tones.clear, survey, peaks, rate_hz)
    if (signal := checks.check_signal(survey, tones)).level == "warning":
        return _refused(level, signal)
    level = _graded(level, checks.check_tones(tones, rate_hz, estimator))

    published = solve_published(stack, peaks, rate_hz, array.sides_m)
    if published:
        level = _with_published(level, published, array.sides_m)
    if estimator == "best":
        try:
            estimate = solve_best(stack, tones.clear, survey, pings, rate_hz, array.sides_m)
        except np.linalg.LinAlgError:
            return _refused(level, checks.NO_DRIFT)
    elif published:
        estimate = published.original if estimator == "original" else published.revised
    else:
        low = survey.heights.min() < 2 * LOWEST_PEAK
        return _refused(level, checks.peaks_too_low(survey) if low else checks.NO_DRIFT)

    if not checks.in_range(estimate):
        return _refused(level, checks.NO_DRIFT)
    if not published and survey.heights.min() < 2 * LOWEST_PEAK:
        level = _graded(level, checks.peak_too_low(survey))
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


def _refused(level: LevelVelocity, finding: Quality) -> LevelVelocity:
    """A record too short or too shaken has a warning already, and shows no further cause."""
    return level if level.quality.level == "warning" else _graded(level, finding)


def _graded(level: LevelVelocity, *findings: Quality) -> LevelVelocity:
    return replace(level, quality=worst([level.quality, *findings]))


def _with_curves(
    level: LevelVelocity, stack: Stack, clear: Bools, survey: Survey, peaks: Peaks, rate_hz: float
) -> LevelVelocity:
    gain = clear * band_gain(peaks.band_hz, rate_hz)
    unskew = np.exp(-2j * np.pi * np.outer(curves.SKEW, curves.FREQUENCIES))
    spectra = curves.to_spectra(stack.mean * curves.FLAT_TOP) * gain * unskew
    reach = int(np.clip(np.abs(survey.delays).max() + 3 * survey.width, 10, MAX_LAG / 2))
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
