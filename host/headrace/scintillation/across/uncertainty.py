"""How well the fit knows the mean velocity, and how that depends on where the elements are."""

import math
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import K95
from headrace.scintillation.across import parameters as par
from headrace.scintillation.across.fit import LayerFit
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.spectra import Complexes
from headrace.scintillation.across.velocity import Sensitivities

_STRETCHES = 20  # of the record, whose scatter checks the random error that theory gives

# The model term, tuned as docs/validation/crossed.md says. Each part is at 95 %.
_CORE_U95 = 0.003
_WALL_U95_M = 0.012  # of displacement, for wall layers that do not follow a power law
_USUAL_MISFIT = 0.06
_MISFIT_U95 = 0.08  # per unit of misfit beyond the usual
_GUSTS_U95 = 1.0  # per unit of the gusts' mean square; gusts of 7 % made lenses read 0.5 % high
# Unresolved ribs biased a triangle alone by up to half of the fitted gusts. An array that is
# longer along the flow resolves more: one of 0.2 m keeps 7 % of this term.
_UNRESOLVED_U95 = 0.5
_TRIANGLE_SPAN_M = 0.04
_RESOLUTION_POWER = 1.64
# Behind a grid, gusts along the flow are taken to be at least this many times those across it.
# Ribs 0.3 m apart biased sixteen paths by up to two thirds of the excess.
_USUAL_GUST_RATIO = 1.1
_EXCESS_GUSTS_U95 = 0.65
# The fit smooths a narrow wake, so its slopes show only about a third of the bias within layers.
_WITHIN_LAYERS_FACTOR = 3.0
_BENDS_U95 = 0.07  # per unit of the second differences' mean product; from ribs 0.5 m apart
# Where the flow passes the trailing element by more than a pattern's width, its delays rest on the
# eddies' modelled shape. Tuned on lenses that met the array at up to 30°.
_ASIDE_FROM_M = 0.04
_ASIDE_U95_PER_M = 0.25
# Without element 0 or 1, the triangle's scale rests on the eddies' modelled shape, and erred by
# up to this many times what chance explains. The speed's error grew by as much.
_BROKEN_TRIANGLE_FACTOR = 2.0


@dataclass(frozen=True)
class Errors:
    """Standard errors: `random` from the record's finite length, `prior` for what it cannot see."""

    random: float
    prior: float


def velocity_slopes(fit: LayerFit) -> Complexes:
    """The derivatives of the velocity, as x + iy, by parameter and layer."""
    layers = fit.best.layers
    slopes = par.layer_slopes(fit.best.parameters, fit.prior.length_m)
    velocity = np.exp(layers.log_speed + 1j * layers.angle_rad)
    derivatives = np.zeros((len(fit.fisher), len(velocity)), complex)
    derivatives[par.WATER] = velocity * (slopes.log_speed + 1j * slopes.angle_rad)
    return derivatives


def errors_of(fit: LayerFit, gradient: Floats) -> Errors:
    """The errors of a quantity that has this gradient in the parameters."""
    influence = fit.covariance @ gradient
    expected = float(influence @ fit.fisher @ influence)
    unseen = max(float(influence @ gradient) - expected, 0.0)
    return Errors(math.sqrt(max(expected, _scatter(fit, influence))), math.sqrt(unseen))


def _scatter(fit: LayerFit, influence: Floats) -> float:
    """A quantity's variance, from the scatter of its score over stretches of the record.

    `influence` is its change with the score of each parameter. Theory takes the pattern for
    Gaussian and the flow for steady. This sandwich estimate needs neither.
    """
    best, spectra = fit.best, fit.best.likelihood.spectra
    packed = (fit.jacobian @ influence.astype(np.float32)).reshape(best.residual.shape)
    forms = ((1 + 1j) * packed + (1 - 1j) * packed.mT) / 2
    forms = (
        best.whitener.conj().mT
        @ forms
        @ best.whitener
        * np.sqrt(best.likelihood.weights)[:, None, None]
    )
    scores = np.zeros(_STRETCHES)
    for form, coefficients in zip(forms, spectra.coefficients, strict=True):
        in_time = np.fft.ifft(coefficients, axis=0)
        each = (in_time.conj() * (in_time @ form.T)).sum(axis=1).real
        stretch = np.arange(len(each)) * _STRETCHES // len(each)
        scores += np.bincount(stretch, each - each.mean(), _STRETCHES)
    return float(scores @ scores) * _STRETCHES / (_STRETCHES - 1)


def model_u95(fit: LayerFit, unseen: float) -> float:
    """The systematic error at 95 %, as a share of the speed.

    `unseen` is the standard error, as such a share, that the priors leave.
    """
    misfit = max(fit.best.misfit() - _USUAL_MISFIT, 0)
    return _widening(fit) * math.hypot(
        _CORE_U95,
        _WALL_U95_M / fit.prior.length_m,
        K95 * unseen,
        _MISFIT_U95 * misfit,
        _GUSTS_U95 * np.exp(2 * fit.best.layers.log_gusts) @ par.THICKNESS,
        max(_short_array_u95(fit), _excess_gusts_u95(fit)),
        _within_layers_u95(fit),
        _aside_u95(fit),
    )


