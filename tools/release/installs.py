"""Installs headrace in each way that the manual gives, with no compiler, and runs it.

python -m tools.release.installs [ROUTE ...]

Each route makes a new environment under `build/installs`. They need the package index, and the
oldest and newest Python that headrace claims, as `python3.11` and `python3.14` on the PATH.
"""

import argparse
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from tools.release.kit import make_kit
from tools.release.wine import TEST_PACKAGES
from tools.rigs.places import ROOT

OLDEST, NEWEST = "3.11", "3.14"
WORK = ROOT / "build" / "installs"
# The rest need a compiler, a browser or the rigs.
_TESTS = (
    *("host/tests", "dsp_c/tests/test_correlate.py", "dsp_c/tests/test_peaks.py"),
    *("--ignore=host/tests/product", "--ignore=host/tests/console"),
    *("host/tests/product/test_promises.py", "host/tests/product/test_notebook.py"),
)


class Laptop:
    """A new environment of one version of Python, whose PATH holds only that and git."""

    def __init__(self, name: str, version: str) -> None:
        if not (base := shutil.which(f"python{version}")):
            sys.exit(f"Put python{version} on the PATH.")
        self.home = WORK / name
        shutil.rmtree(self.home, ignore_errors=True)
        subprocess.run([base, "-m", "venv", self.home], check=True)
        (self.home / "bin" / "git").symlink_to(shutil.which("git") or "git")
        kept = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "CC")}
        self.environment = kept | {"PATH": str(self.home / "bin")}

    def run(self, *command: object, folder: Path | None = None) -> None:
        words = [str(word) for word in command]
        print("$", *words, flush=True)
        subprocess.run(words, cwd=folder or self.home, env=self.environment, check=True)

    def install(self, *arguments: object) -> None:
        self.run("python", "-m", "pip", "install", "--quiet", *arguments)

    def test(self) -> None:
        """Run the checkout's tests on the installed package."""
        self.run("python", "-m", "pytest", "-q", "-m", "not slow", *_TESTS, folder=ROOT)


def from_folder() -> Laptop:
    """`pip install .` on the oldest Python, with the lowest stated version of each dependency."""
    laptop = Laptop("folder", OLDEST)
    listing = laptop.home / "lowest.txt"
    compile_ = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--system-certs"]
    lowest = ["--resolution", "lowest-direct", "--python-version", OLDEST, "--only-binary", ":all:"]
    subprocess.run([*compile_, *lowest, "-o", listing, ROOT / "pyproject.toml"], check=True)
    laptop.install("--constraint", listing, ROOT, *TEST_PACKAGES)
    laptop.test()
    return laptop


def from_git() -> Laptop:
    """`pip install git+…` of the last commit, on the newest Python."""
    laptop = Laptop("git", NEWEST)
    laptop.install(f"git+{ROOT.as_uri()}", *TEST_PACKAGES)
    laptop.test()
    return laptop


def from_kit() -> Laptop:
    """The offline kit, with no index."""
    laptop = Laptop("kit", NEWEST)
    make_kit("linux", [NEWEST], laptop.home / "stick")
    laptop.install("--no-index", "--find-links", laptop.home / "stick" / "wheels", "headrace")
    return laptop


ROUTES: dict[str, Callable[[], Laptop]] = {"folder": from_folder, "git": from_git, "kit": from_kit}


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.release.installs", description=__doc__)
    parser.add_argument("routes", nargs="*", help=f"any of: {', '.join(ROUTES)}")
    names = parser.parse_args().routes or list(ROUTES)
    if unknown := [name for name in names if name not in ROUTES]:
        parser.error(f"'{unknown[0]}' is not one of: {', '.join(ROUTES)}")
    for name in names:
        ROUTES[name]().run("headrace", "demo", "--duration", 30)


if __name__ == "__main__":
    main()
