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
    patience: int
    """Doubles the size up to which the slower levels of compression are used."""


EFFORTS = {
    1: Effort(2, 1, 1, 1.0, -8),
    2: Effort(4, 1, 1, 1.0, -4),
    3: Effort(8, 1, 1, 1.0, -2),
    4: Effort(12, 2, 1, 1.0, -1),
    5: Effort(16, 2, 2, 1.2, 0),
    6: Effort(24, 3, 4, 1.3, 1),
    7: Effort(32, 4, 6, 1.4, 2),
    8: Effort(48, 6, 10, 1.6, 4),
    9: Effort(64, 8, 20, 2.0, 8),
}


def compression_level(size: int, family_size: int, effort: Effort) -> int:
    """For libdeflate. A family's versions share the time that its one whole object takes."""
    allowance = 2.0**effort.patience * max(1 << 20, family_size / 16)
    return 12 if size <= allowance else 10 if size <= 4 * allowance else 7