def _widening(fit: LayerFit) -> float:
    """The factor on an error for a triangle that has lost element 0 or 1 on both walls."""
    is_whole = np.isin([0, 1], fit.best.likelihood.record.ends).all()
    return 1.0 if is_whole else _BROKEN_TRIANGLE_FACTOR


def _short_array_u95(fit: LayerFit) -> float:
    """The allowance for wakes that a short array takes for gusts, though they bias the mean."""
    best = fit.best
    along = np.exp(-1j * np.median(best.layers.angle_rad))
    baselines = best.likelihood.grid.baselines
    span_m = np.abs(((baselines.receivers_m - baselines.senders_m) * along).real).max() / 2
    share = min(_TRIANGLE_SPAN_M / span_m, 1) ** _RESOLUTION_POWER
    return float(_UNRESOLVED_U95 * share * np.exp(best.layers.log_gusts) @ par.THICKNESS)


def _aside_u95(fit: LayerFit) -> float:
    """The allowance for a trailing element that stands aside from the flow past element 1."""
    best = fit.best
    ends, positions_m = best.likelihood.record.ends, best.likelihood.paths.positions_m
    if ends.max() < 3:
        return 0.0
    trailing_m = (positions_m[3] @ [1, 1j]) * np.exp(-1j * np.median(best.layers.angle_rad))
    return _ASIDE_U95_PER_M * max(abs(float(trailing_m.imag)) - _ASIDE_FROM_M, 0)


def _excess_gusts_u95(fit: LayerFit) -> float:
    """The allowance for wakes that no array resolves. They look like gusts along the flow alone.

    The ratio of the two kinds of gust is taken one standard error low, so that chance does not
    widen the interval. A spread of speeds also shifts the phase; a blur that does not is no wake.
    """
    best, contrast = fit.best, np.zeros(len(fit.fisher))
    contrast[[par.INDEX["log_gusts"], par.INDEX["log_cross_gusts"]]] = 1, -1
    ratio = math.exp(contrast @ best.parameters - math.sqrt(contrast @ fit.covariance @ contrast))
    excess = math.sqrt(max(1 - (_USUAL_GUST_RATIO / ratio) ** 2, 0))
    gusts = np.exp(best.layers.log_gusts) * best.layers.shift.clip(0, 1)
    return float(_EXCESS_GUSTS_U95 * excess * gusts @ par.THICKNESS)


def _within_layers_u95(fit: LayerFit) -> float:
    """The allowance for weighting by the turbulence, which remains within each layer.

    That bias is the covariance of ln speed and ln Cn² in a layer: a twelfth of the product of their
    changes. Wakes only two or three layers apart show in the second differences instead.
    """
    speed, strength = fit.best.parameters[par.SPEED], fit.best.parameters[par.STRENGTH]
    changes = np.gradient(speed, par.SHARES) * np.gradient(strength, par.SHARES) * par.THICKNESS**2
    bends = np.diff(speed, 2) * np.diff(strength, 2)
    return max(
        _WITHIN_LAYERS_FACTOR * abs(float(changes @ par.THICKNESS)) / 12,
        _BENDS_U95 * abs(float(bends @ par.THICKNESS[1:-1])),
    )


class Misplacement:
    """What the fit would do if the elements were elsewhere, and what the record says of that."""

    def __init__(self, fit: LayerFit) -> None:
        self._fit = fit
        self._paths: CrossedPaths = fit.best.likelihood.paths
        self._columns = fit.best.element_columns()
        self._coupling = (fit.jacobian.T @ self._columns).astype(float)

    def sensitivities(self, gradient: Floats) -> Sensitivities:
        """The sensitivities of a quantity with this gradient in the parameters."""
        each = (-gradient @ self._fit.covariance @ self._coupling).reshape(2, -1, 2)
        positions_m = self._paths.positions_m
        turned = (positions_m @ [[0, 1], [-1, 0]]) * math.radians(1) / 2
        longer = positions_m[:3] / np.mean(self._paths.array.spacings_m)
        return Sensitivities(
            trailing_per_m=float(each.ravel() @ self._trailing_move()),
            spacing_per_m=float(np.sum(each[:, :3] * longer)),
            twist_per_deg=float(np.sum((each[1] - each[0]) * turned)),
            elements_per_m=each,
        )

    def trailing_error_m(self) -> tuple[float, float]:
        """How much further along x the record puts element 3, with its standard error."""
        fit, move = self._fit, self._trailing_move()
        column = self._columns @ move.astype(np.float32)
        coupling = self._coupling @ move
        information = float(column @ column) - coupling @ fit.covariance @ coupling
        if not information > 0:
            return 0.0, math.inf
        score = fit.best.score(column[:, None])[0] - coupling @ fit.covariance @ fit.gradient
        return float(score / information), _widening(fit) / math.sqrt(information)

    def _trailing_move(self) -> Floats:
        tilt = math.radians(self._paths.array.tilt_deg)
        move = np.zeros((2, self._paths.elements, 2))
        move[:, 3:] = math.cos(tilt), math.sin(tilt)
        return move.ravel()
