from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Bytes: TypeAlias = bytes | bytearray | memoryview
_Objects: TypeAlias = NDArray[np.int32]
_Costs: TypeAlias = NDArray[np.float32]

MAX_BASE: int
PROFILE_KEYS: int
UNRELATED: float

def encode(
    base: _Bytes,
    target: _Bytes,
    limit: int | None = None,
    on_poll: Callable[[], None] | None = None,
) -> bytes | None:
    """None if the delta is longer than `limit`. An exception from `on_poll` stops the work."""

def sizes(delta: _Bytes) -> tuple[int, int]:
    """The sizes of the base and the target, after checking every instruction."""

def claimed_size(start: _Bytes) -> int:
    """The size of the target, from the first bytes of a delta."""

def apply(base: _Bytes, delta: _Bytes) -> bytes: ...
def compose(first: _Bytes, second: _Bytes, limit: int) -> bytes | None:
    """One delta with the effect of both, or None if it is longer than `limit`."""

def sketch(data: _Bytes) -> bytes: ...
def resemblance(first: bytes, second: bytes) -> float:
    """From two sketches: about what share of their substrings two inputs have in common."""

class Profiles:
    """Of objects numbered from 0. native/delta/bases.h states the contracts here and below."""

    def __init__(self, count: int) -> None: ...
    def add(self, number: int, data: _Bytes) -> None: ...
    def describe(self, whole: _Costs, keys: NDArray[np.uint32]) -> None:
        """Fills in each object's estimated size, and a row for each of the keys."""

    def rank(self, first: int, bases: _Objects, costs: _Costs) -> None:
        """Prices and sorts, in place, a row of bases for each object from `first` on."""

class Graph:
    """Each method changes a forest in place: every object's base, or -1, and its cost."""

    def __init__(
        self, bases: _Objects, costs: _Costs, whole: _Costs, toll: _Costs, depth: int
    ) -> None: ...
    def cheapest(self, base: _Objects, cost: _Costs) -> None: ...
    def shorten(
        self, profiles: Profiles, pinned: NDArray[np.uint8], base: _Objects, cost: _Costs
    ) -> None: ...
    def improve(self, base: _Objects, cost: _Costs) -> None: ...

def preorder(base: _Objects, order: _Objects) -> None: ...
