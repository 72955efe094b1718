"""The board's load in emulated instructions, with CMSIS-DSP beside the block correlation.

QEMU counts instructions, not cycles. The firmware, the Pico 2's board file with its USB loop, and
the ARM module are those that ship. MicroPython's drivers, TinyUSB and interrupts are not counted.
"""

import json
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path
from typing import Any

import msgpack
import numpy as np
from cobs import cobs

import headrace_dsp as dsp
from dsp_c.tests.pulses import digitise, pulses
from headrace_firmware.station import WINDOW
from headrace_protocol import faults, messages
from tools.rigs import launch, native_module
from tools.rigs.counting import cmsis
from tools.rigs.places import ROOT

RATE_HZ = 250
CARRIER_HZ = 500_000
BURST_CYCLES = 6
PATHS = messages.LANES * messages.ELEMENTS
CROSSED_PATHS = messages.CROSSED_ELEMENTS[1] ** 2
CROSSED_WINDOW = 48
LEVEL_MS = 30_000
REPORT = ROOT / "build" / "bench-board.json"

_SCRIPTS = Path(cmsis.__file__).parent
_LOAD_ROWS = {
    "pings_per_second": ("Pings a second", ""),
    "instructions_per_second": ("Whole load, instructions a second", "20,000,000"),
    "costliest_buffer_instructions": ("The costliest buffer of pings", ""),
    "idle_turn_instructions": ("An idle turn of the main loop, not in the load", ""),
    "peak_heap_bytes": ("Peak heap in use without the board file, bytes", "250,000"),
    "peak_heap_with_board_file_bytes": ("Peak heap in use with it, bytes", ""),
    "smallest_heap_bytes": ("Smallest heap it runs in from source, to 5,000 bytes", ""),
    "bytes_allocated_while_acquiring": ("Allocated while acquiring, bytes", "0"),
    "acquires_with_heap_locked": ("Acquires with the heap locked", "yes"),
}
_KERNEL_UNITS = {
    "peaks": "ping",
    "condition": "block",
    "correlate": "block",
    "totals": "sample",
    "seal": "byte",
    "unseal": "byte",
    "copy": "byte",
}


def _frame(message: messages.Message, *fields: int | bytes) -> bytes:
    payload = msgpack.packb([message.code, 1, *fields])
    return bytes(cobs.encode(payload + zlib.crc32(payload).to_bytes(4, "little"))) + b"\0"


def _write_inputs(folder: Path, crossed: bool = False) -> None:
    """Pings with 5 % of scintillation and 2 counts of noise, and the host's commands."""
    random = np.random.default_rng(0)
    cycles = LEVEL_MS * messages.RATE_HZ[1] // 1000 + dsp.BLOCK
    paths, window = (CROSSED_PATHS, CROSSED_WINDOW) if crossed else (PATHS, WINDOW)
    drive = np.cumsum(random.standard_normal((cycles + 16, paths)), axis=0)
    amplitudes = 200 * np.exp(0.05 * (drive[16:] - drive[:-16]).ravel() / 4)
    onsets = window / 2 + random.uniform(35, 37, amplitudes.size) - WINDOW / 2
    waves = pulses(onsets, amplitudes, window, BURST_CYCLES)
    digitise(waves + random.normal(0, 2, waves.shape)).tofile(folder / "windows.bin")
    (folder / "window.txt").write_text(str(window), encoding="utf-8")
    lengths_mm = np.array([6400, 6500, 6300], "<u2").tobytes()
    settings = (CARRIER_HZ, BURST_CYCLES, 1460, 0, 5000, 0, lengths_mm)
    start = _frame(messages.START, 1, LEVEL_MS, 0, 1, 2)
    if crossed:
        start = _frame(messages.CROSS, 1, LEVEL_MS, 0, messages.CROSSED_ELEMENTS[1])
    (folder / "commands.bin").write_bytes(
        _frame(messages.CONFIGURE, messages.PROTOCOL_VERSION, *settings) + start
    )
    (folder / "hold.bin").write_bytes(_frame(messages.HOLD))


def _count(script: str, search_path: list[Path], *arguments: object) -> dict[str, float]:
    argv, env = launch.command("qemu", _SCRIPTS / script, search_path, [*map(str, arguments)])
    done = subprocess.run(argv, env=env, capture_output=True, text=True, timeout=150)
    if done.returncode:
        raise RuntimeError(f"{script} failed on the qemu rig:\n{done.stderr}")
    return {name: float(value) for name, value in map(str.split, done.stdout.splitlines())}


def _sent(folder: Path, message: messages.Message) -> list[dict[str, Any]]:
    frames = filter(None, (folder / "sent.bin").read_bytes().split(b"\0"))
    payloads = [msgpack.unpackb(cobs.decode(frame)[:-4]) for frame in frames]
    return [
        dict(zip(message.fields, payload[2:], strict=True))
        for payload in payloads
        if payload[0] == message.code
    ]


