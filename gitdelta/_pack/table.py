"""Every entry of a pack at once, as arrays in pack order."""

from collections.abc import Iterator
from functools import cached_property

import deflate
import numpy as np
from numpy.typing import NDArray

from _gitdelta import pack as native
from gitdelta._pack.format import OFS_DELTA, REF_DELTA
from gitdelta._pack.mapping import CHUNK, chunks, release
from gitdelta._pack.reader import HEADER_SIZE, Pack

Numbers = NDArray[np.int64]
_BLOCK = 1 << 16


class PackTable:
    """Building one proves that every delta has its base in the pack and that no chain loops."""

    def __init__(self, pack: Pack) -> None:
        self.pack = pack
        pack.index.verify()
        order, offsets = pack.index.by_offset
        self.ids = pack.index.ids()[order]
        self._id_bytes = self.ids.view(np.uint8).data
        self.crcs = pack.index.crcs()[order]
        self.bounds: Numbers = np.append(offsets, pack.size - pack.hash.size)
        if self.bounds[0] != HEADER_SIZE or (np.diff(self.bounds) <= 0).any():
            raise pack.damaged("its index has offsets that are not its entries'")

        columns = np.empty((4, len(order)), np.int64)
        data = pack.data
        for first in range(0, len(order), 1024):
            try:
                native.read_entries(data, self.bounds, first, 1024, pack.hash.size, columns)
            except ValueError as error:
                raise pack.damaged(error) from None
            release(data, 0, pack.size)
        self.kinds: Numbers = columns[0]
        self.sizes: Numbers = columns[1]
        self.starts: Numbers = columns[3]
        self.ends: Numbers = self.bounds[1:]
        self.bases = self._find_bases(columns[2])
        self.roots = self._find_roots()

    def _find_bases(self, offsets: Numbers) -> Numbers:
        for row in np.flatnonzero(self.kinds == REF_DELTA).tolist():
            offsets[row] = self.pack.entry(int(self.bounds[row])).base
        deltas = self.kinds >= OFS_DELTA
        rows = self.bounds[:-1].searchsorted(offsets)
        if (self.bounds[rows] != offsets)[deltas].any():
            raise self.pack.damaged("a delta's base is not an entry")
        return np.where(deltas, rows, -1)

    def _find_roots(self) -> Numbers:
        roots = np.where(self.bases < 0, np.arange(len(self.bases)), self.bases)
        for _ in range(len(roots).bit_length() + 1):
            if (self.bases[roots] < 0).all():
                return roots
            roots = roots[roots]
        raise self.pack.damaged("a chain of deltas loops")

    def row_at(self, offset: int) -> int:
        return int(self.bounds.searchsorted(offset))

    def oid(self, row: int) -> bytes:
        size = self.ids.itemsize
        return self._id_bytes[row * size : (row + 1) * size].tobytes()

    @cached_property
    def _by_root(self) -> tuple[Numbers, Numbers]:
        order = np.argsort(self.roots, kind="stable")
        return order, self.roots[order]

    def family(self, root: int) -> Numbers:
        """The rows of a whole object and of all the deltas that lead to it."""
        order, roots = self._by_root
        return order[roots.searchsorted(root) : roots.searchsorted(root, "right")]

    def crc(self, start: int, end: int, initial: int = 0) -> int:
        if start // CHUNK == end // CHUNK:
            return deflate.crc32(self.pack.data[start:end], initial)
        for chunk in chunks(self.pack.data, start, end):
            initial = deflate.crc32(chunk, initial)
        return initial


def each(*columns: Numbers) -> Iterator[tuple[int, ...]]:
    """Like `zip`, with plain integers and without a list the size of the pack."""
    for first in range(0, len(columns[0]), _BLOCK):
        yield from zip(
            *(column[first : first + _BLOCK].tolist() for column in columns), strict=True
        )
