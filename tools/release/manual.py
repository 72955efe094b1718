"""Builds the manual as a site that works offline. A broken link fails the build."""

import subprocess
import sys
from pathlib import Path

from tools.rigs.places import ROOT

SITE = ROOT / "build" / "docs"


def build_manual(folder: Path = SITE) -> Path:
    """Build `docs/` into `folder`, and return that."""
    command = [sys.executable, "-m", "sphinx", "--fail-on-warning", "--fresh-env", "--quiet"]
    subprocess.run([*command, str(ROOT / "docs"), str(folder)], check=True)
    return folder


if __name__ == "__main__":
    print(build_manual() / "index.html")
