"""Dotted keys into a TOML document, such as `site.bay.B.width` or `point.7.power`.

An entry of a list is found by its `name` if it has one, and otherwise by its number from 1.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from headrace.core.errors import InputError

Document = dict[str, Any]


def value_at(document: Document, key: str) -> Any:
    """The value of a key, or None if the document lacks it.

    >>> value_at({"bay": [{"name": "B", "width": 5.2}]}, "bay.B.width")
    5.2
    """
    holder: Any = document
    while key and holder is not None:
        try:
            step, key = _first_step(holder, key, key)
        except InputError:
            return None
        holder = holder[step] if isinstance(holder, list) else holder.get(step)
    return holder


def set_value(document: Document, key: str, value: Any) -> None:
    """Set a key, making any table on the way to it. None removes the key."""
    holder: Any = document
    step, rest = _first_step(holder, key, key)
    while rest:
        holder = holder[step] if isinstance(holder, list) else holder.setdefault(step, {})
        step, rest = _first_step(holder, rest, key)
    if value is not None:
        holder[step] = value
    elif isinstance(holder, list) or step in holder:
        del holder[step]


def differences(old: Any, new: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Each key whose value differs, with its old and its new value.

    >>> list(differences({"bay": [{"name": "B", "width": 5.2}]}, {"bay": [{"name": "B"}]}))
    [('bay.B.width', 5.2, None)]
    >>> list(differences({}, {"index": {"n": 0.5}}))
    [('index.n', None, 0.5)]
    """
    if old == new:
        return
    if old is None and isinstance(new, dict) and "." not in key:
        old = {}
    if is_tables(old) and is_tables(new) and (len(old) == len(new) or "name" in new[0]):
        old = dict(zip(_labels(old), old, strict=True))
        new = dict(zip(_labels(new), new, strict=True))
    elif not (isinstance(old, dict) and isinstance(new, dict)):
        yield key, old, new
        return
    for step in old | new:
        yield from differences(old.get(step), new.get(step), f"{key}.{step}".removeprefix("."))


def overlap(key: str, other: str) -> bool:
    """Whether two keys are the same, or one lies within the other."""
    return f"{key}.".startswith(f"{other}.") or f"{other}.".startswith(f"{key}.")


def shown(value: Any) -> str:
    """A value as the list of changes has it.

    >>> shown([{"blade": 20, "gate": 61.5}, {"blade": 28, "gate": "80%"}])
    'blade 20, gate 61.5; blade 28, gate 80%'
    """
    if isinstance(value, dict):
        return ", ".join(f"{key} {shown(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ("; " if is_tables(value) else ", ").join(map(shown, value))
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None else str(value)


def is_tables(value: Any) -> bool:
    """Whether a value is a list of tables."""
    return isinstance(value, list | tuple) and bool(value) and all(type(v) is dict for v in value)


def _labels(entries: Sequence[Any]) -> list[str]:
    names = [str(entry.get("name", "")) if isinstance(entry, dict) else "" for entry in entries]
    if all(names) and len(set(names)) == len(names):
        return names
    return [str(number) for number in range(1, len(entries) + 1)]


def _first_step(holder: Any, rest: str, key: str) -> tuple[Any, str]:
    """What the start of `rest` picks from a table or a list, and what then remains of it."""
    place = key.removesuffix(rest).rstrip(".")
    if isinstance(holder, dict):
        step, _, rest = rest.partition(".")
        return step, rest
    if not isinstance(holder, list):
        raise InputError(f"{key}: '{place}' is a single value, with nothing inside it.")
    labels = _labels(holder)
    # A name may hold dots itself, so the longest that fits is the one meant.
    fitting = [label for label in labels if f"{rest}.".startswith(f"{label}.")]
    if not fitting:
        there = ", ".join(labels) or "none"
        raise InputError(f"{key}: '{place}' has no '{rest.partition('.')[0]}'. It has {there}.")
    label = max(fitting, key=len)
    return labels.index(label), rest[len(label) + 1 :]
