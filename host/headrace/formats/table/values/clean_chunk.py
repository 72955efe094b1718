"""The fast way through a chunk of text in which every line is a row of plain values.

Anything else is declined, and read cell by cell: this module never decides what an odd cell means.
"""

import io
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headrace.formats.table.cells import COMMENT_MARKS
from headrace.formats.table.opening.delimited import SPACES, TextChunk, trimmed
from headrace.formats.table.rows.summaries import has_telling_word
from headrace.formats.table.values.numbers import LARGEST

_MISSING = ["", "NaN", "nan", "NAN", "NA"]


class _Bytes:
    """A file that pandas does not know for a binary one, which it would decode and encode again."""

    def __init__(self, utf8: bytes) -> None:
        self._file = io.BytesIO(utf8)
        self.read = self._file.read

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._file)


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

    utf8 = chunk.utf8
    if b"\0" in utf8:
        return None
    # Before 3.1, pandas' usual parser may round the last bit of a number wrongly.
    inexact = np.lib.NumpyVersion(pandas.__version__) < "3.1.0"
    precision: dict[str, Any] = {"float_precision": "round_trip"} if inexact else {}
    try:
        frame = pandas.read_csv(
            _Bytes(utf8),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            decimal=decimal,
            header=None,
            dtype={index: "category" if kind == "O" else kind for index, kind in wordy.items()},
            keep_default_na=False,
            na_values=dict.fromkeys(numeric, _MISSING),
            low_memory=False,
            **precision,
        )
    except (ValueError, OverflowError):
        return None
    if len(frame) != chunk.lines or frame.shape[1] < width:
        return None
    if frame[0].dtype.kind not in "if" and _has_comment(utf8):
        return None
    worded = (series for _, series in frame.items() if series.dtype.kind == "O")
    if any(has_telling_word(series.unique().tolist()) for series in worded):
        return None
    columns = [_values(frame[index]) for index in range(frame.shape[1])]
    for index in [index for index, kind in wordy.items() if kind != "O"]:
        columns[index] = np.ascontiguousarray(columns[index], wordy[index])
        codes = columns[index].view(np.uint8).reshape(chunk.lines, -1)
        if codes[:, -1].any() or codes.max() > 127:
            return None
    if any(columns[index].dtype.kind not in "if" for index in numeric):
        return None
    if any((column != "").any() for column in columns[width:]):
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
    if padded and (delimiter == SPACES or utf8.count(delimiter.encode()) != separators):
        return None
    return {index: columns[index] for index in (*numeric, *wordy)}


def _values(series: Any) -> NDArray[Any]:
    """A column as an array. Each text is trimmed once, and its rows share it."""
    if series.dtype.name != "category":
        return np.asarray(series)
    texts = np.array([trimmed(text) for text in series.cat.categories], object)
    return np.asarray(texts.take(series.cat.codes.to_numpy()))


def _has_comment(utf8: bytes) -> bool:
    marks = [re.escape(mark) for mark in map(str.encode, COMMENT_MARKS) if mark[:1] in utf8]
    return bool(marks and re.search(rb'\n[ \t"]*(?:%b)' % b"|".join(marks), b"\n" + utf8))


def _all_missing(columns: list[NDArray[Any]]) -> bool:
    """Whether some row has no number in any of these columns."""
    if not np.isnan(columns[0].max()):
        return False
    return bool(np.logical_and.reduce([np.isnan(column) for column in columns]).any())
