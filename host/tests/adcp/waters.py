"""Analytic flows, and what profilers would record in them.

`python -m host.tests.adcp.waters` writes the files in docs/examples/adcp.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

from host.tests.formats.instruments import pd0_writer as pd0

SINE, COSINE = np.sin(np.radians(20)), np.cos(np.radians(20))
# Each beam's direction. A beam reads the speed toward its transducer.
BEAMS = np.array([[-SINE, 0, -COSINE], [SINE, 0, -COSINE], [0, SINE, -COSINE], [0, -SINE, -COSINE]])
DOWNSTREAM, RIGHTWARD = np.array([0.6, 0.8, 0]), np.array([0.8, -0.6, 0])
# Metres to a degree on WGS 84 at latitude 45°, from published tables.
DEGREE_EAST_M, DEGREE_NORTH_M = 78_847, 111_132


def recorded(earth, frame, heading, pitch, roll):
    """Velocities in the earth's axes, as the four numbers that a profiler writes."""
    turns = {"earth": (0, 0, 0), "ship": (-heading, 0, 0)}.get(frame, (-heading, pitch, roll))
    axes = Rotation.from_euler("ZXY", turns, degrees=True).inv().apply(np.array(earth))
    return -axes @ BEAMS.T if frame == "beam" else np.insert(axes, 3, 0, axis=-1)


@dataclass(frozen=True)
class River:
    """30 m wide and 4 m deep. `dip` slows the surface, as wind or secondary flow does."""

    exponent: float = 6.0
    dip: float = 0.0
    bed_ratio: float = 0.0
    declination: float = 0.0
    width, edge, draft = 30.0, 1.5, 0.15

    def depth(self, x):
        return 4 * np.sin(np.pi * x / self.width) ** 0.5

    def velocity(self, x, height):
        share = np.clip(height / self.depth(x), 0, 1)
        return 0.6 * self.depth(x) ** 0.5 * (share ** (1 / self.exponent) - self.dip * share**3)

    def discharge(self, margin=0.0):
        shape = self.exponent / (self.exponent + 1) - self.dip / 4
        return quad(lambda x: 0.6 * shape * self.depth(x) ** 1.5, margin, self.width - margin)[0]

    def crossing(self, from_left=True, *, count=100, **how):
        """The boat eases off one bank and up to the other."""
        along = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
        x = self.edge + (self.width - 2 * self.edge) * (along if from_left else 1 - along)
        return self.record(x, 190 / count, **how)

    def held(self, count=110, **how):
        return self.record(np.full(count, self.width / 2), 3.0, **how)

    def loop(self):
        x = self.width / 2 - (self.width / 2 - self.edge) * np.cos(np.linspace(0, 2 * np.pi, 120))
        return self.record(x, 2.0)

    def record(self, x, step_s, *, frame="beam", seed=0, noise=0.0, lost=0.0, gps=False, error=1.0):
        """`error` is the profiler's speed of sound over the true one."""
        rng, content = np.random.default_rng(seed), b""
        ranges = 0.3 + 0.15 * np.arange(24)
        for n, (station, step_m) in enumerate(zip(x, np.diff(x, prepend=x[0]), strict=True)):
            middle, boat = station - step_m / 2, RIGHTWARD * step_m / step_s
            depth, heading, pitch, roll = self.depth(middle), 37 + 20 * np.sin(n / 7), 3.0, -2.0
            heights = depth - self.draft - ranges / error
            water = np.outer(self.velocity(middle, heights), DOWNSTREAM)
            water += rng.normal(0, noise, water.shape)
            # The bed's echo swamps the cells that its side lobe reaches.
            water[ranges / error > (depth - self.draft) * COSINE] = 0
            bed = self.bed_ratio * self.velocity(middle, 0.1 * depth) * DOWNSTREAM
            cells = error * recorded(water - boat, frame, heading, pitch, roll)
            track = error * recorded(
                bed - boat + rng.normal(0, noise / 20, 3), frame, heading, pitch, roll
            )
            cells[rng.random(cells.shape) < lost] = np.nan
            cells[rng.random(len(cells)) < lost / 5, 0] += 5
            track[rng.random(4) < lost] = np.nan
            east, north, _ = station * RIGHTWARD
            fix = pd0.gga(n * step_s, 45 - north / DEGREE_NORTH_M, 70 - east / DEGREE_EAST_M)
            attitude = (heading - self.declination, pitch, roll)
            content += pd0.ensemble(
                pd0.fixed_leader(len(ranges), 0.15, 0.3, frame=frame),
                pd0.variable_leader(n * step_s, attitude=attitude, sound_speed=round(1466 * error)),
                pd0.velocities(cells),
                pd0.bottom_track(track, [error * (depth - self.draft)] * 4),
                *([fix, pd0.vtg(*boat[:2])] if gps else []),
            )
        return content


