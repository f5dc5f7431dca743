"""Writing a pack and its index under temporary names."""

import os
import shutil
import stat
from array import array
from collections.abc import Container, Iterable
from typing import NamedTuple

import deflate
import numpy as np

from _gitdelta import pack as native
from gitdelta._pack.format import OFS_DELTA, REF_DELTA, Hash, compress
from gitdelta._pack.index import PackIndex, write_index
from gitdelta._pack.mapping import chunks
from gitdelta._pack.reader import Pack, base_cache
from gitdelta._pack.table import Numbers, PackTable, each
from gitdelta._system import files
from gitdelta._system.buffers import Bytes
from gitdelta._system.files import temporary_path
from gitdelta._system.stop import Stop


class StagedPack(NamedTuple):
    """Written and synced, but not yet visible to git."""

    path: str
    index_path: str
    checksum: bytes
    size: int
    """Of all its files."""
    extras: tuple[str, ...] = ()
    """The extensions of its other files, each of which lies at `path` plus its extension."""
    aged_as: tuple[str, ...] = ()
    """The retired packs whose age it takes over. That is the age of an unreachable object."""


class PackWriter:
    """Files that a failure leaves behind are removed by `Storage`, by their prefix."""

    def __init__(self, folder: str, hash: Hash, count: int, mode: int, stop: Stop) -> None:
        self._path = temporary_path(folder)
        self._hash, self._count, self._mode, self._stop = hash, count, mode, stop
        self._file = open(_create(self._path, mode), "wb", buffering=1 << 20)  # noqa: SIM115
        self._digest = hash.new()
        self._ids, self._offsets, self._crcs = bytearray(), array("q"), array("q")
        self._position = 0
        self._write(b"PACK\0\0\0\2" + count.to_bytes(4), 0)

    def __enter__(self) -> "PackWriter":
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def _write(self, data: Bytes, crc: int) -> int:
        self._stop.check()
        self._file.write(data)
        self._digest.update(data)
        self._position += len(data)
        return deflate.crc32(data, crc)

    def add(self, oid: bytes, kind: int, size: int, base: int, stream: Iterable[Bytes]) -> int:
        """Returns the entry's offset. `base` is an earlier offset, for an OFS_DELTA."""
        offset = self._position
        crc = self._write(native.entry_header(kind, size, offset - base), 0)
        for part in stream:
            crc = self._write(part, crc)
        self._ids += oid
        self._offsets.append(offset)
        self._crcs.append(crc)
        return offset

    def copy(self, table: PackTable, rows: Numbers, afresh: Container[int] = ()) -> None:
        """Adds whole families of another pack. `rows` must be in order. Those in `afresh` are
        written whole and compressed again, and the rest as they are."""
        moved = array("q", bytes(8 * len(table.ids)))
        columns = (table.kinds, table.sizes, table.bases, table.starts, table.ends)
        for row, kind, size, base, start, end in each(rows, *(c[rows] for c in columns)):
            if row in afresh:
                moved[row] = self._add_afresh(table, row)
                continue
            if kind == REF_DELTA:
                start -= self._hash.size
            stream = chunks(table.pack.data, start, end)
            base = moved[base] if kind == OFS_DELTA else 0
            moved[row] = self.add(table.oid(row), kind, size, base, stream)

    def _add_afresh(self, table: PackTable, row: int) -> int:
        pack, oid = table.pack, table.oid(row)
        kind, content = pack.read(table.bounds.item(row), base_cache())
        if pack.hash.object_id(kind, content) != oid:
            raise pack.damaged(f"object {oid.hex()} does not match its id")
        return self.add(oid, kind, len(content), 0, [compress(content)])

    def finish(self) -> StagedPack:
        assert len(self._offsets) == self._count
        checksum = self._digest.digest()
        self._file.write(checksum)
        self._file.flush()
        files.sync(self._file.fileno())
        ids = np.frombuffer(self._ids, f"S{self._hash.size}")
        offsets, crcs = np.array(self._offsets, np.int64), np.array(self._crcs, np.int64)
        index = write_index(ids, offsets, crcs, checksum, self._hash)
        index_path = self._path + "_index"
        write_file(index_path, index, self._mode)
        size = self._position + len(checksum) + len(index)
        return StagedPack(self._path, index_path, checksum, size)


def _create(path: str, mode: int) -> int:
    descriptor = files.create(path, 0o400)
    os.fchmod(descriptor, mode)
    return descriptor


def write_file(path: str, content: bytes, mode: int) -> None:
    """With exactly `mode`, whatever the umask is."""
    files.write_synced(_create(path, mode), content)


def add_reverse_index(pack: StagedPack, hash: Hash) -> StagedPack:
    """Adds a .rev file, which spares git sorting the index by offset."""
    rows = PackIndex(pack.index_path, hash).by_offset[0].astype(">u4").tobytes()
    hash_number = 1 if hash.name == "sha1" else 2
    content = b"RIDX\0\0\0\1" + hash_number.to_bytes(4) + rows + pack.checksum
    content += hash.new(content).digest()
    write_file(pack.path + ".rev", content, stat.S_IMODE(os.stat(pack.path).st_mode))
    return pack._replace(size=pack.size + len(content), extras=(*pack.extras, ".rev"))


def stage_copy(pack: Pack, folder: str, mode: int) -> StagedPack:
    """The same bytes, with its index and any bitmap."""
    path, size = temporary_path(folder), 0
    extras = (".bitmap",) if os.path.exists(pack.stem + ".bitmap") else ()
    places = {".pack": path, ".idx": path + "_index", **{end: path + end for end in extras}}
    for extension, place in places.items():
        with open(pack.stem + extension, "rb") as source, open(_create(place, mode), "wb") as copy:
            shutil.copyfileobj(source, copy)
            copy.flush()
            files.sync(copy.fileno())
            size += copy.tell()
    return StagedPack(path, places[".idx"], pack.index.pack_checksum, size, extras)


def adopt(stem: str, pack: StagedPack) -> StagedPack:
    """Puts a pack, index and bitmap that git wrote at `stem` in the place of `pack`'s files."""
    mode, size = stat.S_IMODE(os.stat(pack.path).st_mode), 0
    places = {".pack": pack.path, ".idx": pack.index_path, ".bitmap": pack.path + ".bitmap"}
    for extension, path in places.items():
        with open(stem + extension, "rb") as file:
            files.hand_over(file.fileno(), os.path.dirname(path))
            os.fchmod(file.fileno(), mode)
            files.sync(file.fileno())
        os.rename(stem + extension, path)
        size += os.path.getsize(path)
    checksum = bytes.fromhex(stem.rpartition("-")[2])
    return pack._replace(checksum=checksum, size=size, extras=(".bitmap",))
