"""The pressure-time method on closures that tsnet and rthym-moc simulated.

The friction term was developed on one closure of tsnet's, with its unsteady friction and steps of
0.02 s, and on our own simulator. None of the closures below was used for that, though rthym-moc's
showed that a swing before the closure must not count as noise. The two solvers are installed under
build/ when first needed, and their closures are kept there.
"""

import hashlib
import json
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from headrace.core.water import density_kg_m3
from headrace.pressure_time.conduit import Reach
from headrace.pressure_time.discharge import pressure_time_discharge
from host.tests.pressure_time.trials import closure_trial
from tools.rigs.places import ROOT
from tools.validate._drawn_errors import Evidence, beside_a_peer, monte_carlo, report

_HOME = ROOT / "build" / "outside"
_SOLVERS = ("tsnet==0.3.1", "rthym-moc==0.4.1", "numpy<2", "six", "setuptools<81")
#: Each solver's own gravity, which turns its heads into pressures.
_GRAVITY_M_S2 = {"tsnet": 9.8, "rthym-moc": 32.2 * 0.3048}
#: Both solvers settle from their first state in this time.
_SETTLING_S = 5.0
_LIMIT = 0.01


@dataclass(frozen=True)
class OutsideClosure:
    """Sizes are in SI. The flow falls as 1 − (t/`closing`)^`power`."""

    solver: str
    friction: str
    length: float
    diameter: float
    discharge: float
    closing: float
    power: float
    head: float = 150.0
    step: float = 0.02


CLOSURES = (
    OutsideClosure("tsnet", "steady", 200, 1.6, 7, 6, 1),
    OutsideClosure("tsnet", "quasi-steady", 520, 3.2, 36, 14, 2),
    OutsideClosure("tsnet", "unsteady", 200, 1.6, 7, 6, 1.5),
    OutsideClosure("tsnet", "unsteady", 520, 3.2, 36, 14, 1),
    OutsideClosure("tsnet", "unsteady", 120, 0.8, 1.2, 5, 2),
    OutsideClosure("rthym-moc", "steady", 200, 1.6, 7, 6, 1, step=0.002),
    OutsideClosure("rthym-moc", "steady", 520, 3.2, 36, 14, 2, step=0.002),
)


def simulated(closure: OutsideClosure) -> Path:
    settings = json.dumps(asdict(closure))
    cached = _HOME / f"closure-{hashlib.sha256(settings.encode()).hexdigest()[:12]}.npz"
    python = _HOME / "water-hammer-venv" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *_SOLVERS], check=True)
    if not cached.exists():
        script = Path(__file__).parent / "outside" / "water_hammer.py"
        subprocess.run([python, "-W", "ignore", script, cached, settings], check=True)
    return cached


def evidence() -> Iterator[Evidence]:
    for closure in CLOSURES:
        found = np.load(simulated(closure))
        rows = found["time_s"] > _SETTLING_S
        dp_pa = found["rise_m"][rows] * density_kg_m3(20) * _GRAVITY_M_S2[closure.solver]
        reaches = [Reach(closure.length, closure.diameter)]
        result = pressure_time_discharge(found["time_s"][rows], dp_pa, reaches, temperature_c=20)
        ours = result.quantities["discharge"]
        source = (
            f"{closure.solver}, {closure.friction} friction: {closure.length:g} m of "
            f"{closure.diameter:g} m pipe, shut in {closure.closing:g} s; {result.quality.level}"
        )
        yield beside_a_peer(
            "Pressure-time", source, ours.value, ours.u95, float(found["discharge"]), _LIMIT
        )
    yield monte_carlo("Pressure-time", closure_trial, 512)


if __name__ == "__main__":
    sys.exit(report(evidence()))
