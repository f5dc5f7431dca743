"""Proving, from the files as written, that new packs hold every object that is to be deleted."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from _gitdelta.cache import Cache
from gitdelta._errors import CorruptError
from gitdelta._pack.format import OFS_DELTA, Hash
from gitdelta._pack.mapping import CHUNK, chunks, release
from gitdelta._pack.reader import BaseCache, Pack, base_cache
from gitdelta._pack.table import Numbers, PackTable, each
from gitdelta._pack.writer import StagedPack
from gitdelta._stop import Stop


class Means(NamedTuple):
    """What a caller with many objects to verify can lend."""

    cache_size: int
    spread: Callable[[Numbers, Callable[[int, int], None]], None]
    """Given the sizes of objects, calls a function with runs of them, on threads of its choice."""


def verify_replacement(
    staged: Sequence[StagedPack],
    retired: Sequence[PackTable],
    loose: Collection[bytes],
    hash: Hash,
    stop: Stop,
    means: Means | None = None,
) -> None:
    """Raises CorruptError unless `staged` can stand in for the packs `retired` and `loose`.

    An entry is sound if a retired pack has the same kind, size, base and data under the same id,
    by the checksum in that pack's index. Any other entry, and any object in `loose`, is rebuilt
    and hashed. This knows nothing of how the packs were planned, so a fault there cannot pass.
    """
    packs = [Pack(pack.path, pack.index_path, hash) for pack in staged]
    require_objects(packs, [table.pack for table in retired], loose)
    for pack in packs:
        verify_checksum(pack)
        table = PackTable(pack)
        proved = np.zeros(len(table.ids), bool)
        for source in retired:
            proved[_copied_rows(table, source, stop)] = True
            release(source.pack.data, 0, source.pack.size)
        for row, offset, end, crc in each(
            np.arange(len(proved)), table.bounds[:-1], table.ends, table.crcs
        ):
            stop.check()
            oid = table.oid(row)
            if table.crc(offset, end) != crc or pack.index.find(oid) != offset:
                raise _unsound(oid, "does not match the new index")
            if oid in loose:
                proved[row] = False
            if offset // CHUNK != end // CHUNK:
                release(pack.data, 0, end)
        _rebuild(table, np.flatnonzero(~proved), stop, means)


def _rebuild(table: PackTable, rows: Numbers, stop: Stop, means: Means | None) -> None:
    pack = table.pack
    cache: BaseCache = Cache(means.cache_size) if means else base_cache()

    def rebuild(first: int, end: int) -> None:
        for row, offset in each(rows[first:end], table.bounds[rows[first:end]]):
            stop.check()
            kind, content = pack.read(offset, cache)
            if pack.hash.object_id(kind, content) != table.oid(row):
                raise _unsound(table.oid(row), "does not rebuild to its id")
            if means:
                cache.put((pack, offset), (kind, content), len(content) + 400)
            del content

    if means:
        # A family's whole object stands for the sizes of its deltas, but for large insertions.
        means.spread(np.maximum(table.sizes[table.roots[rows]], table.sizes[rows]), rebuild)
    else:
        rebuild(0, len(rows))


def verify_checksum(pack: Pack) -> None:
    digest = pack.hash.new()
    for chunk in chunks(pack.data, 0, pack.size - pack.hash.size):
        digest.update(chunk)
    if digest.digest() != pack.index.pack_checksum:
        raise pack.damaged("its checksum is wrong")


def require_objects(
    packs: Sequence[Pack], retired: Sequence[Pack], loose: Collection[bytes]
) -> None:
    held = np.sort(np.concatenate([pack.index.ids() for pack in packs]))
    for ids in [np.frombuffer(b"".join(loose), held.dtype), *(p.index.ids() for p in retired)]:
        missing = ids[held[held[:-1].searchsorted(ids)] != ids]
        if len(missing):
            raise _unsound(missing[:1].tobytes(), "is not in the new packs")


def _copied_rows(table: PackTable, source: PackTable, stop: Stop) -> Numbers:
    _, new, old = np.intersect1d(table.ids, source.ids, return_indices=True)
    is_delta = table.kinds[new] >= OFS_DELTA
    alike = (table.sizes[new] == source.sizes[old]) & np.where(
        is_delta,
        (source.bases[old] >= 0) & (table.ids[table.bases[new]] == source.ids[source.bases[old]]),
        table.kinds[new] == source.kinds[old],
    )
    order = np.argsort(new[alike])
    new, old = new[alike][order], old[alike][order]
    same, touched = np.zeros(len(new), bool), 0
    columns = (source.bounds[old], source.starts[old], source.ends[old], source.crcs[old])
    for i, (start, end, offset, data, old_end, crc) in enumerate(
        each(table.starts[new], table.ends[new], *columns)
    ):
        stop.check()
        # The kernel maps the pages around each one that is read.
        if (touched := touched + old_end - offset + (16 << 10)) > 2 * CHUNK:
            touched = 0
            for pack in (table.pack, source.pack):
                release(pack.data, 0, pack.size)
        same[i] = table.crc(start, end, source.crc(offset, data)) == crc
        if not same[i] and source.crc(offset, old_end) != crc:
            raise source.pack.damaged(f"object {source.oid(old[i]).hex()} fails its checksum")
    rows: Numbers = new[same]
    return rows


def _unsound(oid: bytes, problem: str) -> CorruptError:
    return CorruptError(f"object {oid.hex()} {problem}, so nothing was deleted; run 'git fsck'")
