"""Records of frozen, sheared turbulence that outside solvers made.

hipersim gives a box of Mann's turbulence, and hcipy propagates a wave through slices of it. Only
the reading of their patterns at the pings' places and times is done here. The solvers are installed
under build/ when first needed, and their patterns are kept there.
"""

import functools
import hashlib
import json
import subprocess
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from headrace.core.arrays import Floats
from headrace.simulate.turbulence import ping_times_s
from tools.rigs.places import ROOT

_HOME = ROOT / "build" / "outside"
_SOLVERS = ("hipersim==0.1.22", "hcipy==0.7.1")
_DEPTH, _NOISE = 0.05, 0.005


@dataclass(frozen=True)
class Box:
    """Mann's length scale and anisotropy Γ, and the distance between the box's slices.

    Each of the velocity's `components` stands in turn for the refractive index: u lies along the
    flow, v along the path and w up. The path is cut into `layers`, with a slice in each.
    """

    seed: int
    scale_m: float
    gamma: float
    slice_m: float
    components: str = "uvw"
    layers: int = 8
    length_m: float = 6.0
    wavelength_m: float = 1480 / 307e3
    step_m: float = 0.01
    points: tuple[int, int, int] = (12288, 8, 64)


def _patterns(box: Box, component: str) -> Floats:
    """The log-amplitude that each layer gives, by height and by distance along the flow."""
    settings = json.dumps(asdict(box))
    cached = _HOME / f"mann-{hashlib.sha256(settings.encode()).hexdigest()[:12]}.npy"
    if not cached.exists():
        script = Path(__file__).parent / "outside" / "mann_screens.py"
        subprocess.run([_python(), script, cached, settings], check=True)
    return np.asarray(np.load(cached, mmap_mode="r")[box.components.index(component)])


@functools.cache
def _python() -> Path:
    python = _HOME / "mann-venv" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *_SOLVERS], check=True)
    return python


@functools.lru_cache(maxsize=1)
def _splines(box: Box, component: str) -> list[Floats]:
    layers = _patterns(box, component)
    return [ndimage.spline_filter(layer.astype(float), mode="grid-wrap") for layer in layers]


def _read(box: Box, spline: Floats, up_m: Floats, along_m: Floats) -> Floats:
    places = np.array(np.broadcast_arrays(up_m, along_m)) / box.step_m
    return np.asarray(ndimage.map_coordinates(spline, places, mode="grid-wrap", prefilter=False))


def _amplitudes(heard: Floats, generator: np.random.Generator) -> Floats:
    noise = _NOISE * generator.standard_normal(heard.shape)
    return np.asarray(np.exp(_DEPTH * heard / heard.std()) + noise)


def parallel_record(
    box: Box, component: str, positions_m: Floats, speed_m_s: float, rate_hz: float, seed: int
) -> Floats:
    """Three parallel paths in even water that flows along x, for as long as the box takes to pass.

    The seed picks the array's height in the box, and whether the shear is up or down.
    """
    generator = np.random.default_rng([box.seed, seed])
    along_m, up_m = positions_m.T
    up_m = generator.choice([-1, 1]) * up_m + generator.uniform(0, box.points[2] * box.step_m)
    times_s = ping_times_s(rate_hz, box.points[0] * box.step_m / speed_m_s)
    spline = np.sum(_splines(box, component), axis=0)
    return _amplitudes(_read(box, spline, up_m, along_m - speed_m_s * times_s), generator)


def crossed_record(
    box: Box,
    component: str,
    positions_m: Floats,
    layers: tuple[Floats, Floats],
    rate_hz: float,
    seed: int,
) -> Floats:
    """Every path between two like arrays, by cycle, sender and receiver, in water along x.

    `layers` has the speed in m/s and the Cn² of each of the box's layers. The record lasts as long
    as the fastest takes to pass. The seed picks each one's height in the box.
    """
    generator, count = np.random.default_rng([box.seed, seed]), len(positions_m)
    cycles = int(rate_hz * box.points[0] * box.step_m / layers[0].max())
    times_s = ping_times_s(rate_hz, cycles / rate_hz, count**2).reshape(-1, count, count)
    heard = np.zeros_like(times_s)
    shares = (np.arange(box.layers) + 0.5) / box.layers
    for share, spline, speed_m_s, strength in zip(
        shares, _splines(box, component), *layers, strict=True
    ):
        crossings_m = (1 - share) * positions_m[:, None] + share * positions_m
        up_m = crossings_m[..., 1] + generator.uniform(0, box.points[2] * box.step_m)
        along_m = crossings_m[..., 0] - speed_m_s * times_s
        heard += np.sqrt(strength) * _read(box, spline, up_m, along_m)
    return _amplitudes(heard, generator)
