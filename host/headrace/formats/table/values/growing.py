"""An array that is filled piece by piece."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray


class Growing:
    """Room that is reserved costs no memory until it is filled, and spares a copy."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._room, self._count = np.empty(0, dtype), 0

    def __len__(self) -> int:
        return self._count

    @property
    def values(self) -> NDArray[Any]:
        return self._room[: self._count]

    def reserve(self, total: int) -> None:
        if total > len(self._room):
            filled, self._room = self.values, np.empty(total, self._room.dtype)
            self._room[: self._count] = filled

    def extend(self, piece: ArrayLike) -> None:
        piece = np.asarray(piece)
        end = self._count + len(piece)
        if end > len(self._room):
            self.reserve(max(end, 3 * self._count // 2))
        if self._room.dtype.names:
            # Records are otherwise copied field by field, several times more slowly.
            self._room[self._count : end].view(np.uint8)[:] = piece.view(np.uint8)
        else:
            self._room[self._count : end] = piece
        self._count = end
