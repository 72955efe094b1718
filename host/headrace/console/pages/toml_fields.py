"""Fields that edit a TOML file. Their kinds and defaults are read from the file's schema."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from headrace.console.number_field import NumberField
from headrace.console.pages.controls import (
    button,
    choice_input,
    field,
    tag,
    text_input,
    tick_input,
)
from headrace.console.toml_draft import Place, TomlDraft, as_number
from headrace.core.units import NUMBER, Dimension


@dataclass(frozen=True)
class Editor:
    """`typed` takes a change that a field shows already. After any other, call `redraw`."""

    draft: TomlDraft
    units: str
    typed: Callable[[Place, object], None]
    redraw: Callable[[], None]

    @classmethod
    def of(cls, draft: TomlDraft, units: str) -> "Editor":
        """For a form that no other tab edits, and that has no rows to add or remove."""
        return cls(draft, units, draft.set, lambda: None)

    def fields(self, model: type[BaseModel], *place: str | int) -> "Fields":
        return Fields(self, model, place)

    def heading(self, name: str, dimension: Dimension) -> str:
        return NumberField(dimension, self.units).unit.heading(name)

    def names(self, key: str) -> list[Any]:
        """The name in each of a list of tables."""
        return [self.draft.get((key, index, "name")) for index in range(self.draft.count((key,)))]

    def append(self, place: Place, entries: Mapping[str, Any]) -> None:
        self.draft.append(place, entries)
        self.redraw()

    def remove(self, place: Place, index: int) -> None:
        self.draft.remove(place, index)
        self.redraw()

    def remover(self, name: str, place: Place, index: int) -> None:
        with tag("td"):
            remove = partial(self.remove, place, index)
            button("×", remove, "slim", aria_label=f"Remove {name.lower()}")


@dataclass(frozen=True)
class Fields:
    """The controls for the table at `place`, which `model` reads."""

    editor: Editor
    model: type[BaseModel]
    place: Place

    def get(self, key: str) -> Any:
        return self.editor.draft.get((*self.place, key))

    def _set(self, key: str, value: Any) -> None:
        self.editor.typed((*self.place, key), value)

    def _default(self, key: str) -> Any:
        described = self.model.model_fields[key]
        return None if described.is_required() else described.default

    def labelled(
        self, key: str, name: str, dimension: Dimension = NUMBER, hint: str = "", classes: str = ""
    ) -> None:
        with field(name := self.editor.heading(name, dimension), hint, classes):
            self._control(key, name, dimension)

    def cells(self, whose: str, columns: Mapping[str, Dimension]) -> None:
        for key, dimension in columns.items():
            with tag("td"):
                self._control(key, f"{whose} {key.replace('_', ' ')}", dimension)

    def choice(self, key: str, name: str, choices: Iterable[str]) -> None:
        """One of `choices`, or none, or whatever else the file has."""
        chosen = _text(self.get(key))
        options = {choice: choice or "Not set" for choice in ("", *choices, chosen)}
        with field(name):
            choice_input(options, chosen, lambda new: self._set(key, new or None), aria_label=name)

    def _control(self, key: str, name: str, dimension: Dimension) -> None:
        kind, default = self.model.model_fields[key].annotation, self._default(key)
        value, entry = self.get(key), NumberField(dimension, self.editor.units)
        if get_origin(kind) is Literal:
            chosen = _text(default if value is None else value)
            choices = {choice: choice for choice in (*get_args(kind), chosen)}
            choice_input(choices, chosen, partial(self._set, key), aria_label=name)
        elif kind is bool:
            tick_input(bool(value), partial(self._set, key), aria_label=name)
        elif _takes_text(kind):
            text_input(_text(value), lambda new: self._set(key, new.strip()), aria_label=name)
        else:
            text_input(
                entry.shown(_text(value)),
                lambda new: self._set(key, as_number(entry.stored(new)) if new.strip() else None),
                aria_label=name,
                placeholder=entry.shown(_text(default)),
            )

    def parts(self, key: str, names: Sequence[str], dimension: Dimension = NUMBER) -> None:
        """A cell for each entry of a list of fixed length."""
        entry = NumberField(dimension, self.editor.units)
        defaults = list(self._default(key) or [""] * len(names))

        def current() -> list[Any]:
            given = self.get(key)
            return [*given, *defaults[len(given) :]] if isinstance(given, list) else list(defaults)

        def change(index: int, typed: str) -> None:
            values = current()
            values[index] = as_number(entry.stored(typed)) if typed.strip() else defaults[index]
            self._set(key, values)

        for index, name in enumerate(names):
            with tag("td"):
                text_input(
                    "" if self.get(key) is None else entry.shown(_text(current()[index])),
                    partial(change, index),
                    aria_label=name,
                    placeholder=entry.shown(_text(defaults[index])),
                )

    def series(self, key: str, name: str, dimension: Dimension, hint: str) -> None:
        """One field for a list of any length. "1,5" is not split, and so is refused."""
        entry, given = NumberField(dimension, self.editor.units), self.get(key)

        def change(typed: str) -> None:
            words = [word.strip() for word in re.split(r";|,(?:\s|$)", typed)]
            self._set(key, [as_number(entry.stored(word)) for word in words if word] or None)

        values = given if isinstance(given, list) else [given]
        with field(name := entry.unit.heading(name), hint):
            text_input("; ".join(entry.shown(_text(v)) for v in values), change, aria_label=name)


def _takes_text(kind: Any) -> bool:
    """Whether a field's type is text, or a choice of types with text among them."""
    return kind is str or any(map(_takes_text, get_args(kind)))


def _text(value: Any) -> str:
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
