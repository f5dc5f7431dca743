"""Two versions and a threshold in, a decision out. No I/O."""

from typing import NamedTuple

from gitdelta._decide.half import Delta, delta_within, short_or_half
from gitdelta._decide.record import Reason
from gitdelta._edits.comparison import Comparison, Verdict
from gitdelta._edits.delta import MAX_SIZE
from gitdelta._edits.distance import measure
from gitdelta._pack.format import compresses_to_more
from gitdelta._system.buffers import Bytes
from gitdelta._system.stop import Stop

# Most deltas are this short, and are then taken at the most that compression can make of them.
_TOO_SHORT_TO_SHRINK, _ZLIB_FRAME = 96, 11
_LFS_STARTS = (
    b"version https://git-lfs.github.com/spec/",
    b"version https://hawser.github.com/spec/",
)


class Outcome(NamedTuple):
    comparison: Comparison
    reason: Reason
    delta: bytes | None
    """None for `over-threshold`."""
    compressed_size: int | None
    """Of the delta, at git's own level. For a very short one, an upper bound."""


def decide(
    base: Bytes,
    target: Bytes,
    max_edits: int,
    is_strict: bool,
    exact: bool,
    threads: int | None,
    stop: Stop,
    known: Delta | None = None,
) -> Outcome:
    """`is_strict` if someone set the threshold. `known` is their delta, if it has been made."""
    comparison = measure(base, target, max_edits, exact=exact, threads=threads, stop=stop)
    within = comparison.verdict is Verdict.WITHIN
    if within or is_strict:
        found = delta_within(base, target, None if within else max_edits, stop, known)
    else:
        found = short_or_half(base, target, max_edits, stop, known)
    if found is None:
        return Outcome(comparison, Reason.OVER_THRESHOLD, None, None)
    delta = found.data
    reason = Reason.WITHIN_THRESHOLD if within else Reason.SMALL_DELTA
    size = len(delta) + _ZLIB_FRAME
    if len(delta) > _TOO_SHORT_TO_SHRINK or not compresses_to_more(target, size):
        size = found.compressed_size
        is_half = not within and len(delta) > max_edits
        if len(delta) > MAX_SIZE or not (is_half or compresses_to_more(target, size)):
            reason = Reason.NO_GAIN
    return Outcome(comparison, reason, delta, size)


def may_be_lfs_pointer(size: int) -> bool:
    """From a version line, a SHA-256 id and a size, up to the limit in LFS's specification."""
    return 120 <= size < 1024


def is_lfs_pointer(content: Bytes) -> bool:
    text = bytes(content)
    return text.startswith(_LFS_STARTS) and b"\noid " in text and b"\nsize " in text
