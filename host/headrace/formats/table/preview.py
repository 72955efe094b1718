"""What a table holds, whatever its columns mean."""

import itertools
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from headrace.core.account import Account
from headrace.core.errors import InputError
from headrace.core.quality import caution, worst
from headrace.core.result import Source
from headrace.formats.table.cells import is_value
from headrace.formats.table.opening.delimited import DELIMITERS, SPACES, join_date_and_time
from headrace.formats.table.opening.open_table import Opened, open_table
from headrace.formats.table.read import read_opened
from headrace.formats.table.source import TableSource
from headrace.formats.table.spec import Column, TableOptions
from headrace.formats.table.table import Table
from headrace.formats.table.time.timeline import usual_step

_FIRST_ROWS = 5
_TIME = Column("time", "time")
_NO_TIME = "there is no column 'time'"


@dataclass(frozen=True)
class Preview:
    """A table's headers, size and first rows, and its time base if it has one.

    `format` is "csv" for any delimited text, "workbook", "memory", or "logger" for a maker's own.
    `logger` names the maker's format, if it is one. The headers are empty strings, and `header_row`
    is None, where the table has no header.
    """

    format: str
    headers: tuple[str, ...]
    units: tuple[str, ...]
    header_row: int | None
    rows: int
    first_rows: tuple[tuple[str, ...], ...]
    delimiter: str | None
    encoding: str | None
    sheet: str | None
    source: Source
    account: Account
    logger: str | None = None
    start: datetime | None = None
    step_s: float | None = None
    duration_s: float | None = None


def preview_table(path: TableSource, options: TableOptions | None = None) -> Preview:
    """Reads the whole table. A time that cannot be read is a doubt here, and no refusal."""
    options = options or TableOptions()
    try:
        return _preview(path, [_TIME], options.only([_TIME]))
    except InputError as error:
        preview = _preview(path, [], options.only([]))
        if _NO_TIME in str(error) or preview.header_row is None:
            return preview
        quality = worst([preview.account.quality, caution(str(error))])
        return replace(preview, account=replace(preview.account, quality=quality))


def _preview(path: TableSource, columns: list[Column], options: TableOptions) -> Preview:
    with open_table(path, columns, options) as opened:
        table = read_opened(opened, columns, options)
    layout, first_rows = opened.layout, _first_rows(opened, table)
    uses = [
        use
        if use.used_as
        else replace(
            use,
            used_as="numbers"
            if any(is_value(row[at]) for row in first_rows if at < len(row))
            else "text",
            why="",
        )
        for at, use in enumerate(table.account.columns)
    ]
    preview = Preview(
        opened.format,
        tuple(heading.text for heading in layout.headings),
        tuple(heading.stated_unit for heading in layout.headings),
        layout.header_row,
        len(table),
        first_rows,
        DELIMITERS.get(layout.delimiter),
        opened.encoding,
        opened.sheet,
        opened.source,
        replace(table.account, columns=uses),
        opened.logger.title if opened.logger else None,
    )
    return _with_times(preview, table) if "time" in table else preview


def _first_rows(opened: Opened, table: Table) -> tuple[tuple[str, ...], ...]:
    layout = opened.layout
    used = set(table.row_numbers[: len(opened.rows)].tolist())
    data = (row for row in opened.rows if row.number in used)
    rows = list(itertools.islice(data, _FIRST_ROWS))
    if layout.delimiter == SPACES:
        rows = [
            r._replace(cells=join_date_and_time(r.cells))
            if len(r.cells) > len(layout.headings)
            else r
            for r in rows
        ]
    return tuple(tuple(row.at(index) for index in range(len(layout.headings))) for row in rows)


def _with_times(preview: Preview, table: Table) -> Preview:
    seconds = table["time"][~np.isnan(table["time"])]
    if not len(seconds):
        return preview
    start = table.start and table.start + timedelta(seconds=float(seconds.min()))
    step_s = float(f"{usual_step(seconds):.7g}")
    return replace(
        preview,
        start=start,
        step_s=None if np.isnan(step_s) else step_s,
        duration_s=float(f"{np.ptp(seconds):.10g}"),
    )
