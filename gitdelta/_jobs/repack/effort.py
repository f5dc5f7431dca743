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
    max_share: float
    """The share of the whole size above which no runner-up, or large delta, is tried."""
    level: int
    """Libdeflate's. From 10 on it parses by cost, which gains 3% at a fifth of the speed."""


EFFORTS = {
    1: Effort(window=2, neighbours=1, trials=1, slack=1.0, max_share=0.5, level=6),
    2: Effort(window=4, neighbours=1, trials=1, slack=1.0, max_share=0.6, level=7),
    3: Effort(window=8, neighbours=1, trials=1, slack=1.0, max_share=0.7, level=9),
    4: Effort(window=8, neighbours=1, trials=1, slack=1.0, max_share=0.7, level=10),
    5: Effort(window=16, neighbours=2, trials=3, slack=1.5, max_share=0.8, level=10),
    6: Effort(window=24, neighbours=3, trials=5, slack=1.6, max_share=0.9, level=11),
    7: Effort(window=32, neighbours=4, trials=8, slack=1.7, max_share=1.0, level=12),
    8: Effort(window=48, neighbours=6, trials=12, slack=1.8, max_share=1.0, level=12),
    9: Effort(window=64, neighbours=8, trials=20, slack=2.0, max_share=1.0, level=12),
}
_FAST_LEVEL, _LARGE, _FEW_VERSIONS = 7, 8 << 20, 3


def compression_level(size: int, family_size: int, effort: Effort) -> int:
    """A large file gets the slow levels only if several versions share that time."""
    if effort.level < 12 and size > max(_LARGE, family_size / _FEW_VERSIONS):
        return min(effort.level, _FAST_LEVEL)
    return effort.level
