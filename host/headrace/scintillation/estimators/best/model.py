"""The correlations that a drifting pattern of eddies gives, and their derivatives.

Lengths are in mean element spacings and times in ping cycles. A pair of elements r apart sees

    C(τ) = Σ aᵢ · exp(−((τ − p·r)² + (m·r)²) / σᵢ²)

The free sum over scales σᵢ stands for any radial shape. p sets the delays, and m, which is normal
to the flow, how far the peaks fall. The velocity V is the one with p·V = 1 and m·V = 0, whatever
the ellipse of the contours. `GAINS` are the logarithms of the gains of elements 1 and 2, and `ZOOM`
that of a factor on every σᵢ.

Real water departs from that in ways that `DEPARTURES` index. They are all zero for a frozen,
self-similar pattern:

- `SPREAD`: twice the variance of the speed along the path, over the square of its mean;
- `SWEEP`: the same for the velocity across the flow;
- `DECAY`: the rate at which eddies of every size die, as exp(−λ|τ|);
- `TURNOVER`: the same as exp(−λτ²), where lifetimes grow as size^(2/3);
- `TWIST` and `FLARE`: how the ellipse's shear and stretch change with the logarithm of the scale.
"""

from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.level.curves import FIRST, LAGS, SECOND, SKEW

SLOWNESS, ACROSS, GAINS, ZOOM = slice(0, 2), slice(2, 4), slice(4, 6), 6
GEOMETRY = slice(0, 4)
FROZEN = (0, 1, 2, 3, 4, 5, 6)
DEPARTURES = SPREAD, SWEEP, DECAY, TURNOVER, TWIST, FLARE = (7, 8, 9, 10, 11, 12)
UNSTEADY = (SPREAD, SWEEP, DECAY, TURNOVER)
PARAMETERS = len(FROZEN) + len(DEPARTURES)
NEVER_NEGATIVE = np.isin(range(PARAMETERS), UNSTEADY)
#: Without this limit on exp(−x), arithmetic on subnormal numbers takes most of the time.
LARGEST_EXPONENT = 60
#: Kolmogorov's law: an eddy's lifetime grows as its size to this power.
_LIFETIME_POWER = 2 / 3

# The three autocorrelations have one shape, so four curves serve six rows.
_CURVE_OF_ROW = np.array([0, 0, 0, 1, 2, 3])
_TIMES: Floats = LAGS + SKEW[2:, None]
_SQUARES = _TIMES**2
GAIN_POWERS = np.array([(k == FIRST) * 1.0 + (k == SECOND) for k in (1, 2)])


@dataclass(frozen=True)
class Ladder:
    """The scales σᵢ, the scale at which `TWIST` and `FLARE` vanish, and the pairs' separations."""

    scales: Floats
    middle: float
    separations: Floats


class Pattern:
    """The model at one set of parameters. It is linear in the amounts aᵢ."""

    def __init__(self, ladder: Ladder, parameters: Floats) -> None:
        self.parameters = parameters
        self._steps = np.vstack([[0, 0], ladder.separations])
        self._size = np.log(ladder.scales / ladder.middle)[:, None, None]
        self._scales = scales = ladder.scales[:, None, None] * np.exp(parameters[ZOOM])
        self._offset = (self._steps @ parameters[ACROSS])[:, None]
        self._flare = np.exp(parameters[FLARE] * self._size)
        self._across = self._offset * self._flare
        self._along = _TIMES - (
            (self._steps @ parameters[SLOWNESS])[:, None]
            + parameters[TWIST] * self._size * self._offset
        )
        self._turnover_rates = np.exp(-2 * _LIFETIME_POWER * self._size)
        if parameters[NEVER_NEGATIVE].any():
            self._per_along = 1 / (scales**2 + parameters[SPREAD] * _SQUARES)
            self._per_across = 1 / (scales**2 + parameters[SWEEP] * _SQUARES)
            age = (
                parameters[DECAY] * np.abs(_TIMES)
                + parameters[TURNOVER] * self._turnover_rates * _SQUARES
            )
            height = scales**2 * np.sqrt(self._per_along * self._per_across)
        else:
            self._per_along = self._per_across = scales**-2
            age, height = 0, 1
        exponent = self._along**2 * self._per_along + (self._across**2 * self._per_across + age)
        self._shapes = height * np.exp(-np.minimum(exponent, LARGEST_EXPONENT))
        self._gains = np.exp(parameters[GAINS] @ GAIN_POWERS)[:, None]

    def basis(self) -> Floats:
        """The six curves of each scale."""
        return self._rows(self._shapes)

    def derivatives(self, amounts: Floats, free: tuple[int, ...]) -> Floats:
        """The six curves' derivative by each parameter in `free`, which begins with `FROZEN`."""
        along, across = self._along * self._per_along, self._across * self._per_across
        later, wider = 2 * self._shapes * along, -2 * self._shapes * across
        by_along = self._shapes * (along**2 - self._per_along / 2)
        by_across = self._shapes * (across**2 - self._per_across / 2)

        def summed(terms: Floats, factors: Floats | float = 1.0) -> Floats:
            shares = (amounts[:, None, None] * factors).ravel()
            return (shares @ terms.reshape(len(amounts), -1)).reshape(_TIMES.shape)

        total, by_delay, by_size = summed(self._shapes), summed(later), summed(later, self._size)
        by_offset = summed(wider, self._flare) + self.parameters[TWIST] * by_size
        by_zoom = 2 * (total + summed(by_along + by_across, self._scales**2))
        departures = {
            SPREAD: _SQUARES * summed(by_along),
            SWEEP: _SQUARES * summed(by_across),
            DECAY: -np.abs(_TIMES) * total,
            TURNOVER: -_SQUARES * summed(self._shapes, self._turnover_rates),
            TWIST: self._offset * by_size,
            FLARE: self._offset * summed(wider, self._flare * self._size),
        }
        steps = self._steps.T[..., None]
        return np.array(
            [
                *self._rows(steps * by_delay),
                *self._rows(steps * by_offset),
                *(GAIN_POWERS[..., None] * self._rows(total)),
                self._rows(by_zoom),
                *(self._rows(departures[index]) for index in free[len(FROZEN) :]),
            ]
        )

    def _rows(self, curves: Floats) -> Floats:
        return np.asarray(curves[..., _CURVE_OF_ROW, :] * self._gains)


def velocity(parameters: Floats) -> tuple[Floats, Floats]:
    """The velocity, and its derivatives by the parameters of its `GEOMETRY`, p and m.

    >>> velocity(np.array([4.0, 1.0, 0.0, 3.0]))[0].tolist()
    [0.25, 0.0]
    """
    inverse = np.asarray(np.linalg.inv(parameters[GEOMETRY].reshape(2, 2)), float)
    return inverse[:, 0], np.asarray(-np.kron(inverse, inverse[:, 0]), float)