def _entry(name, from_left, attributes, left_m, right_m):
    begin, end = (left_m, right_m) if from_left else (right_m, left_m)
    return f"""<Transect {attributes}><File>{name}</File>
<Configuration Checked="1">
<Edge_Estimates><Begin_Shore_Distance>{begin}</Begin_Shore_Distance>
<Begin_Left_Bank>{"YES" if from_left else "NO"}</Begin_Left_Bank>
<End_Shore_Distance>{end}</End_Shore_Distance></Edge_Estimates>
<Offsets><ADCP_Transducer_Depth>{River.draft}</ADCP_Transducer_Depth></Offsets>
</Configuration></Transect>
"""


def write_measurement(folder, river, *, edges_m=(River.edge, River.edge), seed=0, **how):
    """Four transects and a stationary test, with the .mmt that lists them."""
    entries = ""
    for n in range(4):
        content = river.crossing(n % 2 == 0, seed=5 * seed + n, **how)
        (folder / f"river_{n}.PD0").write_bytes(content)
        entries += _entry(f"river_{n}.PD0", n % 2 == 0, 'Checked="1"', *edges_m)
    (folder / "river_SBT.PD0").write_bytes(river.held(seed=5 * seed + 4, **how))
    test = _entry("river_SBT.PD0", True, 'Checked="0" MBTType="1"', 0, 0)
    (folder / "river.mmt").write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n<WinRiver><Project>\n'
        "<Site_Information><Name>Simulated river</Name></Site_Information>\n"
        f"<Site_Discharge>\n{entries}</Site_Discharge>\n"
        f"<QA_QC><Moving_Bed_Test>\n{test}</Moving_Bed_Test></QA_QC>\n</Project></WinRiver>\n",
        "utf-8",
    )
    return folder / "river.mmt"


@dataclass(frozen=True)
class Canal:
    """A lined trapezoid or rectangle, with power laws on its walls and bed."""

    exponent: float = 7.0
    slope: float = 0.0
    skew: float = 0.0
    width, depth = 10.0, 3.0

    def span(self, y):
        return self.width + 2 * self.slope * y

    def velocity(self, from_left_m, y):
        across = np.clip(2 * from_left_m / self.span(y) - 1, -1, 1)
        shape = ((1 - across**2) * y / self.depth) ** (1 / self.exponent)
        return 1.5 * shape * (1 + self.skew * across)

    def discharge(self):
        across = quad(lambda s: (1 - s**2) ** (1 / self.exponent), 0, 1)[0]
        rising = quad(
            lambda y: self.span(y) * (y / self.depth) ** (1 / self.exponent), 0, self.depth
        )
        return 1.5 * across * rising[0]

    def cells(self, depth_m, wall="left", offset_m=0.2):
        """Distances and the mean velocities of 0.4 m cells, after 0.8 m of blanking."""
        y, distance = self.depth - depth_m, 1.0 + 0.4 * np.arange(36)
        out = offset_m + distance[:, None] + np.linspace(-0.18, 0.18, 10)
        velocity = self.velocity(out if wall == "left" else self.span(y) - out, y).mean(axis=1)
        velocity[distance > (self.span(y) - offset_m) * COSINE] *= 0.3
        return distance, velocity

    def record(
        self,
        depths_m,
        *,
        frame="beam",
        wall="left",
        noise=0.0,
        pressure=True,
        pier=None,
        beams=2,
        seed=1,
    ):
        """An ensemble at each depth. The profiler's x axis is to its right, as it looks across."""
        rng, content = np.random.default_rng(seed), b""
        for n, depth_m in enumerate(depths_m):
            distance, u = self.cells(depth_m, wall)
            x = (u + rng.normal(0, noise, len(u))) * (-1 if wall == "left" else 1)
            echo = np.outer(180 - 6 * distance, [1, 1, 0, 0])
            if pier:
                echo[distance > pier, 1] += 40
                x[distance > pier] *= 0.5
            slots = np.full((len(u), 4), np.nan)
            axes = {"beam": (SINE, -SINE), "earth": (0.6, -0.8)}.get(frame, (1, 0))
            slots[:, :2] = np.outer(x, axes)
            pressure_pa = pressure * 9798 * (depth_m + rng.normal(0, noise / 10))
            content += pd0.ensemble(
                pd0.fixed_leader(len(u), 0.4, 1.0, frame=frame, beams=beams),
                pd0.variable_leader(5 * n, attitude=(53.13, 0, 0), pressure_pa=pressure_pa),
                pd0.velocities(slots),
                pd0.echoes(echo),
            )
        return content

    def table(self, depths_m):
        rows = [
            f"{depth_m},{distance:.1f},{u:.3f}\n"
            for depth_m in depths_m
            for distance, u in zip(*self.cells(depth_m), strict=True)
            if distance < self.span(self.depth - depth_m)
        ]
        return "depth (m),distance (m),velocity (m/s)\n" + "".join(rows)


LEVELS_M = (0.3, 0.9, 1.5, 2.1, 2.7)

if __name__ == "__main__":
    examples = Path("docs/examples/adcp")
    examples.mkdir(parents=True, exist_ok=True)
    write_measurement(examples, River(), noise=0.08, lost=0.02)
    (examples / "canal.PD0").write_bytes(Canal().record(np.repeat(LEVELS_M, 20), noise=0.03))
    (examples / "canal.csv").write_text(Canal().table(LEVELS_M), "utf-8")
