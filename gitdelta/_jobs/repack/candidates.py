"""The bases worth an estimate: an object's neighbours in history, in size and in content."""

import numpy as np
from numpy.typing import NDArray

from gitdelta._jobs.repack.effort import Effort
from gitdelta._pack.table import Numbers

Objects = NDArray[np.int32]

_RELATIVES = 4
_SIZE_WINDOW = 3


def width(effort: Effort, keys: int) -> int:
    """The most candidates that an object can have."""
    windows = effort.window + (_SIZE_WINDOW + 1 + keys) * effort.neighbours
    return 2 * windows + _RELATIVES * (_RELATIVES + 1)


class Candidates:
    """Of objects that are numbered by path, and within a path newest first."""

    def __init__(
        self,
        paths: Numbers,
        sizes: Numbers,
        keys: NDArray[np.uint32],
        pairs: Numbers,
        effort: Effort,
    ) -> None:
        """`pairs` are known to be related, the likelier ones first."""
        self._relatives = _relatives(pairs, len(sizes))
        self._orders = [
            _Order(np.arange(len(sizes)), effort.window),
            _Order(np.lexsort((sizes, paths)), _SIZE_WINDOW * effort.neighbours),
            _Order(np.argsort(sizes, kind="stable"), effort.neighbours),
            *(_Order(np.argsort(key, kind="stable"), effort.neighbours, key) for key in keys),
        ]

    def of(self, first: int, end: int) -> Objects:
        """A row for each object. It may have repeats, the object itself, and -1."""
        near = self._relatives[first:end]
        further = self._relatives[near].reshape(end - first, -1)
        return np.hstack([near, further, *(order.around(first, end) for order in self._orders)])


class _Order:
    def __init__(self, order: Numbers, window: int, key: NDArray[np.uint32] | None = None) -> None:
        self._order, self._key = order.astype(np.int32), key
        self._places = np.empty_like(self._order)
        self._places[order] = np.arange(len(order))
        self._steps = np.array([step for step in range(-window, window + 1) if step])

    def around(self, first: int, end: int) -> Objects:
        near: Objects = self._order.take(self._places[first:end, None] + self._steps, mode="clip")
        if self._key is not None:
            near[self._key[near] != self._key[first:end, None]] = -1
        return near


def _relatives(pairs: Numbers, count: int) -> Objects:
    """With one more row, of -1, for -1 to lead to."""
    both = np.stack([pairs, pairs[:, ::-1]], 1).reshape(-1, 2)
    both = both[np.sort(np.unique(both[:, 0] * count + both[:, 1], return_index=True)[1])]
    objects, others = both[np.argsort(both[:, 0], kind="stable")].T
    columns = np.arange(len(objects)) - objects.searchsorted(objects)
    fits = columns < _RELATIVES
    table = np.full((count + 1, _RELATIVES), -1, np.int32)
    table[objects[fits], columns[fits]] = others[fits]
    return table
