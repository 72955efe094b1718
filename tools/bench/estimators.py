"""Bias, error, bound, coverage and time of the three estimators, on every kind of water.

All figures are of the axial velocity, from simulated amplitudes. The interval is the median of a
level's random and systematic errors together, at 95 %. Takes about five minutes.
"""

import functools
import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from headrace.core.arrays import Floats
from headrace.scintillation.estimators.cramer_rao import cramer_rao_covariance
from headrace.scintillation.geometry import Array
from headrace.scintillation.level.blocks import blocks_from_series
from headrace.scintillation.level.curves import Complexes
from headrace.scintillation.level.solve import solve_level
from headrace.scintillation.level.velocity import ESTIMATORS, Estimator
from headrace.simulate.bad_water import SPOILERS, Spoiler, resonance
from headrace.simulate.lateral_profile import WATERS
from headrace.simulate.moving_screens import level_record
from headrace.simulate.phase_screens import PathWater, Wake, screen_record
from headrace.simulate.turbulence import FrozenField, Shape, amplitude_series, flow_coordinates

RATE_HZ = 250.0
DEPTH = 0.05
SHAPES: tuple[Shape, ...] = ("gaussian", "kolmogorov")
SPEEDS_M_S = (0.3, 0.9, 2.0, 3.5, 5.0, 8.5)
_COMPARED: tuple[Estimator, ...] = ("best", "revised")
_RESTLESS: dict[str, Any] = {"gusts": 0.03, "lifetime_s": 0.8}
LENSES: dict[str, dict[str, Any]] = {
    "frozen eddies": {},
    "gusts of 5 %": {"gusts": 0.05},
    "eddies that last 0.2 s": {"lifetime_s": 0.2},
    "shear of 0.7 /s": {"shear_per_s": 0.7},
    "three wakes": {"wakes": (Wake(1.5), Wake(3.0), Wake(4.5)), **_RESTLESS},
    "a pier": {"wakes": (Wake(2.4, 0.45, deficit=0.22, turbulence=6),), **_RESTLESS},
    "wall layers of 0.5 m": {"wall_layer_m": 0.5, **_RESTLESS},
}
BAD_WATERS: dict[str, Spoiler] = {
    **SPOILERS,
    "broad vibration": functools.partial(resonance, hertz=15, width_hz=30, depth=DEPTH),
}


@dataclass(frozen=True)
class Scene:
    """A frozen field and an array in it. `noise` is a fraction of the scintillation."""

    shape: Shape
    speed_m_s: float
    angle_deg: float
    array: Array
    scale_m: float
    axis_ratio: float
    axis_deg: float
    noise: float

    @classmethod
    def drawn(cls, shape: Shape, speed_m_s: float, seed: int) -> "Scene":
        draw = np.random.default_rng([2011, seed]).uniform
        array = Array((0.035, 0.035, 0.035), draw(0, 360))
        field = draw(0.035, 0.06), draw(0.65, 1), draw(-90, 90)
        return cls(shape, speed_m_s, draw(-30, 10), array, *field, 0.05 * 6 ** draw(0, 1))

    @property
    def axial_m_s(self) -> float:
        return self.speed_m_s * math.cos(math.radians(self.angle_deg))

    def field(self, seed: int) -> FrozenField:
        ellipse = {"axis_ratio": self.axis_ratio, "axis_deg": self.axis_deg}
        return FrozenField(seed, shape=self.shape, scale_m=self.scale_m, **ellipse)

    def amplitudes(self, seed: int, duration_s: float) -> Floats:
        flow = self.array.positions_m, self.speed_m_s, self.angle_deg, RATE_HZ, duration_s
        return amplitude_series(self.field(seed), *flow, depth=DEPTH, noise=DEPTH * self.noise)

    def bound(self, duration_s: float) -> float:
        """The axial velocity's least standard deviation, as a fraction, if the shape is known.

        The unknowns are speed, angle, the ellipse, its size, and each element's gain and noise.
        """
        frequencies_hz = (np.arange(96) + 0.5) / 192 * RATE_HZ
        aliases_rad_s = 2 * np.pi * (frequencies_hz + RATE_HZ * np.arange(-2, 2)[:, None]).ravel()

        @functools.cache
        def between_lines(per_speed: float, across_m: tuple[float, ...]) -> Complexes:
            return self.field(0).cross_spectrum(-aliases_rad_s * per_speed, across_m)

        def matrices(change: Floats) -> Complexes:
            faster, turn, shear, wider, longer = change[:5]
            speed_m_s = self.speed_m_s * math.exp(faster)
            x, y = flow_coordinates(self.array.positions_m, self.angle_deg + math.degrees(turn))
            late_s = (x - shear * y) / speed_m_s - np.arange(3) / 3 / RATE_HZ
            per_speed = math.exp(longer) / speed_m_s
            lines = between_lines(per_speed, tuple(y * math.exp(wider)))
            lines = lines * np.exp(1j * aliases_rad_s[:, None, None] * (late_s[:, None] - late_s))
            signal = 2 * np.pi * RATE_HZ * per_speed * lines.reshape(4, -1, 3, 3).sum(axis=0)
            gains, noises = np.exp(change[5:8]), self.noise**2 * np.exp(change[8:])
            return np.asarray(signal * np.outer(gains, gains) + np.diag(noises))

        covariance = cramer_rao_covariance(matrices, np.zeros(11), round(duration_s * RATE_HZ))
        slopes = np.array([1, -math.tan(math.radians(self.angle_deg))])
        return math.sqrt(slopes @ covariance[:2, :2] @ slopes)


@dataclass(frozen=True)
class Trial:
    amplitudes: Floats
    array: Array
    axial_m_s: float
    bound: float = math.nan


