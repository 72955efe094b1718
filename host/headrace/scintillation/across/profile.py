"""The fitted layers as a profile across the bay, with the wakes and wall layers in it."""

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import K95
from headrace.scintillation.across import parameters as par
from headrace.scintillation.across.fit import LayerFit
from headrace.scintillation.across.velocity import MeasuredWake, ProfileAcross, WallLayer
from headrace.scintillation.across.walls import WallAverage

_STATIONS = 60  # in the reported profile
_FINE = np.linspace(0, 1, 601)  # shares of the width at which wakes are sought
_SHALLOWEST_WAKE = 0.04  # even water's fitted profile ripples by up to half of this
_WAKE_DEVIATIONS = 3.0  # standard errors of the speed, by which a wake must stand out
_WAKE_REACH = 0.25  # of the width: how far to each side the water beside a wake is sought
_THINNEST_WALL_M = 0.15  # a path hardly hears the water any closer to its ends


def profile_across(fit: LayerFit, walls: WallAverage, slopes: Floats) -> ProfileAcross:
    """Resample to equal layers. `slopes` are the derivatives of the layers' axial velocity."""
    edges = np.linspace(0, 1, _STATIONS + 1)
    shares = (edges[1:] + edges[:-1]) / 2
    weights = np.array([np.interp(shares, par.SHARES, unit) for unit in np.eye(len(par.SHARES))])
    axial_m_s = walls.velocities_m_s.real.mean(axis=0)
    velocity_m_s, slopes = axial_m_s @ weights, slopes @ weights
    velocity_m_s += axial_m_s @ par.THICKNESS - velocity_m_s.mean()
    strength = np.exp(fit.best.layers.log_strength @ weights)
    variance = np.sum(slopes * (fit.covariance @ slopes), axis=0) + np.var(
        walls.velocities_m_s.real @ weights, axis=0
    )
    return ProfileAcross(
        station_m=shares * fit.prior.length_m,
        velocity_m_s=velocity_m_s,
        turbulence=strength / np.median(strength),
        velocity_u95_m_s=K95 * np.sqrt(variance),
    )


def find_wakes(fit: LayerFit, parameters: Floats) -> tuple[MeasuredWake, ...]:
    """The dips in the speed that stand out from its uncertainty, the wall layers aside."""
    from scipy.signal import find_peaks  # Slow to load, and a parallel run does without it.

    slowness = -np.interp(_FINE, par.SHARES, parameters[par.SPEED])
    sd = np.interp(_FINE, par.SHARES, np.sqrt(np.diag(fit.covariance)[par.SPEED]))
    _, found = find_peaks(
        slowness,
        prominence=np.maximum(_SHALLOWEST_WAKE, _WAKE_DEVIATIONS * sd),
        width=0,
        wlen=round(2 * _WAKE_REACH * len(_FINE)),
    )
    step_m = fit.prior.length_m * _FINE[1]
    return tuple(
        MeasuredWake(
            float(step_m * (left + right) / 2), float(-np.expm1(-depth)), float(step_m * width)
        )
        for left, right, depth, width in zip(
            found["left_ips"],
            found["right_ips"],
            found["prominences"],
            found["widths"],
            strict=True,
        )
    )


def find_wall_layers(parameters: Floats, length_m: float) -> tuple[WallLayer, ...]:
    """The wall layers that are thick enough to have been measured."""
    power = max(float(parameters[par.INDEX["wall_power"]]), 0.0)
    thicknesses_m = (float(x[0]) for x in par.wall_thicknesses_m(parameters))
    return tuple(
        WallLayer(station_m, thickness_m, thickness_m * power / (1 + power))
        for station_m, thickness_m in zip((0.0, length_m), thicknesses_m, strict=True)
        if thickness_m >= _THINNEST_WALL_M
    )
