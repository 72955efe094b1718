"""Wires parts into a SKiDL circuit, and remembers on which sheet and in what order to draw them."""

import contextlib
import logging
import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from hardware.parts import Kind


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """SKiDL warns that KiCad and its libraries are missing. We use neither."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


# On import, SKiDL opens two logs in the working folder.
with tempfile.TemporaryDirectory() as _folder, contextlib.chdir(_folder), _quiet():
    import skidl
    import skidl.logger

    skidl.logger.stop_log_file_output()

#: For a pin that is meant to be left unconnected.
OPEN = ""


@dataclass(frozen=True)
class Component:
    """A part as SKiDL has connected it."""

    ref: str
    kind: Kind
    #: The net of each pin by the pin's number, in the order of `kind.pins`.
    nets: Mapping[str, str]

    def net(self, pin_name: str) -> str:
        return next(self.nets[n] for n, name in self.kind.pins.items() if name == pin_name)


@dataclass(frozen=True)
class Link:
    """Two-pin parts, side by side, from the point that a chain has reached to the net `to`."""

    kinds: tuple[Kind, ...]
    to: str
    #: Whether the chain goes on from `to`.
    in_series: bool
    #: Whether the second pin comes first, as does the cathode of a diode.
    reverse: bool = False


def through(kind: Kind, to: str, beside: Kind | None = None) -> Link:
    return Link((kind, beside) if beside else (kind,), to, in_series=True)


def shunt(kind: Kind, to: str = "GND", reverse: bool = False) -> Link:
    return Link((kind,), to, in_series=False, reverse=reverse)


@dataclass(frozen=True)
class Chain:
    """The links that start from one net, each with the references of its parts."""

    start: str
    links: list[tuple[Link, list[str]]]


@dataclass
class Sheet:
    title: str
    note: str
    #: Chains, and the references of parts that are drawn as boxes.
    items: list[Chain | str] = field(default_factory=list)


class Design:
    """A circuit for transducers of `carrier_hz`. Pins that name the same net are joined."""

    def __init__(self, carrier_hz: float) -> None:
        self.carrier_hz = carrier_hz
        self.sheets: list[Sheet] = []
        self._circuit = skidl.Circuit()
        self._circuit.no_files = True
        self._nets: dict[str, Any] = {OPEN: self._circuit.NC}
        self._parts: list[tuple[Any, Kind]] = []

    def sheet(self, title: str, note: str) -> None:
        """Begin a sheet, which takes the parts that follow."""
        self.sheets.append(Sheet(title, note))

    def chip(self, kind: Kind, nets: Mapping[str, str]) -> None:
        """Add a part with the net of each of its pins, by the pin's name."""
        self.sheets[-1].items.append(self._add(kind, {"NC": OPEN, **nets}))

    def chain(self, start: str, *links: Link) -> None:
        """Add two-pin parts in the order in which a signal from the net `start` meets them."""
        chain, reached = Chain(start, []), start
        for link in links:
            ends = (link.to, reached) if link.reverse else (reached, link.to)
            refs = [self._add(k, dict(zip(k.pins.values(), ends, strict=True))) for k in link.kinds]
            chain.links.append((link, refs))
            reached = link.to if link.in_series else reached
        self.sheets[-1].items.append(chain)

    def powered(self, *nets: str) -> None:
        """Tell the electrical rules check that these are supplies, fed through passive parts."""
        for net in nets:
            self._net(net).drive = skidl.POWER

    def _net(self, name: str) -> Any:
        if name not in self._nets:
            self._nets[name] = skidl.Net(name, circuit=self._circuit)
        return self._nets[name]

    def _add(self, kind: Kind, nets: Mapping[str, str]) -> str:
        ref = f"{kind.prefix}{1 + sum(other.prefix == kind.prefix for _, other in self._parts)}"
        types = skidl.Pin.types
        functions = {
            name: function
            for names, function in (
                (kind.inputs, types.INPUT),
                (kind.outputs, types.OUTPUT),
                (kind.supplies, types.PWRIN),
                (kind.sources, types.PWROUT),
            )
            for name in names.split()
        }
        pins = [
            skidl.Pin(num=number, name=name, func=functions.get(name, types.PASSIVE))
            for number, name in kind.pins.items()
        ]
        part = skidl.Part(
            name=kind.number, tool=skidl.SKIDL, pins=pins, ref=ref, tag=ref,
            value=kind.label, footprint=kind.package, circuit=self._circuit,
        )  # fmt: skip
        for pin in part.pins:
            if pin.name in nets:
                self._net(nets[pin.name]).connect(pin)
        self._parts.append((part, kind))
        return ref

    def components(self) -> list[Component]:
        """Every part, with the nets that SKiDL has on its pins."""
        names = {id(net): name for name, net in self._nets.items()}
        return [
            Component(part.ref, kind, {str(p.num): names.get(id(p.net), OPEN) for p in part.pins})
            for part, kind in self._parts
        ]

    def rule_violations(self) -> int:
        """How many errors and warnings SKiDL's electrical rules check logs."""
        self._circuit.ERC()
        log = skidl.logger.erc_logger
        return int(log.error.count + log.warning.count)

    def netlist(self) -> str:
        """In KiCad's format, without the date and the path that SKiDL writes into it."""
        with _quiet():
            text = self._circuit.generate_netlist(
                tool=skidl.KICAD9, do_backup=False, track_src=False
            )
        return re.sub(r'\((source|date) "[^"]*"\)', r'(\1 "")', str(text)) + "\n"
