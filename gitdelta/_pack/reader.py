"""Reading objects out of one pack."""

import mmap
import os
from functools import cached_property
from typing import NamedTuple, TypeAlias

from _gitdelta import delta as native_delta
from _gitdelta import pack as native
from gitdelta._buffers import Bytes
from gitdelta._cache import Cache
from gitdelta._delta import apply
from gitdelta._errors import CorruptError
from gitdelta._pack.format import OFS_DELTA, REF_DELTA, Hash, inflate, inflate_start
from gitdelta._pack.index import PackIndex
from gitdelta._pack.mapping import CHUNK, map_file, release

HEADER_SIZE = 12
# Versions up to this size are rebuilt link by link, which leaves their neighbours in the cache.
_SMALL = 1 << 20
# How much of a pack may be read before its pages are handed back.
_RESIDENT = 32 << 20

BaseCache: TypeAlias = Cache[tuple["Pack", int], tuple[int, Bytes]]


def base_cache() -> BaseCache:
    return Cache(64 << 20, 32 << 20)


class Entry(NamedTuple):
    offset: int
    kind: int
    size: int
    """Inflated: of the object, or of the delta."""
    base: int
    """The base's offset, or 0."""
    data: int


class Pack:
    def __init__(self, path: str, index_path: str, hash: Hash) -> None:
        self.path = path
        self.stem = path.removesuffix(".pack")
        self.name = os.path.basename(self.stem)
        self.hash = hash
        self.index = PackIndex(index_path, hash)
        self.size = os.path.getsize(path)
        self._touched = 0

    @classmethod
    def at(cls, stem: str, hash: Hash) -> "Pack":
        return cls(stem + ".pack", stem + ".idx", hash)

    def damaged(self, problem: object) -> CorruptError:
        return CorruptError(f"{self.path} is damaged: {problem}; run 'git fsck'")

    @cached_property
    def data(self) -> mmap.mmap:
        """Mapped on first use, so this raises FileNotFoundError if git has removed the pack."""
        if self.size < HEADER_SIZE + self.hash.size:
            raise self.damaged("it is cut short")
        data = map_file(self.path)
        if data[:8] not in (b"PACK\0\0\0\2", b"PACK\0\0\0\3"):
            raise self.damaged("its header is not a pack's")
        if (
            int.from_bytes(data[8:HEADER_SIZE]) != self.index.count
            or data[-self.hash.size :] != self.index.pack_checksum
        ):
            raise self.damaged("it does not match its index")
        return data

    def entry(self, offset: int) -> Entry:
        try:
            kind, size, base, data = native.read_entry(self.data, offset, self.hash.size)
        except CorruptError:
            raise
        except ValueError as error:
            raise self.damaged(error) from None
        if kind == REF_DELTA:
            base = self.index.find(self.data[base:data]) or 0
            if not base:
                raise self.damaged(f"the base of the delta at offset {offset} is not in it")
        return Entry(offset, kind, size, base, data)

    def root(self, offset: int) -> Entry:
        """The whole object at the end of the entry's chain."""
        for _ in range(self.index.count):
            entry = self.entry(offset)
            if not entry.base:
                return entry
            offset = entry.base
        raise self.damaged("a chain of deltas loops")

    def object_size(self, offset: int) -> int:
        entry = self.entry(offset)
        if entry.kind < OFS_DELTA:
            return entry.size
        try:
            return native_delta.claimed_size(inflate_start(memoryview(self.data)[entry.data :], 20))
        except ValueError as error:
            raise self.damaged(f"the delta at offset {offset}: {error}") from None

    def first_bytes(self, offset: int) -> bytes:
        """Of the chain's whole object, which a delta's own version is taken to resemble."""
        try:
            return inflate_start(memoryview(self.data)[self.root(offset).data :], 32)
        except ValueError as error:
            raise self.damaged(f"the entry at offset {offset}: {error}") from None

    def disk_size(self, offset: int) -> int:
        end = self.size - self.hash.size
        if self.index.count > 1:
            offsets = self.index.by_offset[1]
            after = offsets.searchsorted(offset, "right")
            end = int(offsets[after]) if after < len(offsets) else end
        return end - offset

    def read(self, offset: int, cache: BaseCache) -> tuple[int, Bytes]:
        """The kind and content. The caller checks them against the object's id."""
        chain: list[Entry] = []
        while (found := cache.get((self, offset))) is None:
            entry = self.entry(offset)
            if not entry.base:
                found = entry.kind, self._inflate(entry)
                if chain:
                    cache.put((self, offset), found, entry.size + 200)
                break
            chain.append(entry)
            if len(chain) >= self.index.count:
                raise self.damaged("a chain of deltas loops")
            offset = entry.base
        kind, content = found
        del found

        pending: Bytes | None = None
        for entry in reversed(chain):
            delta = self._inflate(entry)
            if pending is not None:
                if (both := self._compose(pending, delta, len(content) // 16)) is not None:
                    pending = both
                    continue
                content, pending = self._apply(content, pending), None
            if len(content) > _SMALL:
                pending = delta
            else:
                content = self._apply(content, delta)
                cache.put((self, entry.offset), (kind, content), len(content) + 200)
        return kind, content if pending is None else self._apply(content, pending)

    def _inflate(self, entry: Entry) -> Bytes:
        try:
            return inflate(memoryview(self.data)[entry.data :], entry.size)
        except ValueError as error:
            raise self.damaged(f"the entry at offset {entry.offset}: {error}") from None
        finally:
            self._touched += entry.size + 4096
            if self._touched > _RESIDENT or entry.size > CHUNK:
                self._touched = 0
                release(self.data, 0, self.size)

    def _apply(self, base: Bytes, delta: Bytes) -> bytes:
        try:
            return apply(base, delta)
        except CorruptError as error:
            raise self.damaged(error) from None

    def _compose(self, first: Bytes, second: Bytes, limit: int) -> bytes | None:
        if len(first) > limit // 4:
            return None
        try:
            return native_delta.compose(first, second, limit)
        except ValueError as error:
            raise self.damaged(f"a delta cannot be applied: {error}") from None
