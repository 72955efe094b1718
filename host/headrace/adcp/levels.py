"""What a side-looking profiler saw at each depth where it was held."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from headrace.adcp.coordinates import to_side_axes
from headrace.adcp.ensembles import Ensembles, Frame
from headrace.adcp.screening import known_mean
from headrace.core.arrays import Floats, Ints
from headrace.core.errors import InputError
from headrace.core.water import STANDARD_GRAVITY_M_S2, density_kg_m3

SAME_LEVEL_M = 0.04
_SHORTEST_STAY_SHARE = 0.15


@dataclass(frozen=True)
class Level:
    """Velocities along the channel, by sample and cell, at `depth_m` under the surface.

    `distance_m` runs from the transducer to each cell's centre, and rises. An echo from `reach_m`
    beyond a centre still enters that cell. `echo_counts` is the mean by cell and beam.
    """

    name: str
    depth_m: float
    distance_m: Floats
    velocity_m_s: Floats
    reach_m: float
    beam_angle_deg: float
    echo_counts: Floats | None = None
    cross_velocity_m_s: Floats | None = None
    tilt_deg: float = 0.0
    beams: int = 2


def _sensed_depths_m(name: str, ensembles: Ensembles) -> Floats:
    if not ensembles.pressure_pa.any():
        raise InputError(f"{name} holds no pressure, so its depth is unknown. Give --level-depth.")
    density = density_kg_m3(float(np.clip(np.median(ensembles.temperature_c), 0, 80)))
    return ensembles.pressure_pa / (density * STANDARD_GRAVITY_M_S2)


def stays(depth_m: Floats) -> list[Ints]:
    """The runs of ensembles in which the profiler was held still. Moves between are dropped.

    >>> [run.tolist() for run in stays(np.array([1.0] * 7 + [1.4] + [2.0] * 7))]
    [[0, 1, 2, 3, 4, 5, 6], [8, 9, 10, 11, 12, 13, 14]]
    """
    ripple_m = float(np.median(np.abs(np.diff(depth_m)))) if len(depth_m) > 9 else 0.0
    tolerance_m = max(SAME_LEVEL_M, 5 * ripple_m)
    starts, total_m = [0], 0.0
    for index, depth in enumerate(depth_m.tolist()):
        if index and abs(depth - total_m / (index - starts[-1])) > tolerance_m:
            starts.append(index)
            total_m = 0.0
        total_m += depth
    runs = np.split(np.arange(len(depth_m)), starts[1:])
    wet = [run for run in runs if depth_m[run].mean() > SAME_LEVEL_M]
    usual = np.median(np.repeat([len(run) for run in wet], [len(run) for run in wet])) if wet else 0
    return [run for run in wet if len(run) >= min(_SHORTEST_STAY_SHARE * usual, 10)]


def _require_side_looking(name: str, ensembles: Ensembles) -> None:
    on_a_boat = np.isfinite(ensembles.bottom.velocity_m_s).any()
    turned = (ensembles.attitude.frame > Frame.INSTRUMENT).any()
    if (beams := ensembles.instrument.beams) < 2 or (beams > 3 and (on_a_boat or turned)):
        raise InputError(
            f"{name} has {beams} beams, where a side-looking profiler has two or three. One with "
            "four must record in beam or instrument coordinates, without bottom track."
        )
    if np.isnan(ensembles.instrument.beam_angle_deg):
        raise InputError(f"{name} does not state its beam angle, so its cells cannot be placed.")
    ranges_m = np.nan_to_num(ensembles.cells.range_m)
    if not ranges_m.size or np.ptp(ranges_m, axis=0).max() > ensembles.cells.reach_m[0]:
        raise InputError(
            f"{name} has no cells, or they change. Record each set-up in its own file."
        )


def levels_of(name: str, ensembles: Ensembles, depth_m: float | None = None) -> Iterator[Level]:
    """One level at the given depth, or one for each depth that the pressure sensor shows."""
    _require_side_looking(name, ensembles)
    if depth_m is None:
        depths_m = _sensed_depths_m(name, ensembles)
        if not (runs := stays(depths_m)):
            raise InputError(f"{name}: its pressure shows it out of water. Give --level-depth.")
    else:
        depths_m, runs = np.full(len(ensembles), depth_m), [np.arange(len(ensembles))]
    along, across = to_side_axes(ensembles)
    cells, attitude = ensembles.cells, ensembles.attitude
    for run in runs:
        yield Level(
            name=name,
            depth_m=float(depths_m[run].mean()),
            distance_m=known_mean(cells.range_m, 0),
            velocity_m_s=along[run],
            reach_m=float(cells.reach_m[0]),
            beam_angle_deg=ensembles.instrument.beam_angle_deg,
            echo_counts=cells.echo_counts[run, :, :2].mean(axis=0),
            cross_velocity_m_s=across[run],
            beams=ensembles.instrument.beams,
            tilt_deg=max(
                abs(float(a[run].mean())) for a in (attitude.pitch_deg, attitude.roll_deg)
            ),
        )
