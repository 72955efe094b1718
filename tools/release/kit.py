"""Makes a folder for a USB stick, from which headrace installs with no network and no compiler.

It holds our wheel, every dependency and the manual. The laptop needs only Python.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from dsp_c.glue.cpython import PLATFORMS
from tools.release.manual import build_manual
from tools.release.wheels import build_wheel
from tools.rigs.places import ROOT

# uv's name for each platform, and the newest wheel tags that its laptop is taken to accept.
_TARGETS = {
    "windows": ("x86_64-pc-windows-msvc", ["win_amd64"]),
    "macos-arm": ("aarch64-apple-darwin", ["macosx_14_0_arm64"]),
    "macos-intel": ("x86_64-apple-darwin", ["macosx_14_0_x86_64"]),
    "linux": ("x86_64-manylinux_2_28", [f"manylinux_2_{n}_x86_64" for n in range(28, 4, -1)]),
    "linux-arm": (
        "aarch64-manylinux_2_28",
        [f"manylinux_2_{n}_aarch64" for n in range(28, 16, -1)],
    ),
}
_INSTRUCTIONS = """headrace for {platform}, with Python {pythons}

1. Open a terminal in this folder, and type:

       {python} -m venv {home}
       {programs}python -m pip install --no-index --find-links wheels headrace

2. Try it:

       {programs}headrace demo

The manual is manual/index.html. Neither needs a network.
"""


def download_dependencies(
    platform: str, python: str, folder: Path, further: Sequence[str] = ()
) -> None:
    """Fetch the wheels that headrace and any `further` packages need, for one version of Python.

    pip would take the dependencies' conditions, such as "not on Windows", from this machine. So uv
    works out the list, and pip only downloads it.
    """
    target, tags = _TARGETS[platform]
    tags = [*tags, *(f"manylinux2014_{t.split('_', 3)[-1]}" for t in tags if "linux_2_17" in t)]
    with tempfile.TemporaryDirectory() as scratch:
        listing = str(Path(scratch, "requirements.txt"))
        (others := Path(scratch, "further.in")).write_text("\n".join(further), encoding="utf-8")
        _run(
            *("uv", "pip", "compile", "--quiet", "--only-binary", ":all:", "--system-certs"),
            *("--python-platform", target, "--python-version", python),
            *("--output-file", listing, str(ROOT / "pyproject.toml"), str(others)),
        )
        _run(
            *("pip", "download", "--quiet", "--no-deps", "--only-binary", ":all:"),
            *(f"--platform={tag}" for tag in tags),
            *("--python-version", python, "--requirement", listing, "--dest", str(folder)),
        )


def make_kit(platform: str, pythons: Sequence[str], folder: Path) -> None:
    """Fill `folder` with `wheels/`, `manual/` and `INSTALL.txt`."""
    (wheels := folder / "wheels").mkdir(parents=True)
    build_wheel(platform, wheels)
    for python in pythons:
        download_dependencies(platform, python, wheels)
    shutil.copytree(build_manual(), folder / "manual", ignore=shutil.ignore_patterns(".*"))
    on_windows = PLATFORMS[platform].system == "win32"
    home = "C:\\headrace" if on_windows else "~/headrace"
    text = _INSTRUCTIONS.format(
        platform=platform,
        pythons=" or ".join(pythons),
        python=f"py -{pythons[-1]}" if on_windows else f"python{pythons[-1]}",
        home=home,
        programs=f"{home}\\Scripts\\" if on_windows else f"{home}/bin/",
    )
    (folder / "INSTALL.txt").write_text(text, encoding="utf-8")


def _run(module: str, *arguments: str) -> None:
    subprocess.run([sys.executable, "-m", module, *arguments], check=True)


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.release.kit", description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder, such as one on the stick")
    parser.add_argument("--platform", choices=PLATFORMS, default="windows")
    parser.add_argument(
        "--python", action="append", help="the laptop's Python; repeat it for several [3.13]"
    )
    given = parser.parse_args()
    if given.folder.exists():
        parser.error(f"{given.folder} exists already. Name a new folder.")
    make_kit(given.platform, given.python or ["3.13"], given.folder)
    print(f"The kit is in {given.folder}. Its INSTALL.txt says how to use it.")


if __name__ == "__main__":
    main()
