"""Reading objects out of one pack."""

import mmap
import os
from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property, partial
from typing import TypeAlias

from _gitdelta import delta as native_delta
from _gitdelta.cache import Cache
from _gitdelta.pack import Entries, Entry
from gitdelta._edits.delta import apply
from gitdelta._pack.format import BLOB, OFS_DELTA, Hash, damaged, inflate, inflate_start
from gitdelta._pack.index import PackIndex
from gitdelta._pack.mapping import CHUNK, map_file, release
from gitdelta._system.buffers import Bytes
from gitdelta._system.errors import CorruptError

HEADER_SIZE = 12
# Versions up to this size are rebuilt link by link, which leaves their neighbours in the cache.
_SMALL = 1 << 20
# Once reads have taken so many links beyond one each, the chains do not fit in the cache. Then only
# the nearest versions are left there, and one in every _CHECKPOINT of the rest.
_MOST_EXCESS, _CHECKPOINT = 10_000, 8
# Inflating a delta of this size whole is quicker than setting zlib up to read its start.
_BRIEF = 2048
# How much of a pack may be read before its pages are handed back.
_RESIDENT = 32 << 20

BaseCache: TypeAlias = Cache[tuple["Pack", int], tuple[int, Bytes]]


def base_cache() -> BaseCache:
    return Cache(64 << 20, 32 << 20)


class Pack:
    def __init__(self, path: str, index_path: str, hash: Hash) -> None:
        self.path = path
        self.stem = path.removesuffix(".pack")
        self.name = os.path.basename(self.stem)
        self.hash = hash
        self.index = PackIndex(index_path, hash)
        self.size = os.path.getsize(path)
        self.damaged = partial(damaged, path)
        self._touched = self._excess_links = 0

    @classmethod
    def at(cls, stem: str, hash: Hash) -> "Pack":
        return cls(stem + ".pack", stem + ".idx", hash)

    def close(self) -> None:
        """Drops the mappings, each of which ends with the last view of it."""
        for name in ("data", "entry", "_view"):
            vars(self).pop(name, None)
        self.index.close()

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

    @cached_property
    def entry(self) -> Callable[[int], Entry]:
        """The header at an offset."""
        return Entries(self.data, self.hash.size, self.index.find, self.damaged).at

    @cached_property
    def is_streamed(self) -> bool:
        """Whether it looks like those that `git add` writes large files into."""
        return self.entry(HEADER_SIZE).kind == BLOB

    @cached_property
    def _view(self) -> memoryview:
        return memoryview(self.data)

    @cached_property
    def _offsets(self) -> memoryview:
        return self.index.by_offset[1].data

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
            stream = self._view[entry.data :]
            is_brief = entry.size <= _BRIEF
            start = inflate(stream, entry.size) if is_brief else inflate_start(stream, 20)
            return native_delta.claimed_size(start)
        except ValueError as error:
            raise self.damaged(f"the delta at offset {offset}: {error}") from None

    def first_bytes(self, offset: int, size: int) -> bytes:
        """Of the chain's whole object, which a delta's own version is taken to resemble."""
        try:
            return inflate_start(self._view[self.root(offset).data :], size)
        except ValueError as error:
            raise self.damaged(f"the entry at offset {offset}: {error}") from None

    def is_hasty(self, start: int) -> bool:
        """Whether the zlib stream that starts there says that it was made at level 0 or 1."""
        return self.data[start + 1] < 0x40

    def disk_size(self, offset: int) -> int:
        end = self.size - self.hash.size
        if self.index.count > 1:
            offsets = self._offsets
            after = bisect_right(offsets, offset)
            end = offsets[after] if after < len(offsets) else end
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

        self._excess_links = max(0, self._excess_links + len(chain) - 1)
        stride = _CHECKPOINT if self._excess_links > _MOST_EXCESS else 1
        pending: Bytes | None = None
        while chain:
            entry = chain.pop()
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
                if len(chain) < stride or len(chain) % stride == 0:
                    cache.put((self, entry.offset), (kind, content), len(content) + 200)
        return kind, content if pending is None else self._apply(content, pending)

    def _inflate(self, entry: Entry) -> Bytes:
        try:
            return inflate(self._view[entry.data :], entry.size)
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
