"""What the circuit's crosstalk and leakage do to a discharge, by parallel and by crossed paths.

Each run is compared with one in the same water, with the same noise, on electronics with neither.
"""

import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

from headrace.acquire.measure import measure
from headrace.simulate import front_end

URLS = [
    f"sim://?water={water}&seed={seed}"
    for water, seed in (("even", 4101), ("pier", 4102), ("even", 4103), ("pier", 4104))
]
ELEVATIONS_M = (0.3, 2.5, 4.7)
WIDTHS_M = (5.5, 5.9, 6.3)
#: Crosstalk and leakage, as multiples of the reference circuit's. Stray capacitance of 10 pF
#: between the cables, in place of 2 pF, gives nearly four times the crosstalk.
ELECTRONICS = ((1, 1), (0, 1), (4, 1))


def site_text(crossed: bool) -> str:
    """Three bays share the bus in a parallel run. A crossed run takes one level at a time."""
    trailing = ", trailing = 0.2" * crossed
    levels = ", ".join(f"{{ elevation = {elevation}{trailing} }}" for elevation in ELEVATIONS_M)
    return 'version = 1\nname = "Bench"\n[acquisition]\nduration = 30\n' + "".join(
        f'[[bay]]\nname = "{name}"\nwidth = {width_m}\nroof = 5.0\nlevels = [{levels}]\n'
        for name, width_m in zip("ABC", WIDTHS_M[: 1 if crossed else 3], strict=False)
    )


def velocities(url: str, crossed: bool, crosstalk: float, leakage: float) -> list[float]:
    """The discharge, and then each level's velocity."""
    electronics = mock.patch.multiple(
        front_end, CROSSTALK=crosstalk * front_end.CROSSTALK, LEAKAGE=leakage * front_end.LEAKAGE
    )
    with tempfile.TemporaryDirectory() as name, electronics:
        path = Path(name, "site.toml")
        path.write_text(site_text(crossed), encoding="utf-8")
        result = measure(path, Path(name, "run.hrec"), ports=[url], crossed=crossed)
    found = [result.discharge, *(level.axial for level in result.levels)]
    return [quantity.value if quantity else np.nan for quantity in found]


def main() -> None:
    print("| Paths | Crosstalk | Leakage | Mean change of the discharge | Worst | Worst level |")
    print("|---|--:|--:|--:|--:|--:|")
    for crossed in (False, True):
        clean = np.array([velocities(url, crossed, 0, 0) for url in URLS])
        for crosstalk, leakage in ELECTRONICS:
            found = np.array([velocities(url, crossed, crosstalk, leakage) for url in URLS])
            change = 100 * (found / clean - 1)
            print(
                f"| {'16 crossed' if crossed else '3 parallel'} | × {crosstalk} | × {leakage} | "
                f"{change[:, 0].mean():+z.2f} % | {np.abs(change[:, 0]).max():.2f} % | "
                f"{np.abs(change[:, 1:]).max():.2f} % |",
                flush=True,
            )


if __name__ == "__main__":
    main()
