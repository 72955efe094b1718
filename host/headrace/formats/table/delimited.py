"""Delimited text: lines in chunks, and their cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TextIO

import numpy as np

from headrace.core.errors import InputError
from headrace.formats.table.cells import Cell, Row, is_value

SPACES = " "
DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", SPACES: "space"}
CHUNK_CHARACTERS = 3_000_000
LONGEST_LINE = 100_000
MOST_LINES_IN_A_CELL = 20

_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_STRAY = " \t\n\xa0\u202f\u2009\u3000\u200b\ufeff\x1a\0"


class TextChunk(NamedTuple):
    """Whole lines of a file, the number of the first, how many they are, and their bytes."""

    number: int
    text: str
    lines: int
    utf8: bytes = b""


def text_chunks(
    file: TextIO, name: str, number: int = 1, size: int = CHUNK_CHARACTERS
) -> Iterator[TextChunk]:
    """The rest of a file, from line `number`, in pieces of about `size` characters."""
    while text := file.read(size):
        rest = file.readline(LONGEST_LINE)
        if len(rest) == LONGEST_LINE:
            raise _too_long(name, number + text.count("\n"))
        text += rest
        if '"' in text and text.count('"') % 2:
            text += _rest_of_cell(file)
        utf8 = text.encode()
        breaks = np.count_nonzero(np.frombuffer(utf8, np.uint8) == ord("\n"))
        lines = int(breaks) + (not text.endswith("\n"))
        yield TextChunk(number, text, lines, utf8)
        number += lines


def first_lines(file: TextIO, name: str, count: int) -> TextChunk:
    """The first `count` lines of a file, or as many as fit in a chunk."""
    head, lines = io.StringIO(), 0
    while (
        lines < count and head.tell() < CHUNK_CHARACTERS and (line := file.readline(LONGEST_LINE))
    ):
        lines += 1
        if len(line) == LONGEST_LINE:
            raise _too_long(name, lines)
        head.write(line)
    text = head.getvalue().lstrip("\ufeff")
    text += (rest := _rest_of_cell(file) if text.count('"') % 2 else "")
    return TextChunk(1, text, lines + rest.count("\n"))


def _rest_of_cell(file: TextIO) -> str:
    rest = io.StringIO()
    for _ in range(MOST_LINES_IN_A_CELL):
        rest.write(line := file.readline(LONGEST_LINE))
        if line.count('"') % 2:
            break
    return rest.getvalue()


def _too_long(name: str, number: int) -> InputError:
    return InputError(
        f"{name}, row {number}: the line has over {LONGEST_LINE} characters. "
        "A table needs a line for each row."
    )


def split_rows(chunk: TextChunk, delimiter: str, name: str, width: int = 0) -> Iterator[Row]:
    """The rows of a chunk. `width`, if known, helps to place empty cells between spaces."""
    lines, index = chunk.text.removesuffix("\n").split("\n"), 0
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
        yield Row(chunk.number + index, [_trimmed(cell) for cell in cells] or [""])
        index += count or 1


def _trimmed(cell: str) -> str:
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