@dataclass(frozen=True)
class Outcome:
    """Errors and uncertainties are fractions of the truth, and NaN where there was no answer."""

    estimator: Estimator
    error: float
    u95: float
    model_u95: float
    bound: float
    seconds: float
    good: bool


def solved(trials: Iterable[Trial], estimators: Iterable[Estimator] = ESTIMATORS) -> list[Outcome]:
    outcomes = []
    for trial in trials:
        blocks = blocks_from_series(trial.amplitudes)
        for estimator in estimators:
            began = time.process_time()
            level = solve_level(blocks, RATE_HZ, trial.array, estimator)
            seconds = time.process_time() - began
            axial, truth = level.axial, trial.axial_m_s
            error, u95 = (axial.value / truth - 1, axial.u95 / truth) if axial else (math.nan,) * 2
            figures = error, u95, level.model_u95, trial.bound, seconds
            outcomes.append(Outcome(estimator, *figures, level.quality.level == "good"))
    return outcomes


def frozen_trials(
    shape: Shape, speed_m_s: float, duration_s: float, scenes: int, repeats: int
) -> Iterator[Trial]:
    first = round(1000 * speed_m_s + duration_s) * 1000
    for number in range(first, first + scenes * repeats, repeats):
        scene = Scene.drawn(shape, speed_m_s, number)
        bound = scene.bound(duration_s)
        for seed in range(number, number + repeats):
            yield Trial(scene.amplitudes(seed, duration_s), scene.array, scene.axial_m_s, bound)


def lens_trials(kind: str) -> Iterator[Trial]:
    for seed in range(500, 512):
        scene = Scene.drawn("kolmogorov", 1 + seed % 4 * 2 / 3, seed)
        water = PathWater(scene.speed_m_s, scene.angle_deg, **LENSES[kind])
        record = screen_record(water, scene.array.positions_m, RATE_HZ, 120, seed)
        yield Trial(record.amplitudes, scene.array, record.axial_m_s)


def screen_trials(water: str) -> Iterator[Trial]:
    for seed in range(600, 616):
        scene = Scene.drawn("kolmogorov", 1 + seed % 4 * 2 / 3, seed)
        flow: dict[str, Any] = {"speed_m_s": scene.speed_m_s, "angle_deg": scene.angle_deg}
        positions_m = scene.array.positions_m
        record = level_record(water, positions_m, RATE_HZ, 120, seed, crossed=False, **flow)
        yield Trial(record.amplitudes, scene.array, record.axial_m_s)


def spoiled_trials(kind: str) -> Iterator[Trial]:
    for seed in range(700, 712):
        scene = replace(Scene.drawn(SHAPES[seed % 2], 1.5 + seed % 3, seed), noise=0.1)
        spoiled = BAD_WATERS[kind](
            scene.amplitudes(seed, 120), RATE_HZ, np.random.default_rng(seed)
        )
        yield Trial(spoiled, scene.array, scene.axial_m_s)


def print_header(title: str) -> None:
    print(
        f"\n| {title} | Estimator | Levels | Bias (%) | Rms (%) | Worst (%) | Rms / bound "
        "| Interval (%) | Covered (%) | Good | Good and missed | CPU (ms) |"
    )
    print("|---|---|" + "--:|" * 10)


def print_rows(water: str, outcomes: list[Outcome], shown: Iterable[Estimator] = _COMPARED) -> None:
    for estimator in shown:
        own = [outcome for outcome in outcomes if outcome.estimator == estimator]
        answers = [o for o in own if math.isfinite(o.error)]
        error, bound, good = np.array([(o.error, o.bound, o.good) for o in answers]).T
        interval = np.array([math.hypot(o.u95, o.model_u95) for o in answers])
        missed = np.abs(error) > interval
        cells = [
            water if estimator == "best" else "",
            estimator,
            f"{len(answers)}" + (f" of {len(own)}" if len(answers) < len(own) else ""),
            f"{100 * error.mean():+z.2f}",
            f"{100 * np.sqrt(np.mean(error**2)):.2f}",
            f"{100 * np.abs(error).max():.1f}",
            f"{np.sqrt(np.mean((error / bound) ** 2)):.2f}",
            f"{100 * np.median(interval):.1f}",
            f"{100 * np.mean(~missed):.0f}",
            f"{good.sum():.0f}",
            f"{good @ missed:.0f}",
            f"{1000 * np.mean([o.seconds for o in own]):.0f}",
        ]
        print("|", " | ".join("–" if cell == "nan" else cell for cell in cells), "|", flush=True)


def main() -> None:
    print_header("Moving screens")
    for water in WATERS:
        print_rows(water, solved(screen_trials(water), _COMPARED))
    print_header("Lenses")
    for kind in LENSES:
        print_rows(kind, solved(lens_trials(kind), _COMPARED))
    print_header("Frozen field")
    for shape in SHAPES:
        in_range = []
        for speed_m_s in SPEEDS_M_S:
            outcomes = solved(frozen_trials(shape, speed_m_s, 120, 16, 3))
            print_rows(f"{shape.title()}, {speed_m_s:g} m/s", outcomes)
            in_range += outcomes if 0.9 <= speed_m_s <= 5 else []
        print_rows(f"**{shape.title()}, 0.9 to 5 m/s**", in_range, ESTIMATORS)
    short = (trial for shape in SHAPES for trial in frozen_trials(shape, 2, 30, 10, 4))
    print_rows("Both, 2 m/s, 30 s", solved(short, _COMPARED))
    print_header("Bad water")
    for kind in BAD_WATERS:
        print_rows(kind, solved(spoiled_trials(kind), _COMPARED))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
