"""The parts of the site form that describe transit-time paths, and their drawing."""

from functools import partial

import numpy as np

from headrace.console.pages.controls import box, button, heading_row, tag
from headrace.console.pages.toml_fields import Editor
from headrace.core.exhibits import Axis, Line, Mark, Outline, Plot
from headrace.core.units import ANGLE, LENGTH, NUMBER, TIME
from headrace.formats.site.schema import Visits
from headrace.formats.site.transit import (
    PathTable,
    SectionTable,
    Solution,
    TransitSite,
    TransitUncertainty,
)
from headrace.transit_time.protrusion import TRANSDUCERS
from headrace.transit_time.quadrature import KAPPAS

_COLUMNS = {
    "name": NUMBER,
    "plane": NUMBER,
    "elevation": LENGTH,
    "length": LENGTH,
    "angle": ANGLE,
    "delay": TIME,
    "zero_offset": TIME,
}


def settings(editor: Editor) -> None:
    acquisition = editor.fields(Visits, "acquisition")
    acquisition.labelled("duration", "Time of a visit", TIME)
    acquisition.labelled("sweeps", "Visits")
    solution = editor.fields(Solution, "solution")
    solution.labelled("reverse_flow", "Reverse flow", hint="For pumping.")
    solution.choice("rule", "Rule", KAPPAS)
    solution.choice("transducer", "Transducer", TRANSDUCERS)


def uncertainty(editor: Editor) -> None:
    fields = editor.fields(TransitUncertainty, "uncertainty")
    for key, dimension in (
        *(("length", LENGTH), ("elevation", LENGTH), ("level", LENGTH)),
        *(("angle", ANGLE), ("time_difference", TIME), ("delay", TIME)),
    ):
        fields.labelled(key, key.replace("_", " ").capitalize(), dimension)
    for key in ("section", "conditions"):
        fields.labelled(key, key.capitalize(), hint="As a fraction.")


def paths(editor: Editor) -> None:
    section = editor.fields(SectionTable, "section")
    with box("fields five"):
        for key in ("diameter", "width", "height", "depth"):
            section.labelled(key, key.capitalize(), LENGTH)
        section.labelled("side_slope", "Side slope")
    with tag("table", "", "grid"):
        words = {key.replace("_", " ").capitalize(): unit for key, unit in _COLUMNS.items()}
        heading_row(*(editor.heading(*column) for column in words.items()), "")
        with tag("tbody"):
            for index in range(editor.draft.count(("path",))):
                with tag("tr"):
                    editor.fields(PathTable, "path", index).cells(f"Path {index + 1}", _COLUMNS)
                    editor.remover(f"Path {index + 1}", ("path",), index)
    button("Add a path", partial(editor.append, ("path",), {"name": ""}), "slim")
    tag("p", "A path's protrusions and k_f are kept as the file has them.", "hint")


def drawing(site: TransitSite) -> Plot:
    section = site.section.shape()
    x, y = section.outline()
    marks: list[Mark] = [Outline(x, y)]
    for path in site.path:
        ends = (x.min() + x.max() + section.width_at(path.elevation) * np.array([-1, 1])) / 2
        marks.append(Line(ends, [path.elevation] * 2))
    axes = Axis("Station", "m"), Axis("Elevation", "m")
    note = "The paths of the two planes coincide in this view."
    return Plot("The section and its paths", *axes, marks, note, to_scale=True)
