"""The parts of the site form that describe an intake, and its drawing."""

import string
from dataclasses import replace
from functools import partial

from headrace.console.pages.controls import box, button, heading_row, tag
from headrace.console.pages.toml_fields import Editor
from headrace.console.toml_draft import Place
from headrace.core.exhibits import Line, Plot
from headrace.core.units import ANGLE, LENGTH, NUMBER, TIME
from headrace.formats.site.intake import (
    AcquisitionTable,
    BayTable,
    IntakeSite,
    IntakeUncertainty,
    LevelTable,
    WallsTable,
)
from headrace.formats.site.schema import Transducers
from headrace.scintillation.intake.solve import solve_intake
from headrace.scintillation.level.checks import PAIRS


def settings(editor: Editor) -> None:
    acquisition = editor.fields(AcquisitionTable, "acquisition")
    acquisition.labelled("duration", "Time on a level", TIME)
    acquisition.labelled("sweeps", "Sweeps", hint="Two or more show a drift.")
    acquisition.labelled("lean", "Lean", hint="No series, for a slow line.")
    acquisition.labelled("crossed", "Crossed paths", hint="For water that is uneven across a bay.")
    hint = "An element's diameter, for crossed paths."
    editor.fields(Transducers, "transducers").labelled("face", "Face", LENGTH, hint)
    walls = editor.fields(WallsTable, "walls")
    walls.labelled("rule", "Floor and roof layers", hint="Fitted to the levels, or a power.")
    walls.labelled("exponent", "Exponent", hint="N of the power 1/N.")


def uncertainty(editor: Editor) -> None:
    fields = editor.fields(IntakeUncertainty, "uncertainty")
    for key in ("width", "height", "elevation", "spacing", "trailing"):
        fields.labelled(key, key.capitalize(), LENGTH)
    fields.labelled("tilt", "Tilt", ANGLE)
    fields.labelled("clock", "Clock", hint="As a fraction.")


def bay(editor: Editor, index: int) -> None:
    fields = editor.fields(BayTable, "bay", index)
    with box("fields five"):
        fields.labelled("name", "Bay name")
        for key in ("width", "floor", "roof"):
            fields.labelled(key, key.capitalize(), LENGTH)
        fields.labelled("board", "Board")
    levels: Place = ("bay", index, "levels")
    with tag("table", "", "grid"):
        heading_row(
            "Level",
            editor.heading("Over the floor", LENGTH),
            editor.heading("Tilt", ANGLE),
            *(editor.heading(f"{pair} spacing", LENGTH) for pair in PAIRS),
            editor.heading("Trailing element", LENGTH),
            "Channel",
            editor.heading("Path length", LENGTH),
            "",
        )
        with tag("tbody"):
            for number in reversed(range(editor.draft.count(levels))):
                with tag("tr"):
                    _level(editor, levels, number)
    with box("bar"):
        button("Add a level on top", partial(editor.append, levels, {}), "slim")
        button("Remove this bay", partial(editor.remove, ("bay",), index), "slim")
    tag(
        "p",
        "A grey spacing is the nominal one: type in each that was measured. By default there is no "
        "trailing element, channels go in order, and a path spans the bay.",
        "hint",
    )
    hint = "How far it is lifted at each stop, as in 0; 1.5; 3. Empty if the frame is fixed."
    fields.series("frame_stops", "Travelling frame", LENGTH, hint)


def _level(editor: Editor, levels: Place, index: int) -> None:
    level, name = editor.fields(LevelTable, *levels, index), f"Level {index + 1}"
    tag("th", str(index + 1), scope="row")
    level.cells(name, {"elevation": LENGTH, "tilt": ANGLE})
    level.parts("spacings", [f"{name} spacing {pair}" for pair in PAIRS], LENGTH)
    level.cells(name, {"trailing": LENGTH, "channel": NUMBER, "path_length": LENGTH})
    editor.remover(name, levels, index)


def add_bay(editor: Editor) -> None:
    """The new bay starts as a copy of the last, less the spacings that were measured there."""
    taken = editor.names("bay")
    name = next((letter for letter in string.ascii_uppercase if letter not in taken), "")
    last = editor.draft.get(("bay", len(taken) - 1))
    bay = {**(last if isinstance(last, dict) else {}), "name": name}
    for level in bay["levels"] if isinstance(bay.get("levels"), list) else ():
        if isinstance(level, dict):
            level.pop("spacings", None)
    editor.append(("bay",), bay)


def drawing(site: IntakeSite) -> Plot:
    """The report's drawing, in which a level that is not yet measured would be dashed."""
    plot = solve_intake(site.intake, []).drawing
    assert plot
    marks = [replace(m, group=0, dashed=False) if isinstance(m, Line) else m for m in plot.marks]
    counts = {"bay": len(site.bay), "level": len(site.placements), "board": site.boards}
    words = ", ".join(f"{count} {what}{'s' * (count != 1)}" for what, count in counts.items())
    title = "The intake and its levels, seen from upstream"
    return replace(plot, title=title, marks=marks, note=f"{words}. The piers are not to scale.")
