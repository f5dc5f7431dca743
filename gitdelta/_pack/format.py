"""What packs, indexes and loose objects have in common: kinds, ids and compression."""

import hashlib
import zlib
from typing import NamedTuple, Protocol

import deflate

from gitdelta._buffers import Bytes
from gitdelta._errors import CorruptError

COMMIT, TREE, BLOB, TAG, OFS_DELTA, REF_DELTA = 1, 2, 3, 4, 6, 7
KIND_NAMES = {COMMIT: b"commit", TREE: b"tree", BLOB: b"blob", TAG: b"tag"}

# Deflate cannot expand further, so a larger claim is damage and is refused before allocating.
_BEST_RATIO = 1032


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

    def object_id(self, kind: int, content: Bytes) -> bytes:
        digest = self.new(b"%s %d\0" % (KIND_NAMES[kind], len(content)))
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
