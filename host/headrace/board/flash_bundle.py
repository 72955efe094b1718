"""What goes onto a board, taken from the installed packages, and the MicroPython that it needs."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.resources import files
from importlib.resources.abc import Traversable

from headrace.core.errors import BoardError

# The board's main.py names these two as well.
FOLDER = "headrace"
STAMP = f"{FOLDER}/build"
MAIN = "main.py"
NATIVE_MODULE = f"{FOLDER}/headrace_dsp.mpy"

#: Before this release, a write to USB never returns once the cable is pulled.
OLDEST_MICROPYTHON = (1, 26, 1)
#: The last series whose source the board's files have been checked against.
NEWEST_MICROPYTHON = (1, 29)
_RELEASES = " to ".join(".".join(map(str, v)) for v in (OLDEST_MICROPYTHON, NEWEST_MICROPYTHON))
_ARCHITECTURES = {2: "x64", 4: "armv6m", 7: "armv7emsp", 11: "rv32imc"}
INSTALL_MICROPYTHON = (
    f"Download a release from {_RELEASES}, for Arm and not RISC-V, from "
    "micropython.org/download/RPI_PICO2. Hold "
    "BOOTSEL while you plug the board in, copy the .uf2 file to the drive that appears, and run "
    "'headrace flash' again."
)


@dataclass(frozen=True)
class MicroPython:
    """What a board says of its interpreter, from `sys.implementation`."""

    name: str
    version: tuple[int, ...]
    machine: str
    #: The .mpy version in bits 0 to 7, its sub-version in 8 and 9, the architecture in 10 to 13.
    mpy: int

    @property
    def release(self) -> str:
        return ".".join(map(str, self.version))


@dataclass(frozen=True)
class Bundle:
    """Files by their paths on the board, and the chip that they are for."""

    files: Mapping[str, bytes]
    chip: str = "RP2350"

    @property
    def build(self) -> str:
        """A hash of every path and its content."""
        lines = (
            f"{hashlib.sha256(self.files[path]).hexdigest()}  {path}\n"
            for path in sorted(self.files)
        )
        return hashlib.sha256("".join(lines).encode()).hexdigest()[:12]

    @property
    def size_bytes(self) -> int:
        return sum(map(len, self.files.values()))

    def require_support(self, port: str, found: MicroPython) -> None:
        """Refuse an interpreter that could not run these files, and say what to do."""
        if self.chip not in found.machine:
            raise BoardError(
                f"{port}: this board is '{found.machine}', and the firmware needs a Raspberry Pi "
                f"Pico 2, which has the {self.chip}. Nothing was changed."
            )
        if cause := self._mismatch(found):
            raise BoardError(f"{port}: {cause} Nothing was changed. {INSTALL_MICROPYTHON}")

    def _mismatch(self, found: MicroPython) -> str:
        _, version, features = self.files[NATIVE_MODULE][:3]
        needed = f"{version}.{features & 3}"
        loaded = f"{found.mpy & 0xFF}.{found.mpy >> 8 & 3}"
        if found.name != "micropython":
            return f"the board runs {found.name} {found.release}, and not MicroPython."
        if found.version < OLDEST_MICROPYTHON:
            return f"MicroPython {found.release} hangs if the USB cable is pulled while it sends."
        if found.version[:2] > NEWEST_MICROPYTHON:
            return (
                f"MicroPython {found.release} is newer than any that this firmware was checked on."
            )
        if loaded != needed:
            return (
                f"MicroPython {found.release} loads .mpy version {loaded}, and the firmware's "
                f"native module is version {needed}."
            )
        runs, built_for = found.mpy >> 10 & 15, features >> 2
        if runs != built_for:
            return (
                f"this MicroPython runs {_ARCHITECTURES.get(runs, 'other')} machine code, and the "
                f"firmware's native module is {_ARCHITECTURES.get(built_for, 'other')}."
            )
        return ""


def pico2_bundle() -> Bundle:
    firmware = files("headrace_firmware")
    content = {
        f"{FOLDER}/{path}": source
        for package in ("headrace_firmware", "headrace_protocol")
        for path, source in _sources(files(package), package)
    }
    boards = f"{FOLDER}/headrace_firmware/boards"
    del content[f"{boards}/bridge.py"]
    content[MAIN] = content.pop(f"{boards}/pico2_main.py")
    content[NATIVE_MODULE] = (firmware / "prebuilt" / "headrace_dsp.mpy").read_bytes()
    return Bundle(dict(sorted(content.items())))


def _sources(folder: Traversable, path: str) -> Iterator[tuple[str, bytes]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _sources(entry, f"{path}/{entry.name}")
        elif entry.name.endswith(".py"):
            # Git on Windows may change the line ends, which must not change the build.
            yield f"{path}/{entry.name}", entry.read_bytes().replace(b"\r\n", b"\n")
