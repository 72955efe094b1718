"""The fast way through a chunk of text in which every line is a row of plain values.

Anything else is declined, and read cell by cell: this module never decides what an odd cell means.
"""

import io
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headrace.formats.table.cells import COMMENT_MARKS
from headrace.formats.table.delimited import SPACES, TextChunk
from headrace.formats.table.numbers import LARGEST
from headrace.formats.table.summaries import has_summary_word

_MISSING = ["", "NaN", "nan", "NAN", "NA"]


def parse_clean(
    chunk: TextChunk,
    delimiter: str,
    decimal: str,
    width: int,
    numeric: Collection[int],
    wordy: Mapping[int, str],
) -> dict[int, NDArray[Any]] | None:
    """The `numeric` and `wordy` columns of a chunk, by index, or None if it is not clean.

    `wordy` gives each column's type: "O" for text, or bytes of a fixed width, as in "S24".
    """
    import pandas

    text = chunk.text
    if "\0" in text or _has_comment(text):
        return None
    try:
        frame = pandas.read_csv(
            io.BytesIO(chunk.utf8),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            decimal=decimal,
            header=None,
            dtype=dict(wordy),
            keep_default_na=False,
            na_values=dict.fromkeys(numeric, _MISSING),
            low_memory=False,
        )
    except (ValueError, OverflowError):
        return None
    if len(frame) != chunk.lines or frame.shape[1] < width:
        return None
    columns = [frame[index].to_numpy() for index in range(frame.shape[1])]
    for index in [index for index, kind in wordy.items() if kind != "O"]:
        columns[index] = np.ascontiguousarray(columns[index], wordy[index])
        codes = columns[index].view(np.uint8).reshape(chunk.lines, -1)
        if codes[:, -1].any() or codes.max() > 127:
            return None
    if any(columns[index].dtype.kind not in "if" for index in numeric):
        return None
    if any((column != "").any() for column in columns[width:]):
        return None
    labels = (column for column in columns[:width] if column.dtype.kind == "O")
    if any(has_summary_word(pandas.unique(column)) for column in labels):
        return None
    floats = [columns[index] for index in numeric if columns[index].dtype.kind == "f"]
    if any(max(np.fmax.reduce(x), -np.fmin.reduce(x)) > LARGEST for x in floats):
        return None
    # The parser pads a short row, and takes a row of separators alone for missing values.
    if floats and len(floats) == len(numeric) and _all_missing(floats):
        return None
    last = columns[-1]
    blank = {"O": "", "S": b""}.get(last.dtype.kind)
    padded = _all_missing([last]) if blank is None else (last == blank).any()
    separators = chunk.lines * (len(columns) - 1)
    if padded and (delimiter == SPACES or text.count(delimiter) != separators):
        return None
    return {index: columns[index] for index in (*numeric, *wordy)}


def _has_comment(text: str) -> bool:
    marks = [re.escape(mark) for mark in COMMENT_MARKS if mark[0] in text]
    return bool(marks and re.search(rf'\n[ \t"]*(?:{"|".join(marks)})', f"\n{text}"))


def _all_missing(columns: list[NDArray[Any]]) -> bool:
    """Whether some row has no number in any of these columns."""
    if not np.isnan(columns[0].max()):
        return False
    return bool(np.logical_and.reduce([np.isnan(column) for column in columns]).any())
