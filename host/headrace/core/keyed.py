"""Details of a result that read both as attributes and by the keys of its JSON."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any


@dataclasses.dataclass(frozen=True)
class Keyed(Mapping[str, Any]):
    """A base for a frozen dataclass whose fields can also be read as `item["name"]`.

    >>> @dataclasses.dataclass(frozen=True)
    ... class Gate(Keyed):
    ...     opening: float
    >>> Gate(0.8).opening, Gate(0.8)["opening"], dict(Gate(0.8))
    (0.8, 0.8, {'opening': 0.8})
    """

    def __getitem__(self, key: str) -> Any:
        if key not in self.__dataclass_fields__:
            raise KeyError(key)
        return getattr(self, key)

    def __iter__(self) -> Iterator[str]:
        return iter(self.__dataclass_fields__)

    def __len__(self) -> int:
        return len(self.__dataclass_fields__)
