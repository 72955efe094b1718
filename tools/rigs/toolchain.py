"""Fetches compilers, the emulator, the browser and MicroPython from Debian and PyPI."""

import hashlib
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterable
from pathlib import Path

from tools.debian import apt_install

_DEBIAN_PACKAGES = {
    "make": "make",
    "gcc": "gcc",
    "arm-none-eabi-gcc": "gcc-arm-none-eabi",
    "qemu-system-arm": "qemu-system-arm",
    "chromium": "chromium",
    "ngspice": "ngspice",
}
_NEWLIB = "libnewlib-arm-none-eabi"


class BuildError(Exception):
    """A step failed, for the reason given."""


def run(*command: str | Path, folder: Path | None = None) -> str:
    """Run a tool and return its output, which is shown only if it fails."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    if done.returncode:
        raise BuildError(f"{' '.join(words)}\n{done.stdout}")
    return done.stdout


def fingerprint(files: Iterable[Path], *settings: str) -> str:
    """A digest of text files and settings that does not depend on the checkout's line endings."""
    texts = [f"{file.name}\n{file.read_text(encoding='utf-8')}" for file in sorted(files)]
    return hashlib.sha256("\0".join([*texts, *settings]).encode()).hexdigest()


def publish(built: Path, product: Path) -> None:
    """Put a file in place in one step, so that a rig that is running never sees half of it."""
    product.parent.mkdir(parents=True, exist_ok=True)
    Path(shutil.copy(built, product.with_name(f"{product.name}.new"))).replace(product)


def _has_newlib() -> bool:
    if not shutil.which("arm-none-eabi-gcc"):
        return False
    return Path(run("arm-none-eabi-gcc", "-print-file-name=nano.specs").strip()).is_absolute()


def install_debian_packages() -> None:
    """Install what is missing, or say what to install."""
    missing = [package for tool, package in _DEBIAN_PACKAGES.items() if not shutil.which(tool)]
    if not _has_newlib():
        missing.append(_NEWLIB)
    apt_install(missing)


def _pip(*arguments: str | Path) -> None:
    run(sys.executable, "-m", "pip", *arguments, "--no-deps")


def install_wheel(requirement: str, folder: Path) -> None:
    """Install a PyPI package into a folder of its own."""
    shutil.rmtree(folder, ignore_errors=True)
    _pip("install", requirement, "--target", folder)


def unpack_source(requirement: str, sha256: str, inner: str, folder: Path) -> None:
    """Make `folder` a copy of the folder `inner` of a PyPI source package."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        _pip("download", requirement, "--no-binary", requirement.split("==")[0], "--dest", scratch)
        (archive,) = Path(scratch).glob("*.tar.gz")
        if hashlib.sha256(archive.read_bytes()).hexdigest() != sha256:
            raise BuildError(f"{archive.name} is not the file that was reviewed: its hash differs.")
        with tarfile.open(archive) as package:
            package.extraction_filter = getattr(tarfile, "data_filter", None)
            package.extractall(scratch)
        shutil.rmtree(folder, ignore_errors=True)
        Path(scratch, archive.name.removesuffix(".tar.gz"), inner).rename(folder)
