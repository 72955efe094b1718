"""Hands Python's ints and buffers to the checked entry point in `glue/calls.c`."""

import itertools
import operator
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from headrace_dsp._declarations import ffi

_LIBRARY = {"win32": "kernels.dll", "darwin": "libkernels.dylib"}.get(sys.platform, "libkernels.so")
lib = ffi.dlopen(str(Path(__file__).with_name(_LIBRARY)))


def _by_name(entry_at: Callable[[int], Any]) -> dict[str, Any]:
    entries = itertools.takewhile(bool, map(entry_at, itertools.count()))
    return {ffi.string(entry.name).decode(): entry for entry in entries}


CONSTANTS: dict[str, int] = {name: at.value for name, at in _by_name(lib.hr_constant_at).items()}
KERNELS = {
    name: (kernel, ffi.string(kernel.letters).decode())
    for name, kernel in _by_name(lib.hr_kernel_at).items()
}
_INT_LIMIT: int = lib.HR_INT_LIMIT


def _bounded(value: int) -> int:
    return value if -_INT_LIMIT <= value < _INT_LIMIT else _INT_LIMIT


def _describe(letter: str, value: Any) -> tuple[Any, int, int]:
    """The fields of an `hr_argument`."""
    if letter == "n":
        return ffi.NULL, _bounded(operator.index(value)), 0
    view = memoryview(value)
    if view.readonly and letter.isupper():
        raise TypeError("a buffer that is written to is read-only")
    if not view.c_contiguous:
        raise ValueError("a buffer is not contiguous")
    native_integers = view.format.lstrip("@=<") in "bBhHiIlLqQ"
    return ffi.from_buffer(view), _bounded(view.nbytes), view.itemsize if native_integers else 0


def call(name: str, *values: object) -> int:
    """Run a kernel, or raise ValueError with the reason why it cannot run."""
    kernel, letters = KERNELS[name]
    # This list keeps the buffers pinned until the kernel returns.
    described = list(map(_describe, letters, values))
    result = ffi.new("int32_t *")
    complaint = lib.hr_call(kernel, ffi.new("hr_argument[]", described), result)
    if complaint:
        raise ValueError(ffi.string(complaint).decode())
    return int(result[0])
