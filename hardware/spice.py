"""Turns the netlist into a deck for ngspice, and runs it.

Every resistor, capacitor, inductor and diode between the supplies and the ADC is simulated with
the value and the nets that the netlist gives it. The supplies are ideal, and the logic chips are
played by `hardware.logic`.
"""

import itertools
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware import parts
from hardware.transducer import Mode, Transducer
from hardware.wiring import Component

Vectors = dict[str, NDArray[Any]]
#: A net's logic level at each tick, from 0 to 1.
Traces = Mapping[str, Sequence[bool]]

SUPPLIES_V = {"+12V": 12.0, "-12V": -12.0, "+5VA": 5.0, "+3V3A": 3.3, "+3V3": 3.3}
_LOGIC_V = 3.3
_EDGE_S = 50e-9
_INDUCTOR_Q = 20
_MODELS = (Path(__file__).parent / "chips.lib").read_text(encoding="utf-8")
_PORTS = dict(re.findall(r"^\.subckt (\S+) (.*)$", _MODELS, re.MULTILINE))
_PASSIVE = ("R", "C", "L", "D", "JP")
_ISOLATED = ("LINE_", "24V")


def node(net: str) -> str:
    """A net's name as SPICE can take it."""
    return "0" if net == "GND" else net.replace("+", "p").replace("-", "m").lower()


def waveform(times_s: Iterable[float], volts: Iterable[float]) -> str:
    """A source that goes in straight lines through these points."""
    points = (f"\n+ {t:.7g} {v:.6g}" for t, v in zip(times_s, volts, strict=True))
    return f"PWL({''.join(points)})"


def _logic_source(levels: Sequence[bool], tick_s: float, high_v: float, late_s: float = 0) -> str:
    """Its rising edges are `late_s` late."""
    points = [(0.0, levels[0])]
    for tick, (before, after) in enumerate(itertools.pairwise(levels), 1):
        if before != after:
            start_s = tick * tick_s + late_s * after
            points += [(start_s, before), (start_s + _EDGE_S, after)]
    if len(points) == 1:
        return f"DC {high_v * levels[0]}"
    return waveform((t for t, _ in points), (high_v * level for _, level in points))


def _cards(part: Component, carrier_hz: float) -> list[str]:
    kind, ref = part.kind, part.ref
    if kind.label in _PORTS:
        ports = " ".join(node(part.net(pin)) for pin in _PORTS[kind.label].split())
        return [f"X{ref} {ports} {kind.label}"]
    isolated = any(net.startswith(_ISOLATED) for net in part.nets.values())
    on_rails = set(part.nets.values()) <= {"GND", *SUPPLIES_V}
    if kind.prefix not in _PASSIVE or kind == parts.POWER_DIODE or isolated or on_rails:
        return []
    first, second = (node(net) for net in part.nets.values())
    if kind.prefix == "L":
        loss_ohm = 2 * np.pi * carrier_hz * kind.value / _INDUCTOR_Q
        return [f"{ref} {first} {ref}_ {kind.value}", f"R{ref} {ref}_ {second} {loss_ohm}"]
    if kind == parts.JUMPER:
        return [f"R{ref} {first} {second} 1m"]
    return [f"{ref} {first} {second} {kind.label if kind.prefix == 'D' else kind.value}"]


def deck(
    components: Sequence[Component],
    transducer: Transducer,
    tick_s: float,
    logic: Traces,
    connected: Traces,
    forces: Mapping[str, dict[Mode, str]],
) -> list[str]:
    """The circuit, with a transducer on each net of `connected`, which says when it is chosen.

    `forces` are the sources that drive some of those transducers' modes.
    """
    cards = [f"V{node(net)} {node(net)} 0 {volts}" for net, volts in SUPPLIES_V.items()]
    for part in components:
        cards += _cards(part, transducer.carrier_hz)
    used = {word for card in cards for word in card.split()[1:]}
    for net, levels in logic.items():
        if node(net) in used and net not in (*SUPPLIES_V, "GND"):
            cards.append(f"V{node(net)} {node(net)} 0 {_logic_source(levels, tick_s, _LOGIC_V)}")
    for net, levels in connected.items():
        core = node(net)
        bank = next(c for c in components if c.kind == parts.MULTIPLEXER and net in c.nets.values())
        cards += [
            f"V{core}_on {core}_on 0 {_logic_source(levels, tick_s, 1, late_s=2 * _EDGE_S)}",
            f"X{core} {core} {node(bank.net('D'))} {core}_on ADG1406_switch",
            *transducer.cards(core, forces.get(net, {})),
        ]
    for first, second in itertools.combinations(map(node, connected), 2):
        cards.append(f"C{first}_{second} {first} {second} {transducer.stray_f}")
    return cards


def run(cards: Sequence[str], analysis: str, probes: Sequence[str]) -> Vectors:
    """The `probes` of one analysis, and its times or frequencies as `x`."""
    if not shutil.which("ngspice"):
        raise RuntimeError("ngspice is not installed. `make setup` installs Debian's.")
    saved = "" if analysis.startswith("noise") else f"save {' '.join(probes)}"
    lines = [
        "headrace", _MODELS, *cards, ".options rshunt=1e10 method=gear",
        ".control", "set num_threads=1", saved, analysis,
        "setplot noise1" if not saved else "", f"write out.raw {' '.join(probes)}", "quit",
        ".endc", ".end",
    ]  # fmt: skip
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text("\n".join(lines), encoding="utf-8")
        done = subprocess.run(
            ["ngspice", "-b", "-n", "deck.cir"], cwd=folder, capture_output=True, text=True
        )
        raw = Path(folder, "out.raw")
        if not raw.exists() or re.search("error|abort", done.stderr, re.IGNORECASE):
            raise RuntimeError(f"ngspice failed in `{analysis}`:\n{done.stderr}")
        header, _, data = raw.read_bytes().partition(b"Binary:\n")
    values = np.frombuffer(data, complex if b"Flags: complex" in header else float)
    x, *columns = values.reshape(-1, len(probes) + 1).T
    return {"x": x.real, **dict(zip(probes, columns, strict=True))}
