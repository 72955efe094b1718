"""Retakes the manual's pictures of the demo's result, into `docs/pictures`."""

import tempfile
from pathlib import Path

from headrace.acquire.demo import demonstrate
from headrace.acquire.operator import Operator
from headrace.scintillation.diagnostics.section_map import MEASURED_TITLE, TRUE_TITLE
from tools.rigs.places import ROOT

PICTURES = {"measured-map": MEASURED_TITLE, "true-map": TRUE_TITLE, "profile": "Profile of bay A"}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        result = demonstrate("scintillation", Path(scratch, "demo"), 0, None, Operator())
    print(result, result.truth)
    figures = result.figures()
    for name, title in PICTURES.items():
        figures[title].savefig(ROOT / "docs" / "pictures" / f"{name}.png", dpi=100)


if __name__ == "__main__":
    main()
