"""Compiles the kernels into a plain shared library, which `headrace_dsp` loads with cffi.

The library needs no Python headers, so one wheel serves every Python on its platform. Where there
is no C compiler, or for another platform, the compiler is the `ziglang` package from PyPI.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cffi import FFI

GLUE = Path(__file__).resolve().parent
KERNELS = GLUE.parent / "src"
PACKAGE = GLUE.parent / "headrace_dsp"

# Fused multiply-add would round differently from the board.
FLAGS = ("-std=c99", "-O3", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC")
#: What `_binding.py` opens on each `sys.platform`; any other is like Linux.
LIBRARIES = {"win32": "kernels.dll", "darwin": "libkernels.dylib", "linux": "libkernels.so"}
LIBRARY = LIBRARIES.get(sys.platform, LIBRARIES["linux"])
DECLARATIONS = "_declarations.py"
ZIG = "ziglang>=0.13"


@dataclass(frozen=True)
class Platform:
    """A platform that wheels are built for: its `sys.platform`, Zig's name and the wheel's tag."""

    system: str
    zig_target: str
    wheel_tag: str


PLATFORMS = {
    "windows": Platform("win32", "x86_64-windows-gnu", "win_amd64"),
    "macos-arm": Platform("darwin", "aarch64-macos.11.0", "macosx_11_0_arm64"),
    "macos-intel": Platform("darwin", "x86_64-macos.11.0", "macosx_11_0_x86_64"),
    "linux": Platform("linux", "x86_64-linux-gnu.2.17", "manylinux_2_17_x86_64"),
    "linux-arm": Platform("linux", "aarch64-linux-gnu.2.17", "manylinux_2_17_aarch64"),
}


def sources() -> list[Path]:
    """The C files that every build of the module shares."""
    return [*sorted(KERNELS.glob("*.c")), GLUE / "calls.c"]


def system_compiler() -> list[str] | None:
    """The command of this machine's C compiler, if it has one that works.

    A Mac without its developer tools has a `cc` that only offers to install them, and a Linux
    machine may have the compiler without the C library's headers.
    """
    command = shlex.split(os.environ.get("CC", "cc"))
    if sys.platform == "win32" or not command or not shutil.which(command[0]):
        return None
    probe = [*command, "-fsyntax-only", "-x", "c", "-"]
    done = subprocess.run(probe, input=b"#include <math.h>\n", capture_output=True)
    return None if done.returncode else command


def compile_library(
    folder: Path = PACKAGE, extra_flags: Sequence[str] = (), platform: Platform | None = None
) -> list[Path]:
    """Build the library and cffi's declarations of it into `folder`, and return their paths.

    Each replaces any earlier one in a single step. The default `platform` is this machine's.
    """
    # Zig would otherwise use every instruction of the processor that it runs on.
    zig = [sys.executable, "-m", "ziglang", "cc", "-s", "-mcpu=baseline"]
    compiler = [*zig, "-target", platform.zig_target] if platform else system_compiler() or zig
    library = LIBRARIES[platform.system] if platform else LIBRARY
    header = (GLUE / "calls.h").read_text(encoding="utf-8").splitlines()
    ffi = FFI()
    ffi.cdef("\n".join(line for line in header if not line.startswith("#")))
    ffi.set_source("headrace_dsp._declarations", None)  # type: ignore[arg-type]
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        ffi.emit_python_code(str(Path(scratch, DECLARATIONS)))
        inputs = [f"-I{GLUE}", f"-I{KERNELS}", *map(str, sources()), "-lm"]
        output = str(Path(scratch, library))
        subprocess.run([*compiler, *FLAGS, *extra_flags, *inputs, "-o", output], check=True)
        return [Path(scratch, name).replace(folder / name) for name in (library, DECLARATIONS)]
