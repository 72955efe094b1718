"""Velocity-area on analytic flows sampled as a side-looking ADCP samples them.

Cells are 0.5 m long, begin 1.3 m from the near bank and end 6 % short of the far one, at five
levels. A * marks a flow that is not in the solver's catalogue of layers.
The baseline is the area times the plain mean of the cells.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.section import Channel
from headrace.velocity_area.points import Accuracy, integrate_points

LEVELS = np.array([0.15, 0.33, 0.5, 0.67, 0.85])
SECTIONS = (10, 3, 0), (20, 4, 0), (8, 3, 1.5)
EXPONENTS = 5.3, 7, 9.6
NOISY_RUNS = 4
EXACT = Accuracy(velocity=0, width_m=0, height_m=0)
TURNS = (np.arange(600) + 0.5) / 600 * np.pi
SHARES, WEIGHTS = np.sin(TURNS / 2) ** 2, np.sin(TURNS) / np.sin(TURNS).sum()


@dataclass(frozen=True)
class Spot:
    """Places at shares `s` of the way across their level and `h` of the way up."""

    section: Channel
    s: Floats
    h: Floats

    @property
    def width_m(self) -> Floats:
        return self.section.width_at(self.h * self.section.depth_m)

    @property
    def station_m(self) -> Floats:
        return (self.section.stations_m[-1] - self.width_m) / 2 + self.s * self.width_m

    @property
    def inward(self) -> Floats:
        """From 0 at a bank to 1 in the middle."""
        return 1 - np.abs(2 * self.s - 1)

    @property
    def depth(self) -> Floats:
        """The local depth, as a share of the greatest."""
        return self.section.depth_at(self.station_m) / self.section.depth_m

    @property
    def above_bed(self) -> Floats:
        return np.maximum(self.h - 1 + self.depth, 0)


def logarithmic(share: Floats, n: float) -> Floats:
    return np.log1p(share * float(np.exp(n + 1)))


Flow = Callable[[Spot, float], Floats]
FLOWS: dict[str, Flow] = {
    "Power laws, pointed": lambda p, n: (p.inward * p.h) ** (1 / n),
    "Power laws, round": lambda p, n: (p.s * (1 - p.s) * p.h) ** (1 / n),
    "Logarithmic": lambda p, n: logarithmic(p.inward, n) * logarithmic(p.h, n),
    "Sine across*": lambda p, n: (np.sin(np.pi * p.s) * p.h) ** (1 / n),
    "Skewed by 25 %*": lambda p, n: (p.inward * p.h) ** (1 / n) * (0.875 + p.s / 4),
    "Dip at the surface*": lambda p, n: (p.inward * p.h) ** (1 / n) * (1 - 0.12 * p.h**2),
    "Layer of 1/8 width, mostly blanked": lambda p, n: (
        (np.minimum(4 * p.inward, 1) * p.h) ** (1 / n)
    ),
    "Layer of 0.5 m, seen by no cell": lambda p, n: (
        (np.minimum(p.inward * p.width_m, 1) * p.h) ** (1 / n)
    ),
}
ON_SLOPES: dict[str, Flow] = {
    "Sloping banks, power of the height*": lambda p, n: p.above_bed ** (1 / n),
    "Sloping banks, Manning's depth^(2/3)*": lambda p, n: (
        p.above_bed ** (1 / n) * p.depth ** (2 / 3 - 1 / n)
    ),
}


def cells(section: Channel) -> Spot:
    rows = []
    for level in LEVELS:
        width_m = float(section.width_at(level * section.depth_m))
        s = np.arange(1.55, 0.94 * width_m, 0.5) / width_m
        rows.append([s, np.full(len(s), level)])
    return Spot(section, *np.concatenate(rows, axis=1))


def analytic_row(name: str, flow: Flow, random: np.random.Generator) -> str:
    errors, covered, widths = [], [], []
    sections = [size for size in SECTIONS if size[2] or name in FLOWS]
    for size, n in itertools.product(sections, EXPONENTS):
        section = Channel.trapezoid(*size)
        mesh, at = Spot(section, SHARES, SHARES[:, None]), cells(section)
        truth = WEIGHTS @ (flow(mesh, n) * mesh.width_m) @ WEIGHTS * section.depth_m
        x, y = at.station_m, at.h * section.depth_m
        scale = 1.5 * section.area_m2 / truth
        u, truth = scale * flow(at, n), scale * truth
        noisy = [random.normal(u, 0.02 * u) for _ in range(NOISY_RUNS)]
        found = [
            integrate_points(section, x, y, v, exponent=e, accuracy=EXACT).quantities["discharge"]
            for v, e in [(u, None), (u, n), *((v, None) for v in noisy)]
        ]
        errors.append([found[0].value, found[1].value, section.area_m2 * u.mean()] / truth - 1)
        covered += [abs(q.value - truth) <= q.u95 for q in found]
        widths += [q.relative_u95 for q in found[2:]]
    worst = " | ".join(f"{100 * error:.2f} %" for error in np.abs(errors).max(axis=0))
    return (
        f"| {name} | {worst} | {100 * np.mean(widths):.1f} % | {sum(covered)} of {len(covered)} |"
    )


def main() -> None:
    random = np.random.default_rng(0)
    print("| Flow | Worst, fitted | Worst, given | Worst, baseline | u95 with noise | Covered |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, flow in (FLOWS | ON_SLOPES).items():
        print(analytic_row(name, flow, random))


if __name__ == "__main__":
    main()
