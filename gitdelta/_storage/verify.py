"""Proving, from the files as written, that new packs hold every object that is to be deleted."""

from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import NamedTuple

import numpy as np

from _gitdelta.cache import Cache
from _gitdelta.pack import Entry
from gitdelta._pack.format import BLOB, OFS_DELTA, Hash, inflate_as_git
from gitdelta._pack.mapping import CHUNK, chunks, release
from gitdelta._pack.reader import BaseCache, Pack, base_cache
from gitdelta._pack.refused_deltas import needs_repair, refused_rows
from gitdelta._pack.table import Numbers, PackTable, each
from gitdelta._pack.writer import StagedPack
from gitdelta._system import address_space
from gitdelta._system.buffers import Bytes
from gitdelta._system.errors import CorruptError
from gitdelta._system.stop import Stop

# Rebuilding copies of so many bytes in all takes a millisecond or two.
_NEGLIGIBLE, _ENTRY_WEIGHT = 256 << 10, 4 << 10
_STREAMED = 16 << 20
# A file's whole version is read again at each commit, and zlib is several times slower than
# libdeflate. So the process remembers the large entries that zlib has accepted.
_REMEMBERED = 64 << 10
_accepted: Cache[tuple[bytes, int, int], bool] = Cache(4096)
# Inflating even so takes most of a commit's time. So it also remembers the chains from which it has
# rebuilt a large blob, and a new delta on such a chain is applied to the blob as cached.
_rebuilt: Cache[tuple[tuple[bytes, int, int], ...], bool] = Cache(4096)
_WORTH_A_SHORTCUT = 1 << 20

Cached = Callable[[bytes], Bytes | None]
"""Gives a blob that is in memory, and was checked against its id."""


class VerifyResources(NamedTuple):
    """The memory and threads of a caller with many objects to verify."""

    cache_size: int
    spread: Callable[[Numbers, Callable[[int, int], None]], None]
    """Given the sizes of objects, calls a function with runs of them, on threads of its choice."""


def verify_replacement(
    staged: Sequence[StagedPack],
    retired: Sequence[PackTable],
    loose: Collection[bytes],
    hash: Hash,
    stop: Stop,
    resources: VerifyResources | None = None,
    cached: Cached | None = None,
) -> None:
    """Raises CorruptError unless `staged` can stand in for the packs `retired` and `loose`.

    An entry is a copy if each retired pack with its id has the same kind, size, base and data, by
    the checksum in that pack's index. Git reads a copy as well as it did. Any other entry, and any
    object in `loose`, is rebuilt and hashed, and every link of its chain is read as git reads it.
    So are the copies, where they are few and small; with `resources`, all are at least inflated.
    This knows nothing of how the packs were planned, so a fault there cannot pass.
    """
    packs = [_StrictPack(pack.path, pack.index_path, hash, cached) for pack in staged]
    for pack in packs:
        _verify_index_size(pack)
    require_objects(packs, [table.pack for table in retired], loose)
    for pack in packs:
        with _verifying_checksum(pack, beside=resources is None):
            _verify_entries(pack, retired, loose, _NEGLIGIBLE / len(packs), stop, resources)


@contextmanager
def _verifying_checksum(pack: Pack, beside: bool) -> Iterator[None]:
    """A large pack is hashed on a second thread meanwhile. A wrong checksum is the error that
    counts, since it explains any other."""
    if not beside or pack.size < 2 * CHUNK or address_space.cap() is not None:
        verify_checksum(pack)
        yield
        return
    with (
        closing(Pack(pack.path, pack.index.path, pack.hash)) as own,
        ThreadPoolExecutor(1, "checksum") as thread,
    ):
        checked = thread.submit(verify_checksum, own)
        try:
            yield
        finally:
            checked.result()


def _verify_entries(
    pack: "_StrictPack",
    retired: Sequence[PackTable],
    loose: Collection[bytes],
    negligible: float,
    stop: Stop,
    resources: VerifyResources | None,
) -> None:
    table = PackTable(pack)
    _require_readable_deltas(table, retired)
    copied, differs = np.zeros((2, len(table.ids)), bool)
    for source in retired:
        shared, same = _copied_rows(table, source, stop)
        copied[same] = True
        differs[np.setdiff1d(shared, same, assume_unique=True)] = True
        release(source.pack.data, 0, source.pack.size)
    for row, offset, end, crc in each(
        np.arange(len(copied)), table.bounds[:-1], table.ends, table.crcs
    ):
        stop.check()
        oid = table.oid(row)
        # Finding every id also proves the index's order and fan-out, and that none is twice.
        if table.crc(offset, end) != crc or pack.index.find(oid) != offset:
            raise _unsound(oid, "does not match the new index")
        if oid in loose:
            differs[row] = True
        if offset // CHUNK != end // CHUNK:
            release(pack.data, 0, end)
    copied &= ~differs
    if (_weights(table)[copied] + _ENTRY_WEIGHT).sum(dtype=float) <= negligible:
        copied[:] = False
    pack.crcs = table.bounds, table.crcs
    _rebuild(pack, table, np.flatnonzero(~copied), stop, resources)
    if resources:
        _inflate_all(pack, table, np.flatnonzero(copied), stop, resources)


