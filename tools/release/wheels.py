"""Builds wheels into `dist/`, for the platforms that are named or else for all of them.

python -m tools.release.wheels [PLATFORM ...]
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from dsp_c.glue.cpython import PLATFORMS
from headrace.core.version import VERSION
from tools.rigs.places import ROOT


def build_wheel(platform: str, folder: Path) -> Path:
    """Cross-compile the kernels for one of `PLATFORMS`, and return the wheel."""
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder.resolve()]
    environment = {**os.environ, "HEADRACE_PLATFORM": platform}
    subprocess.run(list(map(str, command)), cwd=ROOT, env=environment, check=True)
    return folder / f"headrace-{VERSION}-py3-none-{PLATFORMS[platform].wheel_tag}.whl"


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.release.wheels", description=__doc__)
    parser.add_argument("platforms", nargs="*", help=f"any of: {', '.join(PLATFORMS)}")
    names = parser.parse_args().platforms or list(PLATFORMS)
    if unknown := [name for name in names if name not in PLATFORMS]:
        parser.error(f"'{unknown[0]}' is not one of: {', '.join(PLATFORMS)}")
    for name in names:
        build_wheel(name, ROOT / "dist")


if __name__ == "__main__":
    main()
