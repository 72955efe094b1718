"""The wanted columns on their way from the rows to the finished table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Floats
from headrace.formats.table.ledger import Ledger, RowNumbers, named_rows
from headrace.formats.table.time.stamps import Stamps


@dataclass
class RawTable:
    """Columns of one length, by name, and the number of each row in the file."""

    rows: RowNumbers
    numbers: dict[str, Floats]
    texts: dict[str, list[str]]
    stamps: dict[str, Stamps]

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, indices: NDArray[Any]) -> None:
        """Keep only these rows, in this order."""
        self.rows = self.rows[indices]
        self.numbers = {name: values[indices] for name, values in self.numbers.items()}
        self.stamps = {name: values[indices] for name, values in self.stamps.items()}
        self.texts = {
            name: np.array(cells, object)[indices].tolist() for name, cells in self.texts.items()
        }

    def drop(self, indices: NDArray[Any], why: str, ledger: Ledger) -> None:
        """Leave these rows out, and say why."""
        if len(indices):
            rows = self.rows[indices]
            ledger.pass_over_all(rows, why)
            ledger.note(f"Left out, {named_rows(rows)}: {why}.")
            self.take(np.delete(np.arange(len(self)), indices))

    def labels(self) -> NDArray[np.intp] | None:
        """A number for each row's texts, or None if all rows have the same."""
        varied = [cells for cells in self.texts.values() if len(set(cells)) > 1]
        if not varied:
            return None
        codes: dict[tuple[str, ...], int] = {}
        return np.array([codes.setdefault(row, len(codes)) for row in zip(*varied, strict=True)])


def joined(parts: list[RawTable]) -> RawTable:
    """Several in turn. Where one lacks a column that another has, its cells are empty."""
    if len(parts) == 1:
        return parts[0]

    def names(kind: str) -> list[str]:
        return list({name: None for part in parts for name in getattr(part, kind)})

    return RawTable(
        np.concatenate([part.rows for part in parts]),
        {
            name: np.concatenate([p.numbers.get(name, np.full(len(p), np.nan)) for p in parts])
            for name in names("numbers")
        },
        {
            name: [cell for part in parts for cell in part.texts.get(name, [""] * len(part))]
            for name in names("texts")
        },
        {
            name: np.concatenate([p.stamps[name] for p in parts], dtype=parts[0].stamps[name].dtype)
            for name in names("stamps")
        },
    )
