"""A table that is held whole: a workbook's sheet, a DataFrame, or a binary file's channels."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.core.errors import InputError
from headrace.core.result import Source
from headrace.formats.table.cells import Cell, Row
from headrace.formats.table.opening.layout import Layout


class ArrayChunk(NamedTuple):
    """Columns of one length, whose first entries are row `number`."""

    number: int
    columns: Sequence[NDArray[Any]]

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def part(self, first: int, end: int | None = None) -> "ArrayChunk":
        return ArrayChunk(self.number + first, [column[first:end] for column in self.columns])

    def rows(self) -> Iterator[Row]:
        plain = (c.astype("M8[us]") if c.dtype.kind == "M" else c for c in self.columns)
        for number, values in enumerate(
            zip(*(c.tolist() for c in plain), strict=True), self.number
        ):
            yield Row(number, list(map(as_cell, values)))


@dataclass(frozen=True)
class Sheet:
    """Rows, and after them perhaps `arrays`. Without a `layout`, the general reader finds one."""

    title: str | None
    rows: Sequence[Row] = ()
    arrays: ArrayChunk | None = None
    layout: Layout | None = None
    hidden_rows: Sequence[int] = ()


def as_cell(value: object) -> Cell:
    """A typed value as a cell: a number stays one, and the rest is text as a file would have it."""
    match value:
        case bool() | np.bool_():
            return str(value)
        case int() | float() | np.number():
            return "NaN" if math.isnan(value) else float(value)
        case None:
            return ""
        case datetime():
            return value.isoformat(" ")
        case date() | time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(value).split())


def frame_sheet(table: Any, name: str) -> tuple[Sheet, Source]:
    """A DataFrame or a mapping of arrays, with its header as row 0, and a hash of its values.

    An index that has a name, or that holds times or text, is a column too.
    """
    import pandas

    try:
        frame = pandas.DataFrame(
            table if hasattr(table, "axes") or hasattr(table, "columns") else dict(table)
        )
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{name}: give a file's path, a DataFrame, or a mapping of names to arrays that have "
            f"one dimension and one length ({error})."
        ) from error
    if any(frame.index.names) or frame.index.dtype.kind in "MmO":
        unnamed = "row label" if frame.index.dtype.kind == "O" else "time"
        names = [name or unnamed for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    if frame.empty:
        raise InputError(f"{name}: it has no rows.")
    labels = (label if isinstance(label, tuple) else (label,) for label in frame.columns)
    header: list[Cell] = [" ".join(map(str, label)).strip() for label in labels]
    columns = []
    digest = hashlib.sha256(repr(header).encode())
    for _, series in frame.items():
        if series.dtype.kind == "m":
            series = series.dt.total_seconds()
        is_plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "iufM"
        columns.append(series.to_numpy() if is_plain else series.to_numpy(object, na_value=None))
        digest.update(columns[-1].tobytes() if is_plain else repr(columns[-1].tolist()).encode())
    rows = [] if isinstance(frame.columns, pandas.RangeIndex) else [Row(0, header)]
    return Sheet(None, rows, ArrayChunk(1, columns)), Source(name, digest.hexdigest())
