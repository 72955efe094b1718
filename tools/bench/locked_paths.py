"""How often a path that is locked on a wrong cycle passes as good, and a sound one is accused.

Each record is of a 4 m pipe, with a random skew and swirl, and with lengths wrong by 1 mm rms.
"""

from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.section import Pipe
from headrace.transit_time.paths import AcousticPath
from headrace.transit_time.quadrature import layer_elevations_m
from headrace.transit_time.solve import solve_transit_time

RADIUS_M, SOUND_M_S, PERIOD_S = 2.0, 1447.3, 2e-6
RUNS, SEED = 60, 77
_TURNS = (np.arange(100) + 0.5) * np.pi / 100
NODES, MASSES = -np.cos(_TURNS), np.sin(_TURNS) / np.sin(_TURNS).sum()


@dataclass(frozen=True)
class Judged:
    good: bool
    covered: bool


def _flow(random: np.random.Generator, up: Floats) -> tuple[Floats, Floats, float]:
    """The axial and the cross velocity at heights from −1 to 1, and the discharge."""
    speed, exponent = random.uniform(2.5, 6), random.uniform(0.08, 0.14)
    skew, swirl = [1, *random.normal(0, [0.08, 0.04, 0.015])], random.normal(0, [0.025, 0.06, 0.01])

    def chord_mean(x: Floats) -> Floats:
        walls = (1 - x**2) ** exponent * (MASSES @ (1 - NODES**2) ** exponent)
        return np.asarray(speed * walls * np.polynomial.polynomial.polyval(x, skew))

    discharge = 4 * RADIUS_M**2 * MASSES @ (np.sqrt(1 - NODES**2) * chord_mean(NODES))
    cross = np.asarray(speed * np.polynomial.polynomial.polyval(up, swirl))
    return chord_mean(up), cross, float(discharge)


def cycle_trial(runs: int, seed: int, layers: int, planes: int, slip_s: float) -> list[Judged]:
    """Records in which one arrival of one path is `slip_s` early or late throughout."""
    random, pipe, judged = np.random.default_rng(seed), Pipe(2 * RADIUS_M), []
    z = np.tile(layer_elevations_m(pipe, layers), planes)
    lengths_m, sides = pipe.width_at(z) * np.sqrt(2), np.repeat([1, -1], layers)[: z.size]
    for _ in range(runs):
        axial, cross, discharge = _flow(random, z / RADIUS_M - 1)
        # One plane is put only where the cross flow is slight.
        along = (axial + sides * cross / (1 if planes == 2 else 4)) / np.sqrt(2)
        along = along * random.normal(1, 0.01, (20, z.size))
        times = lengths_m / (SOUND_M_S + np.array([along, -along]))
        times[random.integers(2), :, random.integers(z.size)] += random.choice([-1, 1]) * slip_s
        paths = [
            AcousticPath(str(i + 1), "AB"[i // layers], z[i], length_m, 45)
            for i, length_m in enumerate(random.normal(lengths_m, 1e-3))
        ]
        result = solve_transit_time(paths, times[0], times[1], pipe)
        found = result.quantities["discharge"]
        covered = abs(found.value - discharge) <= found.u95
        judged.append(Judged(result.quality.level == "good", covered))
    return judged


def main() -> None:
    print("| Layers | Planes | Locked: good but not covered | Locked: covered | Sound: good |")
    print("|--:|--:|--:|--:|--:|")
    for layers in (2, 3, 4, 5):
        for planes in (1, 2):
            sound, locked = (cycle_trial(RUNS, SEED, layers, planes, s) for s in (0, PERIOD_S))
            counts = [
                sum(one.good and not one.covered for one in locked),
                sum(one.covered for one in locked),
                sum(one.good for one in sound),
            ]
            print(f"| {layers} | {planes} | {' | '.join(f'{n} of {RUNS}' for n in counts)} |")


if __name__ == "__main__":
    main()
