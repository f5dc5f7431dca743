"""What each step of --effort buys."""

from typing import NamedTuple

DEFAULT_EFFORT = 5


class Effort(NamedTuple):
    window: int
    """Versions on either side, in history, whose delta is estimated."""
    neighbours: int
    """Likewise, in each order by content."""
    trials: int
    """Bases against which an object is really encoded."""
    slack: float
    """How much worse than the best a base's estimate may be, for it to be tried."""
    hopeful: float
    """The share of the whole size above which no runner-up, or large delta, is tried."""
    level: int
    """Libdeflate's. From 10 on it parses by cost, which gains 3% at a fifth of the speed."""


EFFORTS = {
    1: Effort(2, 1, 1, 1.0, 0.5, 6),
    2: Effort(4, 1, 1, 1.0, 0.6, 7),
    3: Effort(8, 1, 1, 1.0, 0.7, 9),
    4: Effort(8, 1, 1, 1.0, 0.7, 10),
    5: Effort(16, 2, 3, 1.5, 0.8, 10),
    6: Effort(24, 3, 5, 1.6, 0.9, 11),
    7: Effort(32, 4, 8, 1.7, 1.0, 12),
    8: Effort(48, 6, 12, 1.8, 1.0, 12),
    9: Effort(64, 8, 20, 2.0, 1.0, 12),
}
_FAST_LEVEL, _LARGE, _FEW_VERSIONS = 7, 8 << 20, 3


def compression_level(size: int, family_size: int, effort: Effort) -> int:
    """A large file gets the slow levels only if several versions share that time."""
    if effort.level < 12 and size > max(_LARGE, family_size / _FEW_VERSIONS):
        return min(effort.level, _FAST_LEVEL)
    return effort.level
