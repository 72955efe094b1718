"""A TOML file while it is edited. Only what is changed is rewritten, so its comments stay."""

import contextlib
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, InlineTable

from headrace.console.number_field import BARE
from headrace.formats.site.schema import parse_toml
from headrace.formats.site.toml_text import plain_toml

#: The keys and indices that lead to a value, as in ("bay", 0, "levels", 2, "tilt").
Place = tuple[str | int, ...]


def as_number(text: str) -> int | float | str:
    """A bare number as TOML has it. Anything else stays text, for the file's reader to judge.

    >>> as_number("7"), as_number("0.5"), as_number("35 mm"), as_number("1,5")
    (7, 0.5, '35 mm', '1,5')
    """
    if re.fullmatch(r"[-+]?[0-9]{1,15}", text):
        return int(text)
    return float(text) if BARE.fullmatch(text) and math.isfinite(float(text)) else text


class TomlDraft:
    """`revision` counts the changes. `origin` names the text, should it not be TOML."""

    def __init__(self, text: str, origin: str = "") -> None:
        parse_toml(text := plain_toml(text), origin)
        # A table that was added after a last line with no end would be joined to that line.
        self._document = tomlkit.parse(text if text.endswith("\n") else text + "\n")
        self.revision = 0

    @property
    def text(self) -> str:
        return self._document.as_string()

    def _node(self, place: Place) -> Any:
        node: Any = self._document
        for step in place:
            if not isinstance(node, list if isinstance(step, int) else Mapping):
                return None
            try:
                node = node[step]  # type: ignore[index]
            except LookupError:
                return None
        return node

    def get(self, place: Place) -> Any:
        """A value in plain types, or None where the file has none."""
        node = self._node(place)
        return node.unwrap() if hasattr(node, "unwrap") else node

    def count(self, place: Place) -> int:
        node = self._node(place)
        return len(node) if isinstance(node, list) else 0

    def set(self, place: Place, value: Any) -> None:
        """Set a key of a table, or take it out with None."""
        self.revision += 1
        owner, key = place[:-1], place[-1]
        table = self._node(owner)
        if isinstance(table, InlineTable) or not isinstance(table, Mapping):
            # Keys put into a parsed inline table can lose their commas, so it is written anew.
            entries: dict[Any, Any] = {
                **(table.unwrap() if isinstance(table, InlineTable) else {}),
                key: value,
            }
            kept = {name: item for name, item in entries.items() if item is not None}
            inline = isinstance(table, InlineTable) or len(owner) > 1
            self._node(owner[:-1])[owner[-1]] = _inline(kept) if inline else kept
        elif value is None:
            self._node(owner).pop(key, None)
        else:
            self._node(owner)[key] = value

    def append(self, place: Place, entries: Mapping[str, Any]) -> None:
        """Add a table to a list of bays, levels or inputs."""
        self.revision += 1
        if not self.count(place):
            self.set(place, None)
            self.set(place, _rows([entries]) if len(place) > 1 else AoT([_table(entries)]))
        elif isinstance(tables := self._node(place), AoT):
            tables.append(_table(entries))
        else:
            tables.append(_inline(entries))

    def remove(self, place: Place, index: int) -> None:
        self.revision += 1
        with contextlib.suppress(IndexError, TypeError):
            del self._node(place)[index]


def _inline(entries: Mapping[Any, Any]) -> InlineTable:
    table = tomlkit.inline_table()
    table.update(entries)
    return table


def _rows(tables: Sequence[Mapping[str, Any]]) -> Array:
    rows = tomlkit.array()
    rows.extend(map(_inline, tables))
    return rows.multiline(True)


def _table(entries: Mapping[str, Any]) -> Any:
    table = tomlkit.table()
    for key, value in entries.items():
        nested = isinstance(value, list) and value and all(isinstance(v, Mapping) for v in value)
        table[key] = _rows(value) if nested else value
    return table
