"""The prior over the parameters.

The profiles of ln Cn² and ln speed are Gaussian processes. How rough they are, over what length,
and how far slow water goes with strong turbulence, are learnt from the record itself by maximising
its marginal likelihood (empirical Bayes). So even water gets a smooth profile and a narrow
interval, and a row of wakes gets the freedom that it needs.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

from headrace.core.arrays import Floats
from headrace.scintillation.across import parameters as par
from headrace.scintillation.across.parameters import Normal

# The texture: ln sd of ln Cn², ln sd of the rest of ln speed, ln of their length in m, and the
# regression of ln speed on ln Cn². A wake 11 % deep with three times the Cn² has one of −0.1.
_TEXTURE = (
    Normal(math.log(0.4), 1.0),
    Normal(math.log(0.02), 1.0),
    Normal(math.log(0.4), 0.5),
    Normal(-0.07, 0.05),
)
_TEXTURE_REACH = 3.0  # in standard deviations
# Assumed standard deviations of the parts that every profile may have, whatever its texture.
_LEVEL = (10.0, 1.0)  # ln Cn² and ln speed
_BROAD = (0.5, 0.1)  # the same, changing over the whole width
_WALL_STRENGTH = 0.7  # of ln Cn² at a wall, which falls to 1/e within the next
_WALL_STRENGTH_M = 0.25
# The texture is strongest within `_ENVELOPE_M` of where the profiles change, and has `_CALM` of its
# variance elsewhere. It fades near the walls, whose slow water the wall law is to explain. These
# were tuned on seeds 0 to 4 of the benchmark's waters.
_ENVELOPE_M = 0.35
_CALM = 0.15
_WALL_FADE = 0.8
_WALL_FADE_M = 0.6
_SEARCH_STEP, _SEARCH_ITERATIONS = 1e-3, 6  # a finer search for the texture changes nothing
_NUGGET = 1e-4  # keeps the covariance invertible
_LEAST_INFORMATION = 0.05  # directions that the record tells less about are left out in learning
# Gusts and decay blur the pattern and also shift its phase, by an amount that theory gives. The fit
# keeps to that amount, since a free one passes the model's small errors on to the speed. It is set
# free if the record shows so many deviations less, counting the error of the model's own series.
_FREE_SHIFT = Normal(0.8, 0.5)
_SHIFT_DEVIATIONS, _SHIFT_MODEL_SD = 3.0, 0.1


@dataclass(frozen=True, eq=False)
class Prior:
    """A Gaussian over all the parameters.

    `texture` is in standard deviations of its own prior, and `envelope` scales it in each layer.
    """

    mean: Floats
    sd: Floats
    length_m: float
    texture: Floats
    envelope: Floats

    @classmethod
    def about(cls, speed_m_s: float, angle_rad: float, paths: int, length_m: float) -> "Prior":
        """The prior for so many paths, in water of roughly this speed and direction."""
        layers = len(par.SHARES)
        each = [Normal(0, 1)] * layers + [Normal(math.log(speed_m_s), 1)] * layers
        each += [*par.SCALARS.values(), *[par.GAIN] * paths, *[par.PATH_NOISE] * paths]
        each += [*par.NOISES, par.CROSSTALK]
        mean, sd = np.array(each).T
        mean[par.INDEX["angle_rad"]] = angle_rad
        return cls(mean, sd, length_m, np.zeros(len(_TEXTURE)), np.ones(layers))

    @property
    def is_shift_free(self) -> bool:
        """Whether the record has refuted the theory's phase shift."""
        return bool(self.sd[par.INDEX["shift"]] == _FREE_SHIFT.sd)

    def precision(self) -> Floats:
        """The inverse of the covariance."""
        precision = np.diag(self.sd**-2)
        precision[par.PROFILES, par.PROFILES] = np.linalg.inv(self._profiles(self.texture))
        return precision

    def learnt(self, parameters: Floats, score: Floats, fisher: Floats) -> "Prior":
        """The prior whose texture best explains a log-likelihood of this slope and curvature."""
        placed = replace(self, envelope=_envelope(parameters, self.length_m))
        own, rest = par.PROFILES, slice(par.PROFILES.stop, None)
        natural = score + fisher @ (parameters - self.mean)
        through = np.linalg.solve(
            fisher[rest, rest] + np.diag(self.sd[rest] ** -2), fisher[rest, own]
        )
        values, vectors = np.linalg.eigh(fisher[own, own] - fisher[own, rest] @ through)
        told = values > _LEAST_INFORMATION
        # The record is as good as `observed` = `design`ᵀ·profiles + noise of unit variance.
        design = vectors[:, told] * np.sqrt(values[told])
        observed = (natural[own] - natural[rest] @ through) @ design / values[told]

        def cost(texture: Floats) -> float:
            covariance = np.eye(len(observed)) + design.T @ placed._profiles(texture) @ design
            root = np.linalg.cholesky(covariance)
            white = linalg.solve_triangular(root, observed, lower=True, check_finite=False)
            return float(np.log(np.diag(root)).sum() + (white @ white + texture @ texture) / 2)

        best = optimize.minimize(
            cost,
            self.texture,
            method="L-BFGS-B",
            bounds=[(-_TEXTURE_REACH, _TEXTURE_REACH)] * len(_TEXTURE),
            options={"eps": _SEARCH_STEP, "ftol": _SEARCH_STEP, "maxiter": _SEARCH_ITERATIONS},
        )
        return replace(placed, texture=best.x)

    def with_shift_judged(self, parameters: Floats, score: Floats, fisher: Floats) -> "Prior":
        """This prior, with the phase shift set free if the record refutes the theory's."""
        index, mean, sd = par.INDEX["shift"], self.mean.copy(), self.sd.copy()
        mean[index], sd[index] = _FREE_SHIFT
        free = replace(self, mean=mean, sd=sd)
        precision = free.precision()
        covariance = np.linalg.inv(fisher + precision)[index]
        found = parameters[index] + covariance @ (score - precision @ (parameters - free.mean))
        limit = _SHIFT_DEVIATIONS * math.sqrt(covariance[index] + _SHIFT_MODEL_SD**2)
        return free if found < par.SCALARS["shift"].mean - limit else self

    def _profiles(self, texture: Floats) -> Floats:
        """The covariance of ln Cn² and ln speed over the layers."""
        mean, sd = np.array(_TEXTURE).T
        log_rough, log_uneven, log_length, regression = mean + sd * texture
        stations_m = par.SHARES * self.length_m
        apart_m = np.abs(stations_m[:, None] - stations_m)
        scaled = math.sqrt(3) * apart_m / math.exp(log_length)
        matern = (1 + scaled) * np.exp(-scaled) + _NUGGET * np.eye(len(stations_m))
        matern *= np.outer(self.envelope, self.envelope)
        broad = np.exp(-2 * (apart_m / self.length_m) ** 2)
        walls = np.exp(-np.stack([stations_m, self.length_m - stations_m]) / _WALL_STRENGTH_M)
        rough = math.exp(2 * log_rough) * matern
        strength = _LEVEL[0] ** 2 + _BROAD[0] ** 2 * broad + _WALL_STRENGTH**2 * walls.T @ walls
        speed = _LEVEL[1] ** 2 + _BROAD[1] ** 2 * broad + math.exp(2 * log_uneven) * matern
        return np.block(
            [
                [strength + rough, regression * rough],
                [regression * rough, speed + regression**2 * rough],
            ]
        )


def _envelope(parameters: Floats, length_m: float) -> Floats:
    """How rough each layer's surroundings are, from the profiles' slopes; about 1 on average."""
    stations_m = par.SHARES * length_m
    near = np.exp(-(((stations_m[:, None] - stations_m) / _ENVELOPE_M) ** 2) / 2) * par.THICKNESS
    profiles = [parameters[par.STRENGTH], parameters[par.SPEED] / _TEXTURE[-1].mean]
    slopes = np.gradient(profiles, stations_m, axis=1)
    slopes -= np.median(slopes, axis=1, keepdims=True)
    energy = near @ np.sum(slopes**2, axis=0) / near.sum(axis=1)
    share = energy / (energy @ par.THICKNESS + np.finfo(float).tiny)
    from_wall_m = np.minimum(stations_m, length_m - stations_m)
    fade = 1 - _WALL_FADE * np.exp(-((from_wall_m / _WALL_FADE_M) ** 2))
    return np.asarray(np.sqrt(_CALM + (1 - _CALM) * share) * fade)
