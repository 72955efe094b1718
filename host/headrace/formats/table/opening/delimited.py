"""Delimited text: lines in chunks, and their cells."""

import csv
import functools
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from headrace.core.errors import InputError
from headrace.formats.table.cells import Cell, Row, is_value

SPACES = " "
DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", SPACES: "space"}
CHUNK_BYTES = 3_000_000
LONGEST_LINE = 100_000
MOST_LINES_IN_A_CELL = 20

_LONGEST_CHARACTER_BYTES = 4
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_STRAY = " \t\n\f\xa0\u202f\u2009\u3000\u200b\ufeff\x1a\0"


@dataclass(frozen=True)
class TextChunk:
    """Whole lines of a file in UTF-8, the number of the first, and how many they are."""

    number: int
    utf8: bytes
    lines: int

    @functools.cached_property
    def text(self) -> str:
        return self.utf8.decode()


class _Recoded(io.RawIOBase):
    """Text in any encoding and with any line ends, as UTF-8 whose lines end with a line feed."""

    def __init__(self, file: BinaryIO, encoding: str) -> None:
        self._text = io.TextIOWrapper(file, encoding)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self._text.read(len(buffer) // _LONGEST_CHARACTER_BYTES).encode()
        buffer[: len(piece)] = piece
        return len(piece)


def as_utf8(file: BinaryIO, encoding: str, start: bytes) -> BinaryIO:
    """A file from its beginning as `text_chunks` takes it. Most files are so already."""
    file.seek(0)
    if encoding == "utf-8" and not re.search(rb"\r[^\n]", start):
        return file
    return io.BufferedReader(_Recoded(file, encoding))


def text_chunks(
    file: BinaryIO, name: str, number: int = 1, size: int = CHUNK_BYTES
) -> Iterator[TextChunk]:
    """The rest of a file, from line `number`, in pieces of about `size` bytes."""
    while utf8 := file.read(size + _rest_of_line(file, size)):
        rest = b"" if utf8.endswith(b"\n") else file.readline(LONGEST_LINE)
        if len(rest) == LONGEST_LINE:
            raise _too_long(name, number + utf8.count(b"\n"))
        chunk = _whole_rows(number, utf8 + rest, file)
        yield chunk
        number += chunk.lines


def _rest_of_line(file: BinaryIO, ahead: int) -> int:
    """The bytes from `ahead` bytes on to their line's end. Knowing them spares a chunk's copy."""
    if not file.seekable():
        return 0
    here = file.tell()
    file.seek(here + ahead)
    rest = file.readline(LONGEST_LINE)
    file.seek(here)
    return len(rest) if rest.endswith(b"\n") else 0


def first_lines(file: BinaryIO, name: str, count: int) -> TextChunk:
    """The first `count` lines of a file, or as many as fit in a chunk."""
    head, lines = io.BytesIO(), 0
    while lines < count and head.tell() < CHUNK_BYTES and (line := file.readline(LONGEST_LINE)):
        lines += 1
        if len(line) == LONGEST_LINE:
            raise _too_long(name, lines)
        head.write(line)
    return _whole_rows(1, head.getvalue().decode().lstrip("\ufeff").encode(), file)


def _whole_rows(number: int, utf8: bytes, file: BinaryIO) -> TextChunk:
    """These lines, with those that follow if they end within a quoted cell."""
    if b'"' in utf8 and utf8.count(b'"') % 2:
        for _ in range(MOST_LINES_IN_A_CELL):
            utf8 += (line := file.readline(LONGEST_LINE))
            if line.count(b'"') % 2:
                break
    breaks = np.count_nonzero(np.frombuffer(utf8, np.uint8) == ord("\n"))
    return TextChunk(number, utf8, int(breaks) + (not utf8.endswith(b"\n")))


def _too_long(name: str, number: int) -> InputError:
    return InputError(
        f"{name}, row {number}: the line has over {LONGEST_LINE} characters. "
        "A table needs a line for each row."
    )


def split_rows(chunk: TextChunk, delimiter: str, name: str, width: int = 0) -> Iterator[Row]:
    """The rows of a chunk. `width`, if known, helps to place empty cells between spaces."""
    text = chunk.text.replace("\r\n", "\n").replace("\r", " ").removesuffix("\n")
    lines, index = text.split("\n"), 0
    while index < len(lines):
        line, count = lines[index], 1
        if len(line) > LONGEST_LINE:
            raise _too_long(name, chunk.number + index)
        if delimiter == SPACES:
            cells = _split_at_spaces(line, width)
        elif '"' in line and (count := _lines_of_row(lines, index, delimiter)):
            joined = " ".join(lines[index : index + count])[:LONGEST_LINE]
            cells = next(csv.reader([joined], delimiter=delimiter, skipinitialspace=True))
        else:
            cells = line.split(delimiter)
        yield Row(chunk.number + index, [trimmed(cell) for cell in cells] or [""])
        index += count or 1


def trimmed(cell: str) -> str:
    """A cell without its padding, or the single quotes that a database's export gives it."""
    cell = cell.strip(_STRAY)
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def _lines_of_row(lines: Sequence[str], first: int, delimiter: str) -> int:
    """How many lines a row with quotes takes; 0 if its quote is a stray one, like a ditto mark."""
    quotes = lines[first].count('"')
    if quotes % 2 == 0 or not re.search(f'(?:^|[{delimiter}]) *"', lines[first]):
        return 1
    for count, line in enumerate(lines[first + 1 : first + MOST_LINES_IN_A_CELL], 2):
        before = line.partition('"')[0].split(delimiter)[:-1]
        if before and 2 * sum(is_value(cell.strip()) for cell in before) >= len(before):
            return 0
        if (quotes := quotes + line.count('"')) % 2 == 0:
            return count
    return 0


def _split_at_spaces(line: str, width: int) -> list[str]:
    words = [a.replace('""', '"') or b for a, b in _WORD.findall(line)]
    if 0 < len(words) < width and len(single := line.split(" ")) == width:
        return single
    if len(words) == width:
        return words
    cells: list[str] = []
    for word in words:
        if cells and _continues(cells[-1], word):
            cells[-1] += f" {word}"
        elif cells and word == "#" and is_value(cells[-1]):
            break
        else:
            cells.append(word)
    return cells


def _continues(cell: str, word: str) -> bool:
    """Whether a word is the unit of the header before it, or the am or pm of a time."""
    if cell.count("(") + cell.count("[") > cell.count(")") + cell.count("]"):
        return True
    if word.casefold() in ("am", "pm"):
        return ":" in cell
    return word[:1] in ("(", "[") and cell[-1:].isalnum() and not is_value(cell)


def join_date_and_time(cells: list[Cell]) -> list[Cell]:
    """Cells split at spaces, with the first date and the time after it made one again."""
    for index, (date, time) in enumerate(itertools.pairwise(cells)):
        if re.match(r"\d+[-/.]\w+[-/.]\d+$", str(date)) and ":" in str(time):
            return [*cells[:index], f"{date} {time}", *cells[index + 2 :]]
    return cells
