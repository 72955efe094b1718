"""One crossed level's velocity, from the amplitudes of all its paths."""

import cmath
import math

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.errors import InputError, require_within
from headrace.core.quality import GOOD, Quality, caution, warning
from headrace.core.quantity import Quantity
from headrace.scintillation.across import parameters as par
from headrace.scintillation.across import profile, uncertainty
from headrace.scintillation.across.first_guess import first_guess
from headrace.scintillation.across.fit import LayerFit, fit_layers
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.series import condition
from headrace.scintillation.across.spectra import transform
from headrace.scintillation.across.velocity import CrossedVelocity


def solve_crossed(amplitudes: ArrayLike, rate_hz: float, paths: CrossedPaths) -> CrossedVelocity:
    """The plain mean velocity from wall to wall, and the profile across the bay."""
    require_within("The ping rate", rate_hz, 20, 5000, "Hz")
    table, count = np.asarray(amplitudes), paths.elements
    if table.shape[1:] != (count, count):
        raise InputError(f"The amplitudes have the shape {table.shape}.")
    if len(table) < 10 * rate_hz:
        return CrossedVelocity(None, None, None, warning("The record is too short."))
    heard = {end: condition(table[:, *end], rate_hz) for end in np.ndindex(count, count)}
    series = {end: path for end, path in heard.items() if path}
    if len(series) < 4:
        return CrossedVelocity(None, None, None, warning("Too few paths hear anything."))
    record = transform(list(series.values()), np.array(list(series)), count, rate_hz)
    guess = first_guess(record, paths.positions_m)
    if guess.contrast < 10:
        return CrossedVelocity(None, None, None, warning("No drift stands out."))
    try:
        fit = fit_layers(record, paths, guess)
    except np.linalg.LinAlgError:
        return CrossedVelocity(None, None, None, warning("No drift stands out."))
    return _measured(fit, GOOD if len(series) == count**2 else caution("Some paths are dead."))


def _measured(fit: LayerFit, quality: Quality) -> CrossedVelocity:
    layers, slopes = uncertainty.velocity_slopes(fit)
    mean, gradient = complex(layers @ par.THICKNESS), slopes @ par.THICKNESS
    axial, speed, angle = (
        uncertainty.errors_of(fit, x)
        for x in (gradient.real, (gradient / mean).real, (gradient / mean).imag)
    )
    record = fit.best.likelihood.record
    return CrossedVelocity(
        speed=Quantity(abs(mean), 2 * speed.random * abs(mean), "m/s"),
        angle=Quantity(math.degrees(cmath.phase(mean)), math.degrees(2 * angle.random), "deg"),
        axial=Quantity(mean.real, 2 * axial.random, "m/s"),
        quality=quality,
        model_u95=math.hypot(0.004, 2 * axial.prior / mean.real),
        profile=profile.profile_across(fit, layers.real, slopes.real),
        wakes=profile.find_wakes(fit),
        wall_layers=profile.find_wall_layers(fit),
        sensitivities=uncertainty.Placement(fit).sensitivities(gradient.real / mean.real),
        paths_used=tuple((int(i), int(j)) for i, j in record.ends),
        used_s=record.usable / float(record.frequencies_hz[1]),
    )
