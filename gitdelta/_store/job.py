"""The `store` job."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from _gitdelta import pack as native
from gitdelta._errors import StorageError
from gitdelta._judge import Judge
from gitdelta._pack.format import BLOB, OFS_DELTA
from gitdelta._pack.loose import loose_path
from gitdelta._pack.storage import Storage, replanning
from gitdelta._pack.writer import TEMPORARY_PREFIX, StagedPack
from gitdelta._pairs import Pair, PairFinder
from gitdelta._repo.history import endpoints, walk
from gitdelta._repo.repository import Repository
from gitdelta._repo.writing import open_storage, require_deletable
from gitdelta._requests import Forecast, StoreOptions, StoreResult
from gitdelta._store.encoder import Encoder
from gitdelta._store.forest import Node
from gitdelta._store.layout import Layout
from gitdelta._store.plan import Plan
from gitdelta._workspace import Workspace

_ATTEMPTS = 5


def store(repo: Repository, options: StoreOptions, workspace: Workspace) -> StoreResult:
    judge = Judge(repo, workspace, options.threshold)
    revisions = options.revisions or ([] if options.everything else ["HEAD^!"])
    commits = walk(repo, *endpoints(repo, revisions, everything=options.everything))
    return _Job(repo, workspace, judge, commits, {}, options.dry_run, False).run()


def store_unasked(
    repo: Repository, commits: Sequence[bytes], amends: Mapping[bytes, bytes], workspace: Workspace
) -> StoreResult:
    """For hooks and the watcher, which pass over small files and spare large packs."""
    return _Job(repo, workspace, Judge(repo, workspace, None), commits, amends, False, True).run()


def forecast(
    repo: Repository, judge: Judge, pairs: Iterable[Pair], workspace: Workspace
) -> Forecast:
    """What storing `pairs` would do."""
    try:
        require_deletable(repo)
    except StorageError as error:
        return Forecast({}, StoreResult(versions=len(list(pairs)), notes=[str(error)]))
    with tempfile.TemporaryFile(prefix=TEMPORARY_PREFIX) as scratch:
        storage, encoder = open_storage(repo, workspace.stop), Encoder(repo, workspace, scratch)
        plan = Plan(repo, storage, judge, encoder, thrifty=False)
        commits = set()
        for pair in pairs:
            plan.add(pair)
            commits.add(pair.commit)
        layout = plan.finish()
    groups = layout.packs()
    entries = list(_entry_sizes(groups))
    sizes = {}
    for node, size in entries:
        if node.stream and not node.stream.table:
            is_second_copy = not node.copies and node.loose is None
            first = repo.objects.footprint(node.oid) if is_second_copy else None
            sizes[node.oid.hex()] = size + (first.disk_size if first else 0)
    written = _predict(groups, entries, layout, repo.hash.size)
    return Forecast(sizes, plan.result(len(commits), _removed(groups, layout), written))


@dataclass
class _Job:
    repo: Repository
    workspace: Workspace
    judge: Judge
    commits: Sequence[bytes]
    amends: Mapping[bytes, bytes]
    dry_run: bool
    unasked: bool

    def run(self) -> StoreResult:
        require_deletable(self.repo)
        return replanning(_ATTEMPTS, self._attempt)

    def _attempt(self) -> StoreResult:
        repo, workspace = self.repo, self.workspace
        storage = open_storage(repo, workspace.stop)
        folder = None if self.dry_run else repo.objects.pack_folder
        with (
            nullcontext() if self.dry_run else storage.locked(),
            tempfile.TemporaryFile(dir=folder, prefix=TEMPORARY_PREFIX) as scratch,
        ):
            encoder = Encoder(repo, workspace, scratch)
            plan = Plan(repo, storage, self.judge, encoder, self.unasked)
            finder = PairFinder(repo, workspace, repo.settings.min_size if self.unasked else 0)
            for commit in self.commits:
                for pair in finder.of_commit(commit, self.amends.get(commit)):
                    plan.add(pair)
            layout = plan.finish()
            # Verifying rebuilds the new versions, which takes room for two more.
            repo.objects.forget_bases()
            workspace.warm.blobs.make_room(2 * plan.largest)

            groups = layout.packs()
            loose = {node.oid for nodes in groups for node in nodes if node.loose}
            removed = _removed(groups, layout)
            if self.dry_run:
                written = _predict(groups, _entry_sizes(groups), layout, repo.hash.size)
            elif groups:
                written = _write(groups, layout, loose, storage, encoder, removed, plan.stored)
            else:
                written = 0
            return plan.result(len(self.commits), removed, written)


def _removed(groups: list[list[Node]], layout: Layout) -> int:
    loose = sum(node.loose or 0 for nodes in groups for node in nodes)
    return loose + sum(table.pack.size + table.pack.index.size for table in layout.retired)


def _write(
    groups: list[list[Node]],
    layout: Layout,
    loose: set[bytes],
    storage: Storage,
    encoder: Encoder,
    removed: int,
    stored: int,
) -> int:
    replaced = [table.pack.path for table in layout.retired]
    replaced += [loose_path(storage.objects.folder, oid) for oid in islice(loose, 16)]
    staged: dict[str, StagedPack] = {}
    for nodes in groups:
        offsets: dict[Node | None, int] = {None: 0}
        with storage.writer(len(nodes), replaced) as writer:
            for node in nodes:
                assert node.stream is not None
                kind, data = OFS_DELTA if node.base else BLOB, encoder.read(node.stream)
                offsets[node] = writer.add(
                    node.oid, kind, node.stream.inflated, offsets[node.base], data
                )
            pack = writer.finish()
        staged[storage.name_for(pack, staged)] = pack
    ours = [*layout.untouched, *staged]
    for table, rows in layout.rests:
        with storage.writer(len(rows), replaced) as writer:
            writer.copy(table, rows)
            pack = writer.finish()
        staged[storage.name_for(pack, staged)] = pack

    written = sum(pack.size for pack in staged.values())
    state = replace(storage.state, packs=ours)
    state.bytes_saved += removed - written
    state.versions_stored += stored
    storage.replace(staged, layout.retired, loose, state)
    return written


def _entry_sizes(groups: list[list[Node]]) -> Iterator[tuple[Node, int]]:
    for nodes in groups:
        offsets: dict[Node | None, int] = {None: 0}
        position = 0
        for node in nodes:
            assert node.stream is not None
            kind, offsets[node] = OFS_DELTA if node.base else BLOB, position
            header = native.entry_header(kind, node.stream.inflated, position - offsets[node.base])
            position += len(header) + node.stream.size
            yield node, position - offsets[node]


def _predict(
    groups: list[list[Node]], ours: Iterable[tuple[Node, int]], layout: Layout, id_size: int
) -> int:
    """What `_write` would write, but for offsets that shorten in what is left of git's packs."""
    counts = [*map(len, groups), *(len(rows) for _, rows in layout.rests)]
    entries = sum(size for _, size in ours)
    entries += sum(int(np.diff(table.bounds)[rows].sum()) for table, rows in layout.rests)
    # Each pack also has a header, an index with its fan-out table, and three checksums.
    return entries + sum(12 + 8 + 1024 + count * (id_size + 8) + 3 * id_size for count in counts)
