"""The rule where no threshold is set: a delta that compresses to at most half of the version."""

from functools import cached_property

import deflate

from gitdelta._edits.delta import encode
from gitdelta._pack.format import GIT_LEVEL, compresses_to_more
from gitdelta._system.buffers import Bytes
from gitdelta._system.stop import Stop

# A sample is one piece from each of so many equal parts, and about that share of the version.
_PIECES, _SHORTEST_PIECE, _SHARE = 64, 512, 64
_WORTH_SAMPLING = 2 * _PIECES * _SHORTEST_PIECE
# What a delta spends on starting a piece, which the whole version's delta would not.
_PIECE_COST = 8
SAMPLE_OVERHEAD = _PIECES * _PIECE_COST
# A sample's figure errs by at most 1/16 as a rule, so this is five times that above a half.
_HOPELESS = 13 / 16
# Pieces hide how well new material repeats itself, so the saving is also set against the whole.
_FAR_SHORT_OF_HALF = 4
_GOLDEN_RATIO = 0.6180339887


class Delta:
    """With what is costly to find out about it."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self._is_half: bool | None = None

    @cached_property
    def compressed_size(self) -> int:
        return _compressed_size(self.data)

    def is_half(self, target: Bytes) -> bool:
        if self._is_half is None:
            self._is_half = compresses_to_more(target, 2 * self.compressed_size - 1)
        return self._is_half


def delta_within(
    base: Bytes, target: Bytes, limit: int | None, stop: Stop, known: Delta | None = None
) -> Delta | None:
    """`known` is the delta of these two, if it has been made. It changes only the cost."""
    if known:
        return known if limit is None or len(known.data) <= limit else None
    data = encode(base, target, limit, stop)
    return None if data is None else Delta(data)


def short_or_half(
    base: Bytes, target: Bytes, limit: int, stop: Stop, known: Delta | None = None
) -> Delta | None:
    """The delta, if it is at most `limit` long or compresses to at most half of what `target` does.

    Encoding new material is slow, so a sample shows first whether either is within reach.
    """
    longest = None
    if len(target) > _WORTH_SAMPLING:
        sample, trial = sampled(base, target, stop)
        overhead, scale = SAMPLE_OVERHEAD, len(target) / len(sample)
        whole, cost = _compressed_size(sample), _compressed_size(trial) - overhead
        saving = max(0, int((whole - cost) * scale))
        if cost > _HOPELESS * whole and compresses_to_more(target, _FAR_SHORT_OF_HALF * saving):
            if (len(trial) - overhead) * scale > limit + min(limit, len(target) // 4):
                return None
            longest = limit
    delta = delta_within(base, target, longest, stop, known)
    return delta if delta and (len(delta.data) <= limit or delta.is_half(target)) else None


def sampled(base: Bytes, target: Bytes, stop: Stop) -> tuple[bytes, bytes]:
    """A sample of a large `target`, and its delta."""
    sample = _sample(target)
    delta = encode(base, sample, None, stop)
    assert delta is not None
    return sample, delta


def _compressed_size(content: Bytes) -> int:
    return len(deflate.zlib_compress(content, GIT_LEVEL))


def _sample(content: Bytes) -> bytes:
    """Each piece has another place in its part, so that no period of the content can hide."""
    view, part = memoryview(content), len(content) // _PIECES
    length = max(_SHORTEST_PIECE, part // _SHARE)
    starts = (n * part + int(n * _GOLDEN_RATIO % 1 * (part - length)) for n in range(_PIECES))
    return b"".join(view[start : start + length] for start in starts)
