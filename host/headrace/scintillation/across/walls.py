"""The average of the fit over every pair of wall layers that the water may have.

A path hardly hears the water near its ends. So a record may rule out a layer of 0.2 m and say
nothing between none and 0.1 m, which differ by 0.4 % of the mean in a bay of 6 m. Neither the most
probable thickness nor the curvature there describes such a posterior, so it is summed on a grid.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from headrace.core.arrays import Floats
from headrace.core.wall_law import strip_means
from headrace.scintillation.across import parameters as par
from headrace.scintillation.across.fit import LayerFit
from headrace.scintillation.across.spectra import Complexes

# Assumed equally likely: from a layer that has just begun at a bell mouth to a fully grown one.
_THICKNESSES_M = np.geomspace(0.005, 1.5, 100)
_POWERS = np.linspace(0, 0.28, 29)  # to beyond four standard deviations of their prior
_SAMPLES = 200


@dataclass(frozen=True, eq=False)
class WallAverage:
    """Equally likely samples of the wall layers.

    Each has the best `parameters` for its walls, and the layers' velocity as x + iy.
    """

    parameters: Floats
    velocities_m_s: Complexes

    @property
    def median(self) -> Floats:
        """The median of each parameter."""
        return np.asarray(np.median(self.parameters, axis=0))


def average_over_walls(fit: LayerFit) -> WallAverage:
    """Sample the walls by their marginal likelihood, taken as Gaussian in the layers' ln speed."""
    length_m = fit.prior.length_m
    response = fit.fisher[par.SPEED] @ fit.covariance
    curvature = fit.fisher[par.SPEED, par.SPEED] - response @ fit.fisher[:, par.SPEED]
    fitted = fit.best.layers.log_speed - fit.best.parameters[par.SPEED]
    slope = fit.score[par.SPEED] - response @ fit.gradient + curvature @ fitted

    # By power, thickness and layer. The layers are symmetric about the middle of the bay.
    shares = _THICKNESSES_M[:, None] / length_m
    near = np.log(strip_means(par.EDGES, shares, _POWERS[:, None, None]))
    far = near[..., ::-1]
    first, second = (np.sum(x * (slope - x @ curvature / 2), axis=-1) for x in (near, far))
    log_posterior = first[..., None] + second[:, None] - near @ curvature @ far.mT
    logs = np.log(_THICKNESSES_M)
    log_posterior += par.SCALARS["wall_contrast"].log_density((logs - logs[:, None]) / 2)
    log_posterior += par.SCALARS["wall_power"].log_density(_POWERS)[:, None, None]

    quantiles = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    chosen = np.searchsorted(np.cumsum(special.softmax(log_posterior)), quantiles)
    power, i, j = np.unravel_index(chosen, log_posterior.shape)
    slowed = near[power, i] + far[power, j] - fitted
    parameters = fit.best.parameters - slowed @ response
    parameters[:, par.WALLS] = np.column_stack(
        [(logs[i] + logs[j]) / 2, (logs[j] - logs[i]) / 2, _POWERS[power]]
    )
    layers = par.layers_of(parameters, length_m)
    return WallAverage(parameters, np.exp(layers.log_speed + 1j * layers.angle_rad))
