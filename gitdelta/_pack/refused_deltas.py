"""Finding and replacing the deltas that we read and git refuses: those of an empty object.

Git does not apply a delta of under 4 bytes, and only an empty target makes one so short. From a
longer one it reads the size 0, which it takes for a failure to read the size.
"""

import numpy as np

from _gitdelta import delta as native
from gitdelta._pack.format import KIND_NAMES, OFS_DELTA, Hash
from gitdelta._pack.reader import Pack
from gitdelta._pack.table import Numbers, PackTable
from gitdelta._system.errors import CorruptError


def _empty_ids(hash: Hash) -> list[bytes]:
    return [hash.object_id(kind, b"") for kind in KIND_NAMES]


def holds_refused_delta(pack: Pack) -> bool:
    """From a few look-ups in the index, without a table."""
    offsets = map(pack.index.find, _empty_ids(pack.hash))
    return any(pack.entry(offset).base for offset in offsets if offset is not None)


def refused_rows(table: PackTable) -> Numbers:
    """The rows whose delta git refuses. Nothing is inflated."""
    refused = table.sizes < native.SHORTEST
    for oid in _empty_ids(table.pack.hash):
        if (offset := table.pack.index.find(oid)) is not None:
            refused[table.row_at(offset)] = True
    return np.flatnonzero(refused & (table.kinds >= OFS_DELTA))


def needs_repair(pack: Pack) -> CorruptError:
    return CorruptError(
        f"{pack.path} holds a delta that git refuses, so nothing was changed; "
        "run 'gitdelta doctor --repair'"
    )
