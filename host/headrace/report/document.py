"""The report: one HTML file that needs no other, to read, print and sign."""

import itertools
import platform
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from importlib import metadata
from pathlib import Path

import jinja2
from markupsafe import Markup

from headrace.core.exhibits import Exhibit, Listing, Plot
from headrace.core.result import RESULT_VERSION, Result
from headrace.core.version import VERSION
from headrace.formats.files import write_text
from headrace.report.display import printable
from headrace.report.plots import plot_svg
from headrace.report.tables import (
    VERDICTS,
    TextTable,
    budget_table,
    headlines,
    listing_table,
    setting_lines,
)

MOST_ROWS = 2000
_LONG_TABLE = 16
_FOOTER_LETTERS = 80


@dataclass(frozen=True)
class _Figure:
    title: str
    note: str
    svg: Markup


@dataclass(frozen=True)
class _Block:
    """A table, or a run of figures that are all small or all of full width."""

    table: TextTable | None = None
    figures: Sequence[_Figure] = ()
    small: bool = False
    note: str = ""


def write_report(result: Result, path: str | Path, units: str = "si") -> None:
    """Write the report of a result to a new HTML file, in "si" or "us" units."""
    write_text(Path(path), render_report(result, units))


def render_report(result: Result, units: str = "si") -> str:
    """The report of a result as HTML, in "si" or "us" units."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("headrace.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    drawing = [result.drawing] if result.drawing else []
    written = datetime.now().astimezone().isoformat(" ", "minutes")
    return environment.get_template("report.html").render(
        result=result,
        headlines=headlines(result, units),
        verdict=VERDICTS[result.quality.level],
        blocks=_blocks([*drawing, *result.exhibits], units),
        appendix=[
            listing_table(_shortened(exhibit), units)
            for exhibit in result.exhibits
            if isinstance(exhibit, Listing) and _is_appended(exhibit)
        ],
        budget=budget_table(result, units),
        settings=setting_lines(result.settings),
        version=VERSION,
        software=_software(),
        written=written,
        footer=_css_string(f"{printable(result.title)[:_FOOTER_LETTERS]} · {written}"),
    )


def _is_appended(listing: Listing) -> bool:
    """A long table of working would part the result from its budget by pages."""
    return listing.report_only and len(listing.rows) > _LONG_TABLE


def _css_string(text: str) -> str:
    """Every character as an escape, so that none can end the string or the style sheet."""
    return "".join(f"\\{ord(character):06x}" for character in text)


def _blocks(exhibits: Sequence[Exhibit], units: str) -> list[_Block]:
    blocks: list[_Block] = []
    for small, run in itertools.groupby(exhibits, lambda e: isinstance(e, Plot) and e.small):
        if small:
            blocks.append(_small_block([plot for plot in run if isinstance(plot, Plot)], units))
        else:
            blocks += [
                _Block(figures=[_figure(e, units)])
                if isinstance(e, Plot)
                else _Block(listing_table(_shortened(e), units))
                for e in run
                if isinstance(e, Plot) or (isinstance(e, Listing) and not _is_appended(e))
            ]
    return blocks


def _small_block(plots: Sequence[Plot], units: str) -> _Block:
    """Small plots in rows. One alone takes the full width, and a note they share stands once."""
    if len(plots) == 1:
        return _Block(figures=[_figure(replace(plots[0], small=False), units)])
    shared = plots[0].note if all(plot.note == plots[0].note for plot in plots) else ""
    figures = [_figure(replace(plot, note="") if shared else plot, units) for plot in plots]
    return _Block(figures=figures, small=True, note=shared)


def _figure(plot: Plot, units: str) -> _Figure:
    return _Figure(plot.title, plot.note, Markup(plot_svg(plot, units)))


def _shortened(listing: Listing) -> Listing:
    if len(listing.rows) <= MOST_ROWS:
        return listing
    note = f"The first {MOST_ROWS} of {len(listing.rows)} rows. {listing.note}"
    return replace(listing, rows=listing.rows[:MOST_ROWS], note=note)


def _software() -> str:
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "gsw"))
    return (
        f"headrace {VERSION} (result format {RESULT_VERSION}), "
        f"Python {platform.python_version()} on {platform.system()}, {libraries}"
    )
