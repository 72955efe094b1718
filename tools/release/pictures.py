"""Retakes the manual's pictures of the demo's result, into `docs/pictures`."""

import io
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread, imsave

from headrace.acquire.demo import demonstrate
from headrace.acquire.operator import Operator
from headrace.core.arrays import Floats
from headrace.scintillation.diagnostics.section_map import MEASURED_TITLE, TRUE_TITLE
from tools.rigs.places import ROOT

PICTURES = ROOT / "docs" / "pictures"


def _pixels(figure: Figure, title: str) -> Floats:
    figure.suptitle(title, y=1.04, weight="bold")
    figure.savefig(png := io.BytesIO(), dpi=130, bbox_inches="tight", facecolor="white")
    png.seek(0)
    return imread(png)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        result = demonstrate("scintillation", Path(scratch, "demo"), 0, None, Operator())
    print(result, "where the truth is", result.truth)
    figures = result.figures()
    measured = _pixels(figures[MEASURED_TITLE], "Measured by crossed paths")
    true = _pixels(figures[TRUE_TITLE], "The simulator's truth")
    rows = min(len(measured), len(true))
    imsave(PICTURES / "map.png", np.hstack([measured[-rows:], true[-rows:]]))
    figures["Profile of bay A"].savefig(PICTURES / "profile.png", dpi=100)


if __name__ == "__main__":
    main()
