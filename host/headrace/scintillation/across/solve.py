"""One crossed level's velocity, from the amplitudes of all its paths."""

import cmath
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from headrace.core.budget import K95
from headrace.core.errors import InputError, require_within
from headrace.core.quality import GOOD, Quality, worst
from headrace.core.quantity import Quantity
from headrace.scintillation.across import checks, profile, uncertainty
from headrace.scintillation.across import parameters as par
from headrace.scintillation.across.first_guess import LEAST_CONTRAST, first_guess
from headrace.scintillation.across.fit import LayerFit, fit_layers
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.series import PathSeries, condition
from headrace.scintillation.across.spectra import Transform, transform
from headrace.scintillation.across.velocity import CrossedVelocity
from headrace.scintillation.across.walls import average_over_walls

_RATES_HZ = (20, 5000)  # as for parallel paths
_MOST_CYCLES = 1_000_000  # over an hour at 250 Hz, and under a gigabyte


def solve_crossed(amplitudes: ArrayLike, rate_hz: float, paths: CrossedPaths) -> CrossedVelocity:
    """Measure the velocity across a bay, and its plain mean from wall to wall.

    Thin layers of moving turbulence are fitted to the cross-spectra of all the paths, by Whittle's
    likelihood, under the theory of weak scattering (Tatarskii, 1961). It has been tried in
    simulation from 0.3 to 6 m/s, over 2 to 12 m, and on records of 30 s and more.

    Parameters
    ----------
    amplitudes
        Peak amplitudes by ping cycle, sender and receiver, in any unit, with NaN or 0 for a lost
        ping. An array of `uint16` is taken as the board's own. With N elements on a wall, path I→J
        is sampled (I·N + J)/N² of a period after its cycle begins.
    rate_hz
        Ping cycles a second, from 20 to 5,000.
    paths
        Where the elements are.

    Returns
    -------
    CrossedVelocity
        Bad water raises nothing: `quality` names the cause, and the quantities are None if there
        is no usable velocity. Dead paths are left out.

    Examples
    --------
    >>> from headrace.scintillation.geometry import Array
    >>> from headrace.simulate.moving_screens import level_record
    >>> paths = CrossedPaths(Array((0.035, 0.035, 0.035)), 6.0, trailing_m=0.2, face_m=0.01)
    >>> record = level_record("pier", paths.positions_m, 200, 30, seed=1, speed_m_s=2)
    >>> print(f"{solve_crossed(record.amplitudes, 200, paths).axial.value:.1f} m/s")
    2.0 m/s
    """
    table = _checked(amplitudes, rate_hz, paths)
    if len(table) < checks.SHORTEST_S * rate_hz:
        return _unusable(checks.too_short(len(table) / rate_hz))
    record, quality = _heard(table, rate_hz, paths)
    if record is None:
        return _unusable(quality)
    guess = first_guess(record, paths.positions_m)
    if not guess.contrast > LEAST_CONTRAST:
        return _unusable(quality, checks.no_drift(record, paths), fits_array=False)
    try:
        fit = fit_layers(record, paths, guess)
    except np.linalg.LinAlgError:
        return _unusable(quality, checks.no_drift(record, paths), fits_array=False)
    if (misfit := checks.check_misfit(fit.best)).level == "warning":
        return _unusable(quality, misfit, fits_array=False)
    findings = [checks.check_shared_signal(fit.best), checks.check_length(fit.best)]
    return _measured(fit, worst([quality, misfit, *findings]))


def _checked(amplitudes: ArrayLike, rate_hz: float, paths: CrossedPaths) -> NDArray[np.generic]:
    require_within("The ping rate", rate_hz, *_RATES_HZ, "Hz")
    table, count = np.asarray(amplitudes), paths.elements
    if table.shape[1:] != (count, count):
        raise InputError(
            f"The amplitudes have the shape {table.shape}. With {count} elements on each wall, "
            f"give an array of the shape (cycles, {count}, {count}), by sender and receiver."
        )
    require_within("The number of ping cycles", len(table), 0, _MOST_CYCLES)
    return table


def _heard(
    table: NDArray[np.generic], rate_hz: float, paths: CrossedPaths
) -> tuple[Transform | None, Quality]:
    """The transform of the paths that are alive, unless too few are."""
    ends = [(i, j) for i in range(paths.elements) for j in range(paths.elements)]
    mended = {end: condition(table[:, *end], rate_hz) for end in ends}
    dead = {end: cause for end, cause in mended.items() if isinstance(cause, str)}
    series = {end: path for end, path in mended.items() if isinstance(path, PathSeries)}
    if (quality := checks.check_paths(dead, paths)).level == "warning":
        return None, quality
    record = transform(series, paths.elements, rate_hz)
    related = checks.related_paths(record)
    if not related.any():
        return None, worst([quality, checks.NOISE])
    if not related.all():
        dead |= {end: checks.UNRELATED for end, ok in zip(series, related, strict=True) if not ok}
        if (quality := checks.check_paths(dead, paths)).level == "warning":
            return None, quality
        series = {end: path for end, path in series.items() if end not in dead}
        record = transform(series, paths.elements, rate_hz)
    return record, worst([quality, checks.check_record(series, record)])


def _unusable(*findings: Quality, fits_array: bool = True) -> CrossedVelocity:
    return CrossedVelocity(None, None, None, worst(findings), fits_array=fits_array)


def _measured(fit: LayerFit, quality: Quality) -> CrossedVelocity:
    record, paths = fit.best.likelihood.record, fit.best.likelihood.paths
    walls, slopes = average_over_walls(fit), uncertainty.velocity_slopes(fit)
    means = walls.velocities_m_s @ par.THICKNESS
    mean, gradient = complex(means.mean()), slopes @ par.THICKNESS
    speed_m_s = abs(mean)
    axial, speed, angle = (
        uncertainty.errors_of(fit, x)
        for x in (gradient.real, (gradient / mean).real * speed_m_s, (gradient / mean).imag)
    )
    misplacement = uncertainty.Misplacement(fit)
    trailing, disagreement = GOOD, 0.0
    if paths.trailing_m:
        trailing, disagreement = checks.check_trailing(
            *misplacement.trailing_error_m(), paths.trailing_m
        )
    unseen = math.hypot(axial.prior, means.real.std()) / abs(mean.real)
    model_u95 = math.hypot(uncertainty.model_u95(fit, unseen), disagreement)
    whole = math.hypot(K95 * axial.random, model_u95 * mean.real) / speed_m_s
    return CrossedVelocity(
        speed=Quantity(speed_m_s, K95 * speed.random, "m/s"),
        angle=Quantity(math.degrees(cmath.phase(mean)), math.degrees(K95 * angle.random), "deg"),
        axial=Quantity(mean.real, K95 * axial.random, "m/s"),
        quality=worst([quality, trailing, checks.check_precision(whole, paths)]),
        model_u95=model_u95,
        profile=profile.profile_across(fit, walls, slopes.real),
        wakes=profile.find_wakes(fit, walls.median),
        wall_layers=profile.find_wall_layers(walls.median, paths.length_m),
        sensitivities=misplacement.sensitivities(gradient.real / mean.real),
        paths_used=tuple((int(i), int(j)) for i, j in record.ends),
        used_s=record.usable_s,
    )
