"""What packs, indexes and loose objects have in common: kinds, ids and compression."""

import hashlib
import random
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import deflate

from gitdelta._system.buffers import Bytes
from gitdelta._system.errors import CorruptError

COMMIT, TREE, BLOB, TAG, OFS_DELTA, REF_DELTA = 1, 2, 3, 4, 6, 7
KIND_NAMES = {COMMIT: b"commit", TREE: b"tree", BLOB: b"blob", TAG: b"tag"}

# Deflate cannot expand further, so a larger claim is damage and is refused before allocating.
_BEST_RATIO = 1032
# Zlib's output comes in pieces that stay in the processor's cache.
_PIECE = 1 << 18

GIT_LEVEL, GIT_LOOSE_LEVEL = 6, 1
SAMPLES, _SAMPLE_SIZE = 32, 16 << 10
ESTIMATED_ABOVE = SAMPLES * _SAMPLE_SIZE
# How far back zlib looks for a repeat.
_WINDOW = 32 << 10
# About what naming a base adds to an entry.
OFFSET_COST = 2

_DIGESTS = {"sha1": hashlib.sha1, "sha256": hashlib.sha256}


class Digest(Protocol):
    def update(self, data: Bytes, /) -> None: ...
    def digest(self) -> bytes: ...


class Hash(NamedTuple):
    """A repository's object format."""

    name: str
    size: int

    def new(self, data: Bytes = b"") -> Digest:
        return _DIGESTS[self.name](data, usedforsecurity=False)

    def start_object(self, kind: int, size: int) -> Digest:
        return self.new(b"%s %d\0" % (KIND_NAMES[kind], size))

    def object_id(self, kind: int, content: Bytes) -> bytes:
        digest = self.start_object(kind, len(content))
        digest.update(content)
        return digest.digest()


HASHES = {"sha1": Hash("sha1", 20), "sha256": Hash("sha256", 32)}


def damaged(path: str, problem: object) -> CorruptError:
    return CorruptError(f"{path} is damaged: {problem}; run 'git fsck'")


def inflate(stream: Bytes, size: int) -> Bytes:
    """The `size` bytes in a zlib stream, which other data may follow. Raises ValueError."""
    if size > _BEST_RATIO * len(stream):
        raise ValueError("it claims more bytes than it can hold")
    try:
        # The libdeflate binding takes a 32-bit size, and at 0 does not look at the stream.
        content: Bytes
        if size < 1 << 32:
            content = deflate.zlib_decompress(stream, size or 1)
        else:
            content = zlib.decompress(stream, bufsize=size)
    except (deflate.DeflateError, zlib.error):
        raise ValueError("its compressed data is damaged") from None
    if len(content) != size:
        raise ValueError("it is not of the size that it claims")
    return content


def inflate_as_git(stream: Iterable[Bytes], size: int) -> Iterator[bytes]:
    """The `size` bytes, in pieces, of a zlib stream that nothing follows. Raises ValueError.

    Slower than `inflate`, whose libdeflate passes over some faults in a block's codes.
    """
    inflater = zlib.decompressobj()
    for part in stream:
        for at in range(0, len(part), _PIECE // 4):
            data = part[at : at + _PIECE // 4]
            while data:
                try:
                    piece = inflater.decompress(data, _PIECE)
                except zlib.error:
                    raise ValueError("its compressed data is damaged") from None
                if inflater.unused_data:
                    raise ValueError("other bytes follow its compressed data")
                if (size := size - len(piece)) < 0:
                    raise ValueError("it is not of the size that it claims")
                yield piece
                data = inflater.unconsumed_tail
    if not inflater.eof:
        raise ValueError("its compressed data is cut short")
    if size:
        raise ValueError("it is not of the size that it claims")


def inflate_start(stream: Bytes, size: int) -> bytes:
    """Up to `size` bytes from the start of a zlib stream. Raises ValueError."""
    inflater = zlib.decompressobj()
    start = b""
    try:
        for at in range(0, len(stream), 512):
            start += inflater.decompress(stream[at : at + 512], size - len(start))
            if len(start) == size or inflater.eof:
                break
    except zlib.error:
        raise ValueError("its compressed data is damaged") from None
    return start


def compress(content: Bytes) -> Bytes:
    """As tightly as the size makes affordable. `git gc` keeps these bytes, so they must not be
    larger than its own, which are zlib's at level 6."""
    size = len(content)
    return deflate.zlib_compress(content, 12 if size <= 1 << 20 else 10 if size <= 32 << 20 else 7)


def estimate_compressed(content: Bytes, samples: int = SAMPLES) -> int:
    """Its size at git's level for loose objects, from samples where it is large."""
    if (size := len(content)) <= samples * _SAMPLE_SIZE:
        return len(zlib.compress(content, GIT_LOOSE_LEVEL))
    view, part, place, taken = memoryview(content), size // samples, random.Random(size).randint, 0
    for at in range(samples):
        # Anywhere in its part, since even steps could keep in step with the file's records.
        start = at * part + place(0, part - _SAMPLE_SIZE)
        before = bytes(view[max(0, start - _WINDOW) : start])
        packer = zlib.compressobj(GIT_LOOSE_LEVEL, wbits=-zlib.MAX_WBITS, zdict=before)
        taken += len(packer.compress(view[start : start + _SAMPLE_SIZE]) + packer.flush())
    return size * taken // (samples * _SAMPLE_SIZE)


def compresses_to_more(content: Bytes, size: int) -> bool:
    """Compresses no more of `content` than it takes to tell: the rest can only add."""
    if len(content) > _BEST_RATIO * size:
        return True
    length = 4 * size + 256
    while length < len(content):
        if len(deflate.zlib_compress(memoryview(content)[:length], GIT_LEVEL)) > size * 9 // 8 + 64:
            return True
        length *= 3
    return len(deflate.zlib_compress(content, GIT_LEVEL)) > size


def clearly_beats_whole(delta_size: int, content: Bytes) -> bool:
    """Whether a compressed delta is smaller than `content` by more than any level could make up."""
    return compresses_to_more(content, delta_size * 3 // 2 + OFFSET_COST)


def name_hash(path: bytes) -> int:
    """As git's description of the bitmap format has it. About the last 16 characters count."""
    value = 0
    for byte in path.translate(None, b" \t\n\r"):
        value = ((value >> 2) + (byte << 24)) & 0xFFFFFFFF
    return value
