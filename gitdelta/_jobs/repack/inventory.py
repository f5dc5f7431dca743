"""The objects that a run moves, and where each now lies."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gitdelta._jobs.repack.forest import preorder
from gitdelta._pack.database import ObjectDatabase
from gitdelta._pack.format import OFS_DELTA
from gitdelta._pack.loose import loose_path, read_loose_header
from gitdelta._pack.mapping import release
from gitdelta._pack.reader import Pack
from gitdelta._pack.table import Numbers, PackTable, each
from gitdelta._repo.packing import Listing

Ids = NDArray[np.bytes_]
Mask = NDArray[np.bool_]
LOOSE = -1


class Finder:
    """Looks many ids up at once."""

    def __init__(self, ids: Ids) -> None:
        self._order = np.argsort(ids)
        self._sorted = ids[self._order]

    def __call__(self, ids: Ids | bytes | bytearray) -> Numbers:
        """The place of each, or -1."""
        if not isinstance(ids, np.ndarray):
            ids = np.frombuffer(ids, self._sorted.dtype)
        if not len(self._sorted):
            return np.full(len(ids), -1)
        at = self._sorted[:-1].searchsorted(ids)
        return np.where(self._sorted[at] == ids, self._order[at], -1)


class Inventory:
    """One row for each object, the reachable ones first and newest first.

    Of several copies the one in the earliest table counts. The base of that copy is then in the
    same table or an earlier one, so `bases` never loops.
    """

    def __init__(
        self,
        objects: ObjectDatabase,
        listing: Listing,
        retired: Sequence[Pack],
        loose: Sequence[bytes],
        borrowed: Sequence[Pack],
    ) -> None:
        """Holds all of `retired` and `loose`, and the reachable objects of `borrowed`."""
        self.folder, self.hash = objects.folder, objects.hash
        self.tables = [PackTable(pack) for pack in (*retired, *borrowed)]
        self.paths = listing.paths
        id_type = f"S{self.hash.size}"
        parts = [*(table.ids for table in self.tables), np.frombuffer(b"".join(loose), id_type)]
        starts = np.cumsum([0, *map(len, parts)])
        ids, first = np.unique(np.concatenate(parts), return_index=True)
        sources = starts.searchsorted(first, "right") - 1
        ranks = Finder(np.frombuffer(listing.ids, id_type))(ids)
        wanted = (ranks >= 0) | (sources < len(retired)) | (sources == len(self.tables))
        order = np.lexsort((first, ranks, ranks < 0))
        order = order[wanted[order]]

        self.ids: Ids = ids[order]
        self.find = Finder(self.ids)
        self.reachable: Mask = ranks[order] >= 0
        self.path_numbers: Numbers = np.append(listing.path_numbers, 0).astype(np.int64)[
            ranks[order]
        ]
        self.rows: Numbers = (first - starts[sources])[order]
        self.sources: Numbers = np.where(sources == len(self.tables), LOOSE, sources)[order]
        self.kinds, self.sizes, self.offsets = np.zeros((3, len(order)), np.int64)
        self.bases: Numbers = np.full(len(order), -1)
        self.is_delta: Mask = np.zeros(len(order), bool)
        for source, table in enumerate(self.tables):
            self._describe(table, np.flatnonzero(self.sources == source))
        for at in np.flatnonzero(self.sources == LOOSE).tolist():
            self.kinds[at], self.sizes[at] = read_loose_header(self.loose_path(at))

    def _describe(self, table: PackTable, places: Numbers) -> None:
        places = places[np.argsort(self.rows[places])]
        rows = self.rows[places]
        self.kinds[places] = table.kinds[table.roots[rows]]
        self.sizes[places] = table.sizes[rows]
        self.offsets[places] = table.bounds[rows]
        is_delta = self.is_delta[places] = table.kinds[rows] >= OFS_DELTA
        deltas = places[is_delta]
        self.bases[deltas] = self.find(table.ids[table.bases[rows[is_delta]]])
        released = 0
        for at, offset in each(deltas, self.offsets[deltas]):
            self.sizes[at] = table.pack.object_size(offset)
            if offset - released > 4 << 20:
                release(table.pack.data, 0, released := offset)
        release(table.pack.data, 0, table.pack.size)

    def __len__(self) -> int:
        return len(self.ids)

    def oid(self, at: int) -> bytes:
        return self.ids[at : at + 1].tobytes()

    def loose_path(self, at: int) -> str:
        return loose_path(self.folder, self.oid(at))

    def among(self, listing: Listing) -> Mask:
        mask = np.zeros(len(self) + 1, bool)
        mask[self.find(listing.ids)] = True
        return mask[:-1]

    def reading_order(self, members: Numbers) -> Numbers:
        """Their places, in an order in which each base is still cached when its deltas are read."""
        return np.argsort(self._reading_ranks[members])

    @cached_property
    def _reading_ranks(self) -> Numbers:
        return np.argsort(preorder(self.bases))

    @cached_property
    def roots(self) -> Numbers:
        roots = np.where(self.bases < 0, np.arange(len(self)), self.bases)
        while (roots[roots] != roots).any():
            roots = roots[roots]
        return roots

    def too_large(self, largest: int) -> Mask:
        """The objects above `largest`, and the rest of their families, which need them."""
        return np.isin(self.roots, self.roots[self.sizes > largest])
