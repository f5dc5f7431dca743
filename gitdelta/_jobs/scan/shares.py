"""The estimates of a scan, as tasks that can run side by side."""

from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, TypeAlias

from gitdelta._jobs.requests import Estimate

Sizes: TypeAlias = dict[str, dict[str, Any]]
"""By one of the names below, and then by path. Bytes add up across the shares."""

GC, TRACK, PATTERN = "gc", "track", "pattern"
# Two estimates of `repack`: with bases chosen afresh, and with the present ones, which it tries.
AFRESH, AS_NOW = "afresh", "as now"


class Share(Enum):
    WHOLES = auto()
    """The versions that the scan found no delta for, and all that concerns the present packs."""
    DELTAS = auto()
    ARCHIVES = auto()


def combine(shares: Iterable[Sizes]) -> dict[str, Estimate]:
    sizes = {name: Counter[str]() for name in (GC, TRACK, AFRESH, AS_NOW)}
    patterns: dict[str, str] = {}
    for share in shares:
        patterns |= share.get(PATTERN, {})
        for name, total in sizes.items():
            total.update(share.get(name, {}))
    repack = min(sizes[AS_NOW], sizes[AFRESH], key=Counter.total)
    return {
        path: Estimate(gc, repack[path], sizes[TRACK][path], patterns[path])
        if path in patterns
        else Estimate(gc, repack[path])
        for path, gc in sizes[GC].items()
    }
