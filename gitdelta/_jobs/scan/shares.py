"""The estimates of a scan, as tasks that can run side by side."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, TypeAlias

from gitdelta._jobs.requests import Estimate

Sizes: TypeAlias = dict[str, tuple[int, Any]]
"""By path: the bytes after gc and after repack, or for archives after track, and the pattern."""


class Share(Enum):
    WHOLES = auto()
    """The versions that the scan found no delta for, and those that `repack` leaves alone."""
    DELTAS = auto()
    ARCHIVES = auto()


def combine(shares: Mapping[Share, Sizes]) -> dict[str, Estimate]:
    wholes, deltas, archives = (shares.get(share, {}) for share in Share)
    estimates = {}
    for path in wholes | deltas:
        first, second = wholes.get(path, (0, 0)), deltas.get(path, (0, 0))
        track = archives.get(path, (None, None))
        estimates[path] = Estimate(first[0] + second[0], first[1] + second[1], *track)
    return estimates
