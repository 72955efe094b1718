"""What a report says, and in which order. The HTML and the PDF only lay this out."""

import itertools
import platform
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from importlib import metadata
from typing import assert_never

from headrace.core.exhibits import Budget, Chapter, Exhibit, Listing, Plot, TitlePage, Verdict
from headrace.core.quality import Quality
from headrace.core.result import RESULT_VERSION, Result, Source
from headrace.core.version import VERSION
from headrace.report.budgets import HOW_TO_READ, all_budgets, budget_table
from headrace.report.plots import plot_svg
from headrace.report.settings import setting_lines, setting_tables
from headrace.report.tables import (
    GRADE_MEANINGS,
    Headline,
    TextTable,
    exhibits_of,
    headlines,
    is_map,
    listing_table,
    omission_listing,
)

#: About 40 pages of one table. The workbook has every row.
MOST_ROWS = 2000
#: A table of up to this many rows is kept on one page. Longer working goes to the appendix.
SHORT_TABLE = 16
#: What fits beside the date and the page's number.
_FOOTER_LETTERS = 80
_USUAL_SIGNATORIES = (("Measured by", ""), ("Checked by", ""))


@dataclass(frozen=True)
class ChapterStart:
    """The start of a chapter. An appendix starts a new page."""

    title: str
    appendix: bool = False


@dataclass(frozen=True)
class Contents:
    """The list of the report's chapters."""


@dataclass(frozen=True)
class Paragraph:
    text: str
    title: str = ""


@dataclass(frozen=True)
class DrawnPlot:
    title: str
    note: str
    svg: str


@dataclass(frozen=True)
class Figures:
    """One plot of full width, or `small` ones in rows, with the note that they share."""

    plots: Sequence[DrawnPlot]
    small: bool = False
    note: str = ""


@dataclass(frozen=True)
class Facts:
    """Names with their values, in two columns where they are short."""

    title: str
    lines: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Hashes:
    """The input files and the software, from which the result can be had again."""

    title: str
    sources: Sequence[Source]
    software: str


@dataclass(frozen=True)
class Signatures:
    """The result again, so that it is on the page that is signed, and each role with its name."""

    title: str
    signatories: Sequence[tuple[str, str]]


Block = ChapterStart | Contents | Paragraph | Figures | TextTable | Facts | Hashes | Signatures


@dataclass(frozen=True)
class Report:
    """The opening, which states the result, and the `blocks` that follow it."""

    title: str
    method: str
    written: str
    units: str
    title_page: TitlePage | None
    verdicts: Sequence[Verdict]
    headlines: Sequence[Headline]
    quality: Quality
    grade_meaning: str
    blocks: Sequence[Block]
    footer: str


def outline_report(result: Result, units: str = "si") -> Report:
    """The report of a result in "si" or "us" units, with its plots drawn."""
    title_page = next(iter(exhibits_of(result, TitlePage)), None)
    written = datetime.now().astimezone().isoformat(" ", "minutes")
    signatories = (title_page and title_page.signatories) or _USUAL_SIGNATORIES
    if title_page:
        named = [one for one in signatories if one[1] and one not in title_page.facts]
        title_page = replace(title_page, facts=[*title_page.facts, *named])
    chaptered = bool(exhibits_of(result, Chapter))
    blocks = [
        *_exhibit_blocks(result, units, chaptered),
        *_closing_blocks(result, units, signatories, chaptered),
    ]
    if working := [listing for listing in result.exhibits if _is_appended(listing, chaptered)]:
        blocks.append(ChapterStart("Appendix", appendix=True))
        blocks += [block for listing in working for block in _blocks_of(listing, units)]
    if title_page and chaptered:
        blocks.insert([type(block) for block in blocks].index(ChapterStart), Contents())
    return Report(
        result.title,
        result.method,
        written,
        units,
        title_page,
        exhibits_of(result, Verdict),
        headlines(result, units),
        result.quality,
        GRADE_MEANINGS[result.quality.level],
        list(_numbered(blocks)) if chaptered else blocks,
        f"{_short_title(result.title)} · {written}",
    )


def _short_title(title: str) -> str:
    """A title that fits the footer. It keeps its end, which says whether it was simulated."""
    half = _FOOTER_LETTERS // 2
    return title if len(title) <= _FOOTER_LETTERS else f"{title[:half]}…{title[1 - half :]}"


