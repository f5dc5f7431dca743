"""Writing a pack and its index under temporary names."""

import os
from array import array
from collections.abc import Iterable
from typing import NamedTuple

import deflate
import numpy as np

from _gitdelta import pack as native
from gitdelta._buffers import Bytes
from gitdelta._pack.format import OFS_DELTA, REF_DELTA, Hash
from gitdelta._pack.index import write_index
from gitdelta._pack.mapping import chunks
from gitdelta._pack.table import Numbers, PackTable, each
from gitdelta._stop import Stop

# Not git's "tmp_": `git gc --prune=now` would delete the files while they are being written.
TEMPORARY_PREFIX = "gitdelta_tmp_"


class StagedPack(NamedTuple):
    """Written and synced, but not yet visible to git."""

    path: str
    index_path: str
    checksum: bytes
    size: int
    """Of both files."""


class PackWriter:
    """Files that a failure leaves behind are removed by `Storage`, by their prefix."""

    def __init__(self, folder: str, hash: Hash, count: int, mode: int, stop: Stop) -> None:
        self._path = os.path.join(folder, TEMPORARY_PREFIX + os.urandom(8).hex())
        self._hash, self._count, self._mode, self._stop = hash, count, mode, stop
        self._file = open(self._create(self._path), "wb", buffering=1 << 20)  # noqa: SIM115
        self._digest = hash.new()
        self._ids, self._offsets, self._crcs = bytearray(), array("q"), array("q")
        self._position = 0
        self._write(b"PACK\0\0\0\2" + count.to_bytes(4), 0)

    def __enter__(self) -> "PackWriter":
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def _create(self, path: str) -> int:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o400)
        os.fchmod(descriptor, self._mode)
        return descriptor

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

    def copy(self, table: PackTable, rows: Numbers) -> None:
        """Adds whole families of another pack as they are. `rows` must be in order."""
        moved = array("q", bytes(8 * len(table.ids)))
        columns = (table.kinds, table.sizes, table.bases, table.starts, table.ends)
        for row, kind, size, base, start, end in each(rows, *(c[rows] for c in columns)):
            if kind == REF_DELTA:
                start -= self._hash.size
            stream = chunks(table.pack.data, start, end)
            base = moved[base] if kind == OFS_DELTA else 0
            moved[row] = self.add(table.oid(row), kind, size, base, stream)

    def finish(self) -> StagedPack:
        assert len(self._offsets) == self._count
        checksum = self._digest.digest()
        self._file.write(checksum)
        self._file.flush()
        os.fsync(self._file.fileno())
        ids = np.frombuffer(self._ids, f"S{self._hash.size}")
        offsets, crcs = np.array(self._offsets, np.int64), np.array(self._crcs, np.int64)
        index = write_index(ids, offsets, crcs, checksum, self._hash)
        index_path = self._path + "_index"
        with open(self._create(index_path), "wb") as file:
            file.write(index)
            file.flush()
            os.fsync(file.fileno())
        size = self._position + len(checksum) + len(index)
        return StagedPack(self._path, index_path, checksum, size)
