"""Installs the Windows wheel under Wine, and runs the host's tests there.

python -m tools.release.wine [PYTEST ARGUMENTS]

It needs micromamba, which fetches conda-forge's Python for Windows. Wine is not Windows: this finds
faults of code pages, paths and open files, but says nothing of drivers or of a real serial port.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tools.debian import apt_install
from tools.release.kit import download_dependencies
from tools.release.wheels import build_wheel
from tools.rigs.places import ROOT

# The oldest that headrace claims. Later ones need a function for WMI that Wine 8 lacks.
PYTHON = "3.11"
# Users' folders have spaces and accents, so this one has too.
HOME = ROOT / "build" / "windows" / "Essai été"
TEST_PACKAGES = (
    "gtc",
    "hypothesis",
    "openpyxl",
    "pint",
    "playwright",
    "psutil",
    "pypdf",
    "pytest",
    "threadpoolctl",
)
_TESTS = ("host/tests", "host/tests/product/on_windows.py", "dsp_c/tests/test_correlate.py")
# These need a compiler, Sphinx or Chromium on the same system.
_LEFT_OUT = ("--ignore-glob=*pages.py", "-k", "not (test_install or site_builds or to_its_help)")

# Rust's standard library, and so pydantic, takes its random bytes from a function that Wine 8
# lacks. Windows has had it since version 10.
_RANDOM_BYTES_C = """
int __stdcall SystemFunction036(void *buffer, unsigned long size);
__declspec(dllexport) int __stdcall ProcessPrng(void *buffer, unsigned long long size) {
    return SystemFunction036(buffer, (unsigned long)size) & 1;
}
"""
# pyserial lists ports through CM_MapCrToWin32Err, which Wine 8 lacks too.
_NO_PORTS_PY = "def comports(include_links=False):\n    return []\n"


def _run(*command: object) -> None:
    subprocess.run([str(word) for word in command], check=True)


def _install(wheels: list[Path]) -> None:
    _run(
        *(sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index"),
        *("--platform", "win_amd64", "--python-version", PYTHON, "--ignore-requires-python"),
        *("--no-compile", "--upgrade", "--target", HOME / "Lib" / "site-packages", *wheels),
    )


def _prepare_python() -> None:
    """Make a Windows Python with headrace's dependencies and the test tools, once."""
    if not shutil.which("wine"):
        apt_install(["wine", "wine64"])
    if (ready := HOME / "bcryptprimitives.dll").exists():
        return
    if not shutil.which("micromamba"):
        sys.exit("Install micromamba, which fetches Python for Windows from conda-forge.")
    shutil.rmtree(HOME, ignore_errors=True)
    _run(
        *("micromamba", "create", "--quiet", "--yes", "--prefix", HOME, "--platform", "win-64"),
        *("--channel", "conda-forge", f"python={PYTHON}"),
    )
    download_dependencies("windows", PYTHON, HOME / "wheels", TEST_PACKAGES)
    _install(sorted((HOME / "wheels").iterdir()))
    ports = HOME / "Lib" / "site-packages" / "serial" / "tools" / "list_ports_windows.py"
    ports.write_text(_NO_PORTS_PY, encoding="utf-8")
    (source := HOME / "random_bytes.c").write_text(_RANDOM_BYTES_C, encoding="utf-8")
    zig = (sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu")
    _run(*zig, "-O3", "-s", "-shared", source, "-ladvapi32", "-o", ready)


def run_python(*arguments: str) -> int:
    """Run the Windows Python in the checkout, and return its exit code."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {
        "WINEPREFIX": str(HOME.parent / "wine"),
        "WINEDEBUG": "-all",
        # numpy needs functions of Microsoft's own C library, which conda-forge's Python brings.
        "WINEDLLOVERRIDES": "ucrtbase=n",
        "WINEPATH": str(HOME / "Library" / "bin"),
        "LC_ALL": "C.UTF-8",
    }
    # Python under Wine cannot use a file or a terminal of Linux as a standard stream.
    with subprocess.Popen(
        ["wine", str(HOME / "python.exe"), *arguments],
        cwd=ROOT,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        assert process.stdout
        while chunk := os.read(process.stdout.fileno(), 4096):
            os.write(sys.stdout.fileno(), chunk)
    return process.returncode


def main() -> None:
    _prepare_python()
    _install([build_wheel("windows", HOME.parent)])
    sys.exit(run_python("-m", "pytest", "-q", *_LEFT_OUT, *(sys.argv[1:] or _TESTS)))


if __name__ == "__main__":
    main()