def _is_appended(exhibit: Exhibit, chaptered: bool) -> bool:
    """Long working would part a result from its budget by pages. A chapter keeps its own."""
    if chaptered or not isinstance(exhibit, Listing):
        return False
    return exhibit.report_only and len(exhibit.rows) > SHORT_TABLE


def _exhibit_blocks(result: Result, units: str, chaptered: bool) -> Iterator[Block]:
    # A map of the water says more than the bare drawing, and two that are compared share a page.
    maps = list(itertools.takewhile(is_map, result.exhibits))
    exhibits = filter(None, [*maps, result.drawing, *result.exhibits[len(maps) :]])
    shown = (exhibit for exhibit in exhibits if not _is_appended(exhibit, chaptered))
    for small, run in itertools.groupby(shown, lambda e: isinstance(e, Plot) and e.small):
        if small:
            yield _small_figures([plot for plot in run if isinstance(plot, Plot)], units)
        else:
            yield from (block for exhibit in run for block in _blocks_of(exhibit, units))


def _blocks_of(exhibit: Exhibit, units: str) -> list[Block]:
    match exhibit:
        case Plot():
            return [Figures([_drawn(exhibit, units)])]
        case Listing():
            return [listing_table(_shortened(exhibit), units)]
        case Chapter():
            paragraphs = filter(str.strip, exhibit.text.split("\n\n"))
            return [ChapterStart(exhibit.title), *map(Paragraph, paragraphs)]
        case Verdict() | TitlePage() | Budget():
            return []  # Each has its own place, at the start or toward the end.
        case _:
            assert_never(exhibit)


def _closing_blocks(
    result: Result, units: str, signatories: Sequence[tuple[str, str]], chaptered: bool
) -> Iterator[Block]:
    """What every report ends with. In one that has chapters, each part is a chapter too."""

    def part(title: str, blocks: Sequence[Block]) -> Sequence[Block]:
        return [ChapterStart(title), *blocks] if blocks and chaptered else blocks

    def once(title: str) -> str:
        return "" if chaptered else title

    budgets = [budget_table(budget, units) for budget in all_budgets(result)]
    budgets[:1] = [replace(first, note=f"{HOW_TO_READ} {first.note}") for first in budgets[:1]]
    yield from part("Uncertainty budgets", budgets)
    accounts = [listing for account in result.account for listing in account.listings()]
    used = [block for listing in accounts for block in _blocks_of(listing, units)]
    if result.left_out:
        used[:0] = _blocks_of(omission_listing(result), units)
    elif result.quantities and not accounts:
        used.append(Paragraph("Nothing was left out.", once("Left out")))
    yield from part("What was used and left out", used)
    lines = setting_lines(result.settings, units)
    facts = [Facts(once("Settings"), lines)] if lines else []
    yield from part("Settings", [*facts, *setting_tables(result.settings, units)])
    hashes = Hashes(once("Inputs and software"), result.inputs, _software())
    yield from part("Inputs and software", [hashes])
    yield from part("Signatures", [Signatures(once("Signed for"), signatories)])


def _numbered(blocks: Iterable[Block]) -> Iterator[Block]:
    """Chapters, tables and figures with numbers, by which a client can refer to them."""
    counts: Counter[str] = Counter()

    def titled(kind: str, title: str) -> str:
        counts[kind] += 1
        return f"{kind} {counts[kind]}. {title}".lstrip()

    for block in blocks:
        if isinstance(block, ChapterStart):
            yield replace(block, title=titled("", block.title))
        elif isinstance(block, TextTable):
            yield replace(block, title=titled("Table", block.title))
        elif isinstance(block, Figures) and not block.small:
            plots = [replace(plot, title=titled("Figure", plot.title)) for plot in block.plots]
            yield replace(block, plots=plots)
        else:
            yield block


def _small_figures(plots: Sequence[Plot], units: str) -> Figures:
    """One small plot alone takes the full width, and a note that all share stands once."""
    if len(plots) == 1:
        return Figures([_drawn(replace(plots[0], small=False), units)])
    shared = plots[0].note if all(plot.note == plots[0].note for plot in plots) else ""
    drawn = [_drawn(replace(plot, note="") if shared else plot, units) for plot in plots]
    return Figures(drawn, small=True, note=shared)


def _drawn(plot: Plot, units: str) -> DrawnPlot:
    return DrawnPlot(plot.title, plot.note, plot_svg(plot, units))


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
