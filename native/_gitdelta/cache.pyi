from collections.abc import Hashable
from typing import Generic, TypeVar

_K = TypeVar("_K", bound=Hashable)
_V = TypeVar("_V")

class Cache(Generic[_K, _V]):
    """Holds at most `limit` of weight, and no entry above half of it. Threads may share it.

    With `usual`, it holds only that much, unless the two newest entries need more: a pair of
    large versions stays warm, but small ones do not pile up to the same size.
    """

    weight: int
    hits: int
    misses: int

    def __init__(self, limit: int, usual: int | None = None) -> None: ...
    def get(self, key: _K) -> _V | None: ...
    def put(self, key: _K, value: _V, weight: int) -> None: ...
    def clear(self) -> None: ...
    def make_room(self, weight: int) -> None:
        """Evicts now what a `put` would evict later, so that both are never in memory at once."""
