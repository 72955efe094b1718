"""The report (.MQ1) of the Water Survey of Canada's Hydrometric Field Computer. It is metric."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from headrace.core.errors import InputError
from headrace.core.quality import Quality, worst
from headrace.formats.instruments.gauging.fields import NamedFields, reconcile
from headrace.velocity_area.vertical_mean import conventional_mean
from headrace.velocity_area.verticals import Gauging, Rounding, Vertical

_POINT_NAMES = ("%D", "Dep", "Ct", "Time", "VEL")
#: The steps to which the file rounds a depth under ice, a velocity, and its other numbers.
_DEPTH_STEP_M, _VELOCITY_STEP_M_S, _FINE_STEP = 0.01, 0.001, 1e-4


@dataclass
class _Block:
    title: str
    place: str
    pairs: list[tuple[str, str]] = field(default_factory=list)
    points: list[NamedFields] = field(default_factory=list)

    @property
    def fields(self) -> NamedFields:
        return NamedFields.of(self.place, self.pairs)


def parse(text: str) -> Gauging:
    blocks = _blocks(text)
    header = NamedFields.of("the header", (pair for block in blocks for pair in block.pairs))
    panels = [block for block in blocks if block.title.startswith("PANEL")]
    if not panels:
        raise InputError("the file has no panels.")
    summary = next((b.fields for b in blocks if b.title == "SUMMARY"), NamedFields("", {}))
    under_ice = "ICE" in header.text("MMT.TYPE").upper()
    found = [_vertical(panel, under_ice) for panel in panels]
    onward = -1 if found[0][0].station_m > found[-1][0].station_m else 1
    verticals = [
        vertical
        for panel, following, (measured, _) in zip(panels, [*panels[1:], None], found, strict=True)
        for vertical in _with_shores(measured, panel.fields, following, onward)
    ]
    return Gauging(
        verticals,
        "mid-section",
        "HFC",
        header.text("STN.NUM"),
        summary.stated("DISCHARGE"),
        summary.stated("AREA"),
        Rounding(0, _DEPTH_STEP_M if under_ice else _FINE_STEP, _FINE_STEP),
        worst(quality for _, quality in found),
    )


def _blocks(text: str) -> list[_Block]:
    blocks = [_Block("", "the header")]
    for number, line in enumerate(text.split("\n"), 1):
        if title := re.fullmatch(r"-{2,}([^-]+)-+", line.strip()):
            blocks.append(_Block(title[1].strip().upper(), f"line {number}"))
        elif ":" in line:
            name, _, value = line.partition(":")
            blocks[-1].pairs.append((name, value))
        elif len(cells := line.split()) == len(_POINT_NAMES) and cells[0] != "%D":
            point = NamedFields.of(f"line {number}", zip(_POINT_NAMES, cells, strict=True))
            blocks[-1].points.append(point)
    return blocks


def _vertical(panel: _Block, under_ice: bool) -> tuple[Vertical, Quality]:
    fields = panel.fields
    depth_m = flowing_m = fields.number("DEPTH")
    if under_ice and fields.number("WIDTH") > 0:
        # Only the panel's area tells how much of the sounded depth is below the ice.
        flowing_m = min(fields.number("AREA") / fields.number("WIDTH"), depth_m)
    points = [(point.number("%D"), point.number("VEL")) for point in panel.points]
    means = [conventional_mean(points, under_ice=ice) for ice in (False, under_ice) if points]
    readings = [mean * fields.number("FACTOR", 1) for mean in means if mean is not None]
    stated = fields.stated("VELOCITY")
    velocity, quality = reconcile(fields.place, readings, _VELOCITY_STEP_M_S, stated)
    with fields.located():
        vertical = Vertical(fields.number("TAGMARK"), flowing_m, velocity, points=len(points))
        return replace(vertical, ice_m=depth_m - flowing_m), quality


def _with_shores(
    vertical: Vertical, panel: NamedFields, following: _Block | None, onward: int
) -> Iterator[Vertical]:
    """A panel's vertical, with the shore that it follows or the one that it comes before."""
    with panel.located():
        if panel.text("SHORE DEPTH"):
            at_m = vertical.station_m - onward * 2 * panel.number("SHORE WIDTH")
            yield Vertical(
                at_m, panel.number("SHORE DEPTH"), panel.number("SHORE E.VEL"), edge=True
            )
        yield vertical
        if panel.text("DisToN P/Sh") and (not following or following.fields.text("SHORE DEPTH")):
            at_m = vertical.station_m + onward * panel.number("DisToN P/Sh")
            yield Vertical(
                at_m, panel.number("NextP/ShDep"), panel.number("NextP/ShVel"), edge=True
            )