def _count_load(folder: Path, heap_bytes: int = 0, lock: str = "free") -> dict[str, float]:
    """Run a level, and refuse the count unless the firmware did all of its work."""
    packages = [ROOT / "firmware", ROOT / "protocol", ROOT / "firmware/tests/on_micropython"]
    window = (folder / "window.txt").read_text(encoding="utf-8")
    counts = _count("count_load.py", packages, folder, heap_bytes, window, lock)
    state = _sent(folder, messages.STATE)[-1]
    if state["running"] or state["outcome"] != faults.NONE or state["dropped"]:
        raise RuntimeError(f"The level did not end well: {state}")
    status = _sent(folder, messages.STATUS)[-1]
    paths = len(status["gains_db"])
    lanes = 1 if paths == CROSSED_PATHS else messages.LANES
    blocks = lanes * (2 * status["cycles"] // dsp.BLOCK - 1)
    series_bytes = sum(len(series["amplitudes"]) for series in _sent(folder, messages.SERIES))
    whole = series_bytes == 2 * paths * status["cycles"] and not status["overruns"]
    if not whole or len(_sent(folder, messages.BLOCK)) != blocks:
        raise RuntimeError("The firmware did not send every amplitude and block.")
    return counts


def _runs(folder: Path, heap_bytes: int, lock: str = "free") -> bool:
    try:
        _count_load(folder, heap_bytes, lock)
    except RuntimeError:
        return False
    return True


def _smallest_heap_bytes(folder: Path, peak_bytes: int) -> int | None:
    """Garbage and fragments need room too, and so does the compiler while it imports."""
    sizes = range(peak_bytes // 5000 * 5000 + 5000, 450_000, 5000)
    return next((size for size in sizes if _runs(folder, size)), None)


def _count_kernels(folder: Path) -> dict[str, float]:
    """Count each kernel, and refuse a route through CMSIS-DSP that gives other lags."""
    arguments = (folder, WINDOW, BURST_CYCLES, PATHS, *cmsis.ROUTES)
    counts = _count("count_kernels.py", [cmsis.build()], *arguments)
    ours = np.fromfile(folder / "correlate.bin", "<i4").astype(float)
    for route in cmsis.ROUTES:
        theirs = np.fromfile(folder / f"{route}.bin", "<i4")
        if not ours.any() or np.abs(theirs - ours).max() > 1 + 2e-6 * ours.max():
            raise RuntimeError(f"CMSIS-DSP's {route} route and correlate disagree.")
    return counts


def _load(folder: Path, rate_hz: int, paths: int) -> dict[str, Any]:
    """The firmware picks its own rate, so the count is scaled to `rate_hz`."""
    load = {name: int(value) for name, value in _count_load(folder).items()}
    peak_bytes = load["peak_heap_with_board_file_bytes"]
    return {
        "instructions_per_second": load.pop("instructions_per_cycle") * rate_hz,
        "pings_per_second": rate_hz * paths,
        **load,
        "smallest_heap_bytes": _smallest_heap_bytes(folder, peak_bytes),
        "acquires_with_heap_locked": _runs(folder, 0, "locked"),
    }


def measure() -> dict[str, Any]:
    """The figures of build/bench-board.json."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _write_inputs(folder)
        kernels = _count_kernels(folder)
        parallel = _load(folder, RATE_HZ, PATHS)
        _write_inputs(folder, crossed=True)
        crossed = _load(folder, messages.CROSSED_RATE_HZ[1], CROSSED_PATHS)
    return {
        **parallel,
        "crossed": crossed,
        "kernels": {
            name: {"instructions": round(kernels[name], 1), "per": unit}
            for name, unit in _KERNEL_UNITS.items()
        },
        "cmsis_dsp": {"version": cmsis.VERSION}
        | {name: int(kernels[name]) for name in cmsis.ROUTES},
        "note": "Emulated instructions, not cycles. The load leaves out idle turns of the main "
        "loop, which only fill the time that is left, and MicroPython's drivers and USB stack.",
    }


def _cell(value: float | None) -> str:
    if value is None or isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.1f}" if 0 < value < 100 else f"{value:,.0f}"


def _table(figures: dict[str, Any]) -> str:
    peer = figures["cmsis_dsp"]
    cheapest = min(peer[route] for route in cmsis.ROUTES)
    rows = [
        (f"{label}: {mode}", load[key], limit)
        for key, (label, limit) in _LOAD_ROWS.items()
        for mode, load in (("three bays", figures), ("16 crossed paths", figures["crossed"]))
    ]
    for name, kernel in figures["kernels"].items():
        limit = _cell(cheapest) if name == "correlate" else ""
        rows.append((f"`{name}`, a {kernel['per']}", kernel["instructions"], limit))
    for route in cmsis.ROUTES:
        rows.append((f"CMSIS-DSP {peer['version']}, {route}, a block", peer[route], ""))
    head = "| Emulated Cortex-M4 | Count | Limit |"
    lines = [f"| {label} | {_cell(value)} | {limit} |" for label, value, limit in rows]
    return "\n".join([head, "|---|--:|--:|", *lines])


def main() -> None:
    if not native_module.shipped_module_is_current():
        print("The ARM module that is counted is older than its sources.", file=sys.stderr)
    figures = measure()
    REPORT.write_text(json.dumps(figures, indent=2) + "\n", encoding="utf-8")
    print(_table(figures))


if __name__ == "__main__":
    main()