class _StrictPack(Pack):
    """Inflates with zlib, and only up to the next entry, as `git index-pack` does."""

    crcs: tuple[Numbers, Numbers]
    """The entries' offsets and their checksums, once those are verified."""

    def __init__(self, path: str, index_path: str, hash: Hash, cached: Cached | None) -> None:
        super().__init__(path, index_path, hash)
        self._cached = cached

    def _chain(self, offset: int) -> tuple[tuple[bytes, int, int], ...]:
        links = []
        while offset:
            links.append(self._fingerprint(entry := self.entry(offset)))
            offset = entry.base
        return tuple(links)

    def note_rebuilt(self, offset: int) -> None:
        if self._cached:
            chain = self._chain(offset)
            _rebuilt.put(chain, True, len(chain))

    def from_cached_base(self, entry: Entry) -> Bytes | None:
        """A delta's blob, if its base has been rebuilt before from the same entries."""
        base = self._cached(self.index.id_at(entry.base)) if self._cached and entry.base else None
        if base is None or not _rebuilt.get(self._chain(entry.base)):
            return None
        return self._apply(base, self._inflate(entry))

    def pieces(self, entry: Entry) -> Iterator[bytes]:
        end = entry.offset + self.disk_size(entry.offset)
        try:
            yield from inflate_as_git(chunks(self.data, entry.data, end), entry.size)
        except ValueError as error:
            oid = self.index.id_at(entry.offset)
            raise _unsound(oid, f"has an entry that git refuses ({error})") from None
        if entry.size > _REMEMBERED:
            _accepted.put(self._fingerprint(entry), True, 1)

    def _fingerprint(self, entry: Entry) -> tuple[bytes, int, int]:
        offsets, crcs = self.crcs
        crc = crcs.item(offsets.searchsorted(entry.offset))
        return self.index.id_at(entry.offset), self.disk_size(entry.offset), crc

    def _inflate(self, entry: Entry) -> Bytes:
        if entry.size > _REMEMBERED and _accepted.get(self._fingerprint(entry)):
            return super()._inflate(entry)
        content = bytearray()
        for piece in self.pieces(entry):
            content += piece
        self.note_read(entry)
        return content

    def note_read(self, entry: Entry) -> None:
        # The kernel maps the pages around each one that is read.
        self._touched += entry.size + 4096
        if self._touched > 2 * CHUNK:
            self._touched = 0
            release(self.data, 0, self.size)


def _verify_index_size(pack: Pack) -> None:
    index, id_size = pack.index, pack.hash.size
    large = np.count_nonzero(index.offsets() >= 1 << 31)
    size = 8 + 1024 + index.count * (id_size + 8) + 8 * large + 2 * id_size
    if index.version != 2 or index.size != size:
        raise pack.damaged("its index is not of the size that its entries take")


def _require_readable_deltas(table: PackTable, retired: Sequence[PackTable]) -> None:
    if len(rows := refused_rows(table)):
        for source in retired:
            if len(refused_rows(source)):
                raise needs_repair(source.pack)
        raise _unsound(table.oid(rows.item(0)), "has a delta that git refuses")


def _weights(table: PackTable) -> Numbers:
    """A family's whole object stands for the sizes of its deltas, but for large insertions."""
    return np.maximum(table.sizes[table.roots], table.sizes)


def _rebuild(
    pack: _StrictPack,
    table: PackTable,
    rows: Numbers,
    stop: Stop,
    resources: VerifyResources | None,
) -> None:
    cache: BaseCache = Cache(resources.cache_size) if resources else base_cache()

    def id_of(offset: int, is_large: bool) -> bytes:
        entry = pack.entry(offset)
        if not entry.base and entry.size > _STREAMED:
            digest = pack.hash.start_object(entry.kind, entry.size)
            for piece in pack.pieces(entry):
                stop.check()
                digest.update(piece)
            return digest.digest()
        if is_large and (blob := pack.from_cached_base(entry)) is not None:
            return pack.hash.object_id(BLOB, blob)
        kind, content = pack.read(offset, cache)
        if resources or not entry.base:
            cache.put((pack, offset), (kind, content), len(content) + 400)
        return pack.hash.object_id(kind, content)

    def rebuild(first: int, end: int) -> None:
        for row, offset in each(rows[first:end], table.bounds[rows[first:end]]):
            stop.check()
            is_large = table.sizes.item(table.roots.item(row)) >= _WORTH_A_SHORTCUT
            if id_of(offset, is_large) != table.oid(row):
                raise _unsound(table.oid(row), "does not rebuild to its id")
            if is_large:
                pack.note_rebuilt(offset)

    if resources:
        resources.spread(_weights(table)[rows], rebuild)
    else:
        rebuild(0, len(rows))


def _inflate_all(
    pack: _StrictPack, table: PackTable, rows: Numbers, stop: Stop, resources: VerifyResources
) -> None:
    def inflate(first: int, end: int) -> None:
        for entry in map(pack.entry, table.bounds[rows[first:end]].tolist()):
            for _ in pack.pieces(entry):
                stop.check()
            pack.note_read(entry)

    # None is held in memory, however large.
    resources.spread(np.minimum(table.sizes[rows], _REMEMBERED), inflate)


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


def _copied_rows(table: PackTable, source: PackTable, stop: Stop) -> tuple[Numbers, Numbers]:
    """The rows whose ids `source` has too, and those of them whose entries are the same."""
    _, new, old = np.intersect1d(table.ids, source.ids, return_indices=True)
    shared = new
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
    return shared, new[same]


def _unsound(oid: bytes, problem: str) -> CorruptError:
    return CorruptError(f"object {oid.hex()} {problem}, so nothing was deleted; run 'git fsck'")
