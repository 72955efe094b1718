"""How fast PD0 files are read, beside MHKiT's reader, which is installed under build/.

Both start from a path, and their velocities are compared. MHKiT also decodes correlations and
percent-good, which no method here needs. Field files are timed too, where that folder is present.
"""

import contextlib
import importlib
import io
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from headrace.formats.instruments.pd0 import read_pd0

ROOT = Path(__file__).parents[2]
PEER = ROOT / "build" / "peers" / "mhkit"
PACKAGES = ("mhkit==1.1.2", "xarray")
EXAMPLE = ROOT / "docs" / "examples" / "adcp" / "river_0.PD0"
FIELD = ROOT.parent / "shared" / "data" / "adcp"


def peer_reader() -> Callable[[Path], Any]:
    """MHKiT's reader. The libraries that it shares with headrace are not installed again."""
    if not (PEER / "mhkit").is_dir():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
        subprocess.run([*pip, "--target", str(PEER), *PACKAGES], check=True)
    sys.path.append(str(PEER))
    read_rdi = importlib.import_module("mhkit.dolfyn.io.rdi").read_rdi

    def read(path: Path) -> Any:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            return read_rdi(str(path))

    return read


def least_cpu_s(read: Callable[[Path], Any], path: Path, repeats: int) -> float:
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        read(path)
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def largest_difference_m_s(path: Path, peer: Callable[[Path], Any]) -> float:
    theirs = peer(path)["vel"].values.transpose(2, 1, 0)
    ours = read_pd0(path).ensembles.cells.velocity_m_s[: len(theirs)]
    return float(np.nanmax(np.abs(ours - theirs)))


def row(name: str, path: Path, peer: Callable[[Path], Any] | None) -> str:
    ours_s, size_mb = least_cpu_s(read_pd0, path, 7), path.stat().st_size / 1e6
    line = f"| {name} | {size_mb:.1f} | {1e3 * ours_s:.1f} | {size_mb / ours_s:.0f} |"
    if peer is None:
        return f"{line} | | |"
    theirs_s, difference = least_cpu_s(peer, path, 2), largest_difference_m_s(path, peer)
    return f"{line} {1e3 * theirs_s:.0f} | {theirs_s / ours_s:.0f} | {difference:.4f} |"


def main() -> None:
    peer = peer_reader()
    print("| File | MB | headrace (ms) | MB/s | MHKiT (ms) | Times as fast | Difference (m/s) |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        for copies in (25, 250, 2500):
            path = Path(folder, f"{copies}.PD0")
            path.write_bytes(EXAMPLE.read_bytes() * copies)
            print(
                row(f"Simulated, {100 * copies:,} ensembles", path, peer if copies < 99 else None)
            )
    for name, pattern in (
        ("RDI_withBT.000", "*/RDI_withBT.000"),
        ("Tanana, with GPS", "*/*_002_10-*"),
    ):
        for path in FIELD.glob(pattern):
            print(row(name, path, peer))


if __name__ == "__main__":
    main()
