"""Two versions and a threshold in, a decision out. No I/O."""

from typing import NamedTuple

import deflate

from gitdelta._buffers import Bytes
from gitdelta._comparison import Comparison, Verdict
from gitdelta._delta import encode
from gitdelta._distance import measure
from gitdelta._record import Reason
from gitdelta._stop import Stop

_GIT_LEVEL = 6
# Most deltas are this short, and are then taken at the most that compression can make of them.
_TOO_SHORT_TO_SHRINK, _ZLIB_FRAME = 96, 11
_LFS_STARTS = (
    b"version https://git-lfs.github.com/spec/",
    b"version https://hawser.github.com/spec/",
)

# Formats in which a small edit changes nearly every byte after it: offset, mark, name.
_CONTAINERS = (
    (0, b"\x1f\x8b\x08", "gzip"),
    (0, b"\xfd7zXZ\0", "xz"),
    (0, b"\x28\xb5\x2f\xfd", "zstd"),
    (4, b"1AY&SY", "bzip2"),
    (0, b"\x04\x22\x4d\x18", "lz4"),
    (0, b"PK\x03\x04", "zip"),
    (0, b"7z\xbc\xaf\x27\x1c", "7z"),
    (0, b"Rar!\x1a\x07", "rar"),
    (0, b"PAR1", "parquet"),
    (0, b"\x89PNG\r\n", "png"),
    (0, b"\xff\xd8\xff", "jpeg"),
    (8, b"WEBP", "webp"),
    (4, b"ftyp", "mp4"),
    (0, b"\0GITCRYPT\0", "encrypted"),
    (0, b"age-encryption.org/", "encrypted"),
    (0, b"Salted__", "encrypted"),
    (0, b"-----BEGIN PGP MESSAGE", "encrypted"),
    (0, b"$ANSIBLE_VAULT;", "encrypted"),
)


class Outcome(NamedTuple):
    comparison: Comparison
    reason: Reason
    delta: bytes | None
    """None where it is longer than the threshold and the verdict is not `within`."""
    compressed_size: int | None
    """Of the delta, at git's own level. For a very short one, an upper bound."""


def decide(
    base: Bytes, target: Bytes, max_edits: int, exact: bool, threads: int | None, stop: Stop
) -> Outcome:
    comparison = measure(base, target, max_edits, exact=exact, threads=threads, stop=stop)
    within = comparison.verdict is Verdict.WITHIN
    delta = encode(base, target, None if within else max_edits, stop)
    if delta is None:
        return Outcome(comparison, Reason.OVER_THRESHOLD, None, None)
    reason = Reason.WITHIN_THRESHOLD if within else Reason.SMALL_DELTA
    compressed_size = len(delta) + _ZLIB_FRAME
    if len(delta) > _TOO_SHORT_TO_SHRINK or not _compresses_to_more(target, compressed_size):
        compressed_size = len(deflate.zlib_compress(delta, _GIT_LEVEL))
        if not _compresses_to_more(target, compressed_size):
            reason = Reason.NO_GAIN
    return Outcome(comparison, reason, delta, compressed_size)


def _compresses_to_more(content: Bytes, size: int) -> bool:
    """Compresses no more of `content` than it takes to tell: the rest can only add."""
    if len(content) > 1032 * size:
        return True
    length = 4 * size + 256
    while length < len(content):
        if (
            len(deflate.zlib_compress(memoryview(content)[:length], _GIT_LEVEL))
            > size * 9 // 8 + 64
        ):
            return True
        length *= 3
    return len(deflate.zlib_compress(content, _GIT_LEVEL)) > size


def may_be_lfs_pointer(size: int) -> bool:
    """From a version line, a SHA-256 id and a size, up to the limit in LFS's specification."""
    return 120 <= size < 1024


def is_lfs_pointer(content: Bytes) -> bool:
    text = bytes(content)
    return text.startswith(_LFS_STARTS) and b"\noid " in text and b"\nsize " in text


def container_of(start: bytes) -> str | None:
    """The compressed or encrypted format that a file's first bytes mark, if any."""
    return next((name for at, mark, name in _CONTAINERS if start.startswith(mark, at)), None)
