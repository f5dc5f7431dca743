"""What the estimates may spend, in rough nanoseconds.

Prices set how large the samples are, and enter no estimate. A clock would make one scan's figures
differ from the next's.
"""

from collections.abc import Sequence

from gitdelta._jobs.scan.trial import PIECE, PIECES, SLOW_TO_ENCODE
from gitdelta._jobs.scan.versions import Version

_TO_SCAN, _TO_SCAN_BYTE = 400_000, 3
_TO_READ, _TO_READ_BYTE = 80_000, 3
_TO_ENCODE, _TO_ENCODE_BYTE, _TO_ENCODE_NEW_BYTE, _TO_COMPRESS_BYTE = 60_000, 1, 40, 15
# A budget is this share of the scan's work, but no less than start-up hides, and no more than
# accuracy needs.
_SHARE, _LEAST, _MOST = 0.05, 25e6, 1e9


def budget_for(versions: Sequence[Version]) -> float:
    work = sum(_TO_SCAN + _TO_SCAN_BYTE * v.size for v in versions if v.was_compared)
    return min(_LEAST + _SHARE * work, _MOST)


def reading(version: Version) -> float:
    return _TO_READ + _TO_READ_BYTE * version.size


def encoding(version: Version, new_bytes: float) -> float:
    new = _TO_ENCODE_NEW_BYTE * min(new_bytes, SLOW_TO_ENCODE)
    return _TO_ENCODE + _TO_ENCODE_BYTE * version.size + new


def compressing(version: Version) -> float:
    return _TO_COMPRESS_BYTE * min(version.size, PIECE * PIECES)


def one_delta(version: Version, cost: float) -> float:
    """Reading it and a base, and making a delta of about `cost` bytes on disk."""
    return 2 * reading(version) + encoding(version, 2 * cost)
