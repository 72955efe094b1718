"""Draws a design, a sheet to a page. Every name and value on it is read from the netlist.

Chips are boxes, whose pins bear the names of their nets. Two-pin parts are drawn as chains, from
left to right. Nets of one name are joined, on whichever sheet they stand.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
import schemdraw
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from schemdraw import elements

from hardware import parts
from hardware.wiring import Chain, Component, Design, Sheet

Point = tuple[float, float]

_PAGE_INCHES = (11.69, 8.27)
# In schemdraw's units, in which a resistor's body is 1 long.
_WIDTH, _HEIGHT, _MARGIN, _HEADING, _GAP = 38.0, 26.9, 1.2, 3.6, 1.2
_PIN_PITCH, _STUB, _BOX, _NARROW_BOX = 0.55, 0.9, 3.8, 1.0
_SERIES, _SHUNT, _DROP, _BESIDE = 3.6, 2.6, 2.2, 1.9
_LETTER = 0.26
_POINTS = 7.5
_LINE = 0.8
_NET_COLOUR = "#0b4f9e"
_SYMBOLS = {
    "R": elements.ResistorIEC,
    "C": elements.Capacitor,
    "L": elements.Inductor2,
    "D": elements.Diode,
    "F": elements.Fuse,
    "JP": elements.Switch,
}


def _label_width(nets: list[str]) -> float:
    return _LETTER * max(map(len, nets), default=0)


class _Page:
    def __init__(self, components: Mapping[str, Component]) -> None:
        self.figure = Figure(figsize=_PAGE_INCHES)
        self._axes = self.figure.add_axes((0, 0, 1, 1))
        self._drawing = schemdraw.Drawing(canvas=self._axes, show=False, lw=_LINE)
        self._components = components
        #: The net at which each pin, as a reference and a number, has been drawn.
        self.drawn: dict[tuple[str, str], str] = {}

    def _text(self, at: Point, text: str, side: str = "center", **style: Any) -> None:
        self._axes.text(*at, text, **{"ha": side, "va": "center", "size": _POINTS, **style})

    def _net(self, at: Point, net: str, side: str) -> None:
        self._text(at, net or "×", side, color=_NET_COLOUR)

    def _wire(self, *points: Point, marker: str = "") -> None:
        self._axes.plot(*zip(*points, strict=True), color="k", lw=_LINE, marker=marker, ms=2.5)

    def size(self, item: Chain | str) -> Point:
        if isinstance(item, Chain):
            lengths = [_SERIES if link.in_series else _SHUNT for link, _ in item.links]
            last = item.links[-1][0]
            ends = _label_width([item.start]) + _label_width([last.to] * last.in_series)
            hangs = any(not link.in_series for link, _ in item.links)
            width = sum(lengths) + ends + _STUB * last.in_series
            return width, self._headroom(item) + (_DROP + 1) * hangs + 0.3
        part = self._components[item]
        labels = sum(self._margins(part))
        return labels + self._box_width(part), _PIN_PITCH * max(map(len, part.kind.sides)) + 1.6

    def _headroom(self, chain: Chain) -> float:
        return 1.2 + _BESIDE * any(len(refs) > 1 for _, refs in chain.links)

    def _box_width(self, part: Component) -> float:
        return _NARROW_BOX if part.kind.prefix == "J" else _BOX

    def _margins(self, part: Component) -> list[float]:
        return [_STUB + _label_width([part.nets[n] for n, _ in side]) for side in part.kind.sides]

    def box(self, ref: str, x: float, top: float) -> None:
        part = self._components[ref]
        left, width = x + self._margins(part)[0], self._box_width(part)
        height = _PIN_PITCH * (max(map(len, part.kind.sides)) + 0.6)
        self._text((left + width / 2, top - 0.5), f"{ref} {part.kind.label}", weight="bold")
        top -= 1
        self._axes.add_patch(Rectangle((left, top), width, -height, fc="#fffbe6", ec="k", lw=_LINE))
        walls = ((left, -1, "right", "left"), (left + width, 1, "left", "right"))
        for pins, (wall, outward, outside, inside) in zip(part.kind.sides, walls, strict=True):
            for row, (number, name) in enumerate(pins):
                y = top - _PIN_PITCH * (row + 0.8)
                self._wire((wall, y), (wall + outward * _STUB, y))
                self._text((wall + outward * _STUB / 2, y + 0.18), number, size=_POINTS - 2)
                self._net((wall + outward * (_STUB + 0.1), y), part.nets[number], outside)
                self.drawn[ref, number] = part.nets[number]
                if name != number:
                    self._text((wall - outward * 0.12, y), name, inside, size=_POINTS - 1)

    def _symbol(self, ref: str, *ends: tuple[Point, str]) -> str:
        """Draw a part from its first pin's point and net to its second's. Returns its label."""
        kind = self._components[ref].kind
        symbol = elements.Schottky if kind == parts.CLAMP_DIODE else _SYMBOLS[kind.prefix]
        self._drawing.add(symbol().endpoints(ends[0][0], ends[1][0]))
        self.drawn |= {(ref, pin): net for pin, (_, net) in zip(kind.pins, ends, strict=True)}
        return f"{ref}\n{kind.label}"

    def chain(self, chain: Chain, x: float, top: float) -> None:
        x, y, net = x + _label_width([chain.start]), top - self._headroom(chain), chain.start
        self._net((x - 0.1, y), net, "right")
        self._wire((x, y), (x + _STUB / 2, y))
        x += _STUB / 2
        for number, (link, refs) in enumerate(chain.links, 1):
            last = number == len(chain.links)
            if link.in_series:
                end = x + _SERIES - _STUB
                for row, ref in enumerate(refs):
                    level = y + row * _BESIDE
                    label = self._symbol(ref, ((x, level), net), ((end, level), link.to))
                    self._text(((x + end) / 2, level + 0.8), label)
                    for side in (x, end) * row:
                        self._wire((side, y), (side, level))
                        self._wire((side, y), marker="o")
                x, net = x + _SERIES, link.to
                self._wire((end, y), (x, y))
                self._net((x + 0.1, y) if last else (x - 0.7, y + 0.3), net, "left")
                continue
            ends = [((x, y), net), ((x, y - _DROP), link.to)]
            label = self._symbol(refs[0], *(ends[::-1] if link.reverse else ends))
            self._text((x + 0.4, y - _DROP / 2), label, "left")
            if link.to == "GND":
                self._drawing.add(elements.Ground(lead=False).at((x, y - _DROP)).right())
            else:
                self._net((x, y - _DROP - 0.3), link.to, "center")
            if not last:
                self._wire((x, y), marker="o")
                self._wire((x, y), (x + _SHUNT, y))
            x += _SHUNT

    def fill(self, sheet: Sheet, footer: str) -> None:
        """Set the sheet's items in rows, as words are set in lines."""
        self._text((_MARGIN, -_MARGIN), sheet.title, "left", size=2 * _POINTS, weight="bold")
        self._text((_MARGIN, -_MARGIN - 0.7), sheet.note, "left", va="top", size=_POINTS + 1.5)
        self._text((_MARGIN, 0.8 - _HEIGHT), footer, "left")
        x, top, bottom = _MARGIN, -_HEADING, -_HEADING
        for item in sheet.items:
            width, height = self.size(item)
            if x + width > _WIDTH - _MARGIN:
                x, top = _MARGIN, bottom - _GAP / 4
            if isinstance(item, Chain):
                self.chain(item, x, top)
            else:
                self.box(item, x, top)
            x, bottom = x + width + _GAP, min(bottom, top - height)
        if bottom < 1 - _HEIGHT:
            raise ValueError(f"The sheet '{sheet.title}' is too full. Split it.")
        self._drawing.draw(show=False)
        self._axes.set(xlim=(0, _WIDTH), ylim=(-_HEIGHT, 0))
        self._axes.set_axis_off()


def draw(design: Design, path: Path) -> dict[tuple[str, str], str]:
    """Write the PDF. Returns the net at which each pin, as a reference and a number, is drawn."""
    components = {component.ref: component for component in design.components()}
    about = {"Title": "headrace reference circuit", "Creator": None, "Producer": None}
    drawn: dict[tuple[str, str], str] = {}
    searchable_text = mpl.rc_context({"pdf.fonttype": 42})
    with searchable_text, PdfPages(path, metadata=about | {"CreationDate": None}) as pdf:
        for number, sheet in enumerate(design.sheets, 1):
            page = _Page(components)
            page.fill(
                sheet,
                f"headrace reference circuit for {design.carrier_hz / 1e3:g} kHz, sheet {number} "
                f"of {len(design.sheets)}. Nobody has built it. Blue names that match are joined, "
                "and × is left open.",
            )
            pdf.savefig(page.figure)
            drawn |= page.drawn
    return drawn
