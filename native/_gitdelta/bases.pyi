from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Objects: TypeAlias = NDArray[np.int32]
_Costs: TypeAlias = NDArray[np.float32]

PROFILE_KEYS: int
UNRELATED: float

class Profiles:
    """Of objects numbered from 0. native/bases/bases.h states the contracts here and below."""

    def __init__(self, count: int) -> None: ...
    def add(self, number: int, data: bytes | bytearray | memoryview) -> None: ...
    def describe(self, whole: _Costs, keys: NDArray[np.uint32]) -> None:
        """Fills in each object's estimated size, and a row for each of the keys."""

    def rank(self, first: int, bases: _Objects, costs: _Costs) -> None:
        """Prices and sorts, in place, a row of bases for each object from `first` on."""

class Graph:
    """Each method changes a forest in place: every object's base, or -1, and its cost."""

    def __init__(
        self, bases: _Objects, costs: _Costs, whole: _Costs, link_cost: _Costs, depth: int
    ) -> None: ...
    def cheapest(self, base: _Objects, cost: _Costs) -> None: ...
    def shorten(
        self, profiles: Profiles, pinned: NDArray[np.uint8], base: _Objects, cost: _Costs
    ) -> None: ...
    def improve(self, base: _Objects, cost: _Costs) -> None: ...

def preorder(base: _Objects, order: _Objects) -> None: ...
