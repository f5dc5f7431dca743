"""Writing the new packs, under names that git does not see."""

import os
import shutil
import tempfile
from collections.abc import Callable

import numpy as np

from gitdelta._jobs.repack.entries import Entries
from gitdelta._jobs.repack.forest import preorder
from gitdelta._jobs.repack.inventory import Inventory
from gitdelta._pack.format import BLOB, COMMIT, OFS_DELTA, TAG, TREE
from gitdelta._pack.table import Numbers, each
from gitdelta._pack.writer import PackWriter, StagedPack, adopt
from gitdelta._repo.location import Location
from gitdelta._repo.packing import copy_with_bitmap
from gitdelta._system.errors import StorageError
from gitdelta._system.files import TEMPORARY_PREFIX

# As git lays them out, so that a walk of history reads the pack from its start.
_KIND_ORDER = (COMMIT, TAG, TREE, BLOB)


def write_pack(
    writer: PackWriter,
    inventory: Inventory,
    entries: Entries,
    members: Numbers,
    progress: Callable[[int], None],
) -> StagedPack:
    members = _lay_out(inventory, entries, members)
    bases = entries.bases[members]
    kinds = np.where(bases < 0, inventory.kinds[members], OFS_DELTA)
    offsets = np.zeros(len(inventory) + 1, np.int64)
    entries.flush()
    rows = each(members, kinds, bases, *entries.streams[members].T)
    for done, (at, kind, base, start, size, inflated) in enumerate(rows):
        if done % 1024 == 0:
            progress(done)
        data = entries.read(at, start, size)
        offsets[at] = writer.add(inventory.oid(at), kind, inflated, offsets.item(base), data)
    return writer.finish()


def _lay_out(inventory: Inventory, entries: Entries, members: Numbers) -> Numbers:
    """Family by family, the one with the newest object first. A delta follows its base closely,
    which keeps the offset that names the base short."""
    numbers = np.full(len(inventory) + 1, -1)
    numbers[members] = np.arange(len(members))
    order = members[preorder(numbers[entries.bases[members]])]
    is_root = entries.bases[order] < 0
    newest = np.minimum.reduceat(order, np.flatnonzero(is_root))[is_root.cumsum() - 1]
    kind_ranks = np.argsort(np.array((0, *_KIND_ORDER)))[inventory.kinds[order]]
    return order[np.lexsort((newest, kind_ranks))]


def add_bitmap(pack: StagedPack, location: Location, refs: bytes, depth: int) -> StagedPack:
    """The result replaces `pack`, whose files are removed."""
    folder = tempfile.mkdtemp(prefix=TEMPORARY_PREFIX, dir=os.path.dirname(pack.path))
    try:
        stem = copy_with_bitmap(location, folder, pack.path, pack.index_path, refs, depth)
        if not os.path.exists(stem + ".bitmap"):
            raise StorageError("git wrote no bitmap for the new pack, so nothing was changed")
        return adopt(stem, pack)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
