"""A least-recently-used cache that is bounded by weight and shared between threads."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")

_NEGLIGIBLE = 1 << 20


class Cache(Generic[K, V]):
    """Holds at most `limit` of weight, and no entry above half of it.

    With `usual`, it holds only that much, unless the two newest entries need more: a pair of
    large versions stays warm, but small ones do not pile up to the same size.
    """

    def __init__(self, limit: int, usual: int | None = None) -> None:
        self._limit = limit
        self._usual = limit if usual is None else min(usual, limit)
        self._entries: OrderedDict[K, tuple[V, int]] = OrderedDict()
        self._lock = threading.Lock()
        self.weight = self.hits = self.misses = 0

    def get(self, key: K) -> V | None:
        # No lock: each step is atomic, and an entry evicted between the two is a miss.
        try:
            self._entries.move_to_end(key)
            value = self._entries[key][0]
        except KeyError:
            self.misses += 1
            return None
        self.hits += 1
        return value

    def put(self, key: K, value: V, weight: int) -> None:
        if weight > self._limit // 2:
            return
        with self._lock:
            if key in self._entries:
                self.weight -= self._entries.pop(key)[1]
            self._entries[key] = (value, weight)
            self.weight += weight
            if self.weight > self._usual:
                self._evict(self._usual, 2)

    def make_room(self, weight: int) -> None:
        """Evicts now what a `put` would evict later, so that both are never in memory at once."""
        if weight > _NEGLIGIBLE:
            with self._lock:
                self._evict(self._usual - weight, 1)

    def _evict(self, allowed: int, keep: int) -> None:
        while self.weight > allowed and len(self._entries) > keep:
            self.weight -= self._entries.popitem(last=False)[1][1]
