"""What a table can be read from: a file, a DataFrame, or a mapping of arrays."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard, Union

if TYPE_CHECKING:
    import pandas

TableSource: TypeAlias = Union[str, Path, "pandas.DataFrame", Mapping[str, Any]]
IN_MEMORY = "table in memory"


def is_path(source: object) -> TypeGuard[str | Path]:
    """Whether a source names a file."""
    return isinstance(source, str | os.PathLike)


def is_table_source(given: object) -> TypeGuard[TableSource]:
    """Whether something is one table, and not a number, a result or a list."""
    is_frame = hasattr(given, "columns") or hasattr(given, "axes")
    return is_path(given) or isinstance(given, Mapping) or is_frame


def as_sources(given: TableSource | Sequence[TableSource]) -> list[TableSource]:
    """One table or several, as a list.

    >>> as_sources("a.csv"), len(as_sources({"time": [0, 1], "dp": [5, 6]}))
    (['a.csv'], 1)
    """
    return [given] if is_table_source(given) else list(given)  # type: ignore[arg-type]


def source_name(source: TableSource) -> str:
    """What messages call a source. A DataFrame may name itself in `attrs["name"]`."""
    if is_path(source):
        return str(source)
    return str(getattr(source, "attrs", {}).get("name", IN_MEMORY))
