"""A result as one Excel workbook."""

import io
import itertools
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from headrace.core.errors import InputError
from headrace.core.exhibits import Chapter, TitlePage, Verdict
from headrace.core.result import Result
from headrace.core.version import VERSION
from headrace.formats.files import create, require_new
from headrace.report.display import printable
from headrace.report.settings import setting_lines, setting_tables
from headrace.report.sheets import Sheet, result_sheets
from headrace.report.tables import GRADE_MEANINGS, exhibits_of

# Excel's own limits.
_LONGEST_NAME, _MOST_ROWS = 31, 1_048_576
_NOT_IN_A_NAME = re.compile(r"[\[\]:*?/\\']")
_SMALL_WORDS = re.compile(r" (at|for|of|that|the)(?= )")
#: A column's width in characters, and that of a number as Excel shows it.
_WIDEST, _NUMBER_WIDTH = 70, 12


def write_workbook(result: Result, path: str | Path) -> None:
    """Write every table of a result to one Excel workbook.

    The first sheet has the title, the verdict and the grade with its reasons. Then comes a sheet
    for each table of `Result.tables`, and the settings. Numbers are in SI and unrounded, each
    uncertainty (`u95`, at 95 %) has a column of its own, and no text becomes a formula or a link.

    Parameters
    ----------
    result : Result
        What any method returned.
    path : str or Path
        A new file, whose name ends in ``.xlsx``.

    Raises
    ------
    InputError
        If the file exists already, has another ending, or cannot be written.

    Examples
    --------
    >>> import headrace, tempfile
    >>> result = headrace.Result("note", "A result", {"head": headrace.Quantity(12.0, 0.02, "m")})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_workbook(result, f"{folder}/result.xlsx")
    """
    import xlsxwriter

    require_workbook(path := Path(path))
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": printable(result.title)})
        for title, sheet in _sheets(result):
            _add_sheet(book, title, sheet)
    with create(path) as file:
        file.write(content.getvalue())


def require_workbook(path: Path) -> None:
    """Refuse, before any work is done, a name under which Excel would not open the workbook."""
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the name of a workbook must end in .xlsx.")
    require_new(path)


def _sheets(result: Result) -> list[tuple[str, Sheet]]:
    facts = [("Title", result.title), ("Method", result.method)]
    facts += [fact for page in exhibits_of(result, TitlePage) for fact in page.facts]
    facts += [("Verdict", f"{one.words}. {one.basis}") for one in exhibits_of(result, Verdict)]
    facts.append(("Quality", f"{result.quality.level}. {GRADE_MEANINGS[result.quality.level]}"))
    facts += [("Message", message) for message in result.quality.messages]
    facts += [
        (chapter.title, paragraph)
        for chapter in exhibits_of(result, Chapter)
        for paragraph in filter(None, chapter.text.split("\n\n"))
    ]
    facts += [(f"SHA-256 of {source.file}", source.sha256) for source in result.inputs]
    facts.append(("Software", f"headrace {VERSION}"))
    sheets = [("Summary", _pairs("Item", facts)), *result_sheets(result).items()]
    if lines := setting_lines(result.settings):
        sheets.append(("Settings", _pairs("Setting", lines)))
    for table in setting_tables(result.settings):
        columns = {
            f"{column.label} ({column.unit})".removesuffix(" ()"): [r[at].text for r in table.rows]
            for at, column in enumerate(table.columns)
        }
        sheets.append((table.title, columns))
    return sheets


def _pairs(heading: str, pairs: Collection[tuple[str, str]]) -> Sheet:
    return {heading: [name for name, _ in pairs], "Value": [value for _, value in pairs]}


def _add_sheet(book: Any, title: str, sheet: Sheet) -> None:
    page = book.add_worksheet(_sheet_name(title, [other.name for other in book.worksheets()]))
    bold = book.add_format({"bold": True, "bottom": 1})
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    page.freeze_panes(1, 0)
    for column, (heading, values) in enumerate(sheet.items()):
        if len(values) >= _MOST_ROWS:
            raise InputError(f"'{title}' has more rows than a sheet holds. Use --json instead.")
        page.write_string(0, column, printable(heading), bold)
        for row, value in enumerate(values, 1):
            if isinstance(value, str):
                page.write_string(row, column, printable(value), wrapped)
            elif value is not None:
                page.write(row, column, value)
        lengths = [len(text) + 2 for text in (heading, *values) if isinstance(text, str)]
        page.set_column(column, column, min(max(*lengths, _NUMBER_WIDTH), _WIDEST))


def _sheet_name(title: str, taken: Collection[str]) -> str:
    """The nearest name that Excel takes. It ignores case, and keeps "History" for itself.

    >>> _sheet_name("Budget: a/b", ["budget a b"])
    'Budget a b 2'
    >>> _sheet_name("Budget of the discharge at point 14", [])
    'Budget discharge point 14'
    """
    stem = " ".join(_NOT_IN_A_NAME.sub(" ", printable(title)).split()) or "Table"
    if len(stem) > _LONGEST_NAME:
        stem = _SMALL_WORDS.sub("", stem)
    endings = (f" {n}" * (n > 1) for n in itertools.count(1))
    names = (stem[: _LONGEST_NAME - len(ending)].rstrip() + ending for ending in endings)
    return next(name for name in names if name.lower() not in ("history", *map(str.lower, taken)))
