"""The `store` job."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np

from _gitdelta import pack as native
from gitdelta._decide.judge import Judge
from gitdelta._decide.pairs import Pair, PairFinder
from gitdelta._decide.workspace import Progress, Workspace
from gitdelta._jobs.notes import Note, NoteKind
from gitdelta._jobs.requests import Forecast, StoreOptions, StoreResult
from gitdelta._jobs.store.bitmaps import Bitmaps
from gitdelta._jobs.store.encoder import Encoder
from gitdelta._jobs.store.families import Node
from gitdelta._jobs.store.layout import Layout
from gitdelta._jobs.store.plan import Plan
from gitdelta._pack.format import BLOB, OFS_DELTA
from gitdelta._pack.loose import loose_path
from gitdelta._pack.reader import Pack
from gitdelta._pack.writer import StagedPack, add_reverse_index
from gitdelta._repo.history import endpoints, last_change, walk
from gitdelta._repo.marks import THIN_PUSH, set_mark
from gitdelta._repo.repository import Repository
from gitdelta._repo.writing import open_storage, require_deletable
from gitdelta._storage.replacement import NoBitmapError
from gitdelta._storage.storage import Storage, replanning
from gitdelta._system.buffers import Bytes
from gitdelta._system.files import TEMPORARY_PREFIX

_ATTEMPTS = 5


def store(repo: Repository, options: StoreOptions, workspace: Workspace) -> StoreResult:
    judge = Judge(repo, workspace, options.threshold)
    revisions = options.revisions or ([] if options.everything else ["HEAD^!"])
    workspace.progress("Listing commits", 0, None)
    commits = walk(repo, *endpoints(repo, revisions, everything=options.everything))
    return _Job(
        repo=repo,
        workspace=workspace,
        judge=judge,
        commits=commits,
        amends={},
        dry_run=options.dry_run,
        is_automatic=False,
    ).run()


def store_automatically(
    repo: Repository, commits: Sequence[bytes], amends: Mapping[bytes, bytes], workspace: Workspace
) -> StoreResult:
    """For hooks and the watcher, which pass over small files and spare large packs."""
    return _Job(
        repo=repo,
        workspace=workspace,
        judge=Judge(repo, workspace, None),
        commits=commits,
        amends=amends,
        dry_run=False,
        is_automatic=True,
    ).run()


def forecast(
    repo: Repository, judge: Judge, pairs: Iterable[Pair], workspace: Workspace
) -> Forecast:
    """What storing `pairs` would do."""
    if repo.settings.precious_objects:
        note = Note(NoteKind.PRECIOUS_OBJECTS, repo.location.top)
        return Forecast({}, StoreResult(versions=len(list(pairs)), notes=[note]))
    with tempfile.TemporaryFile(prefix=TEMPORARY_PREFIX) as scratch:
        storage, encoder = open_storage(repo, workspace.stop), Encoder(repo, workspace, scratch)
        plan = Plan(repo, storage, judge, encoder, Bitmaps(repo, storage), limit_rewrites=False)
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
    is_automatic: bool

    def run(self) -> StoreResult:
        require_deletable(self.repo)
        try:
            return replanning(_ATTEMPTS, lambda: self._attempt(renews_bitmap=True))
        except NoBitmapError:
            return replanning(_ATTEMPTS, lambda: self._attempt(renews_bitmap=False))

    def _attempt(self, *, renews_bitmap: bool) -> StoreResult:
        repo, workspace = self.repo, self.workspace
        storage = open_storage(repo, workspace.stop)
        with (
            nullcontext() if self.dry_run else storage.locked(),
            tempfile.TemporaryFile(
                dir=None if self.dry_run else storage.staging, prefix=TEMPORARY_PREFIX
            ) as scratch,
        ):
            encoder = Encoder(repo, workspace, scratch)
            unsplit = [pack.name for pack in repo.objects.packs]
            if renews_bitmap:
                unsplit = [n for n in unsplit if self.is_automatic and n in storage.state.unsplit]
            bitmaps = Bitmaps(repo, storage, unsplit)
            plan = Plan(
                repo, storage, self.judge, encoder, bitmaps, limit_rewrites=self.is_automatic
            )
            finder = PairFinder(repo, workspace, repo.settings.min_size if self.is_automatic else 0)
            for done, commit in enumerate(self.commits):
                workspace.progress("Comparing commits", done, len(self.commits))
                for pair in finder.of_commit(commit, self.amends.get(commit)):
                    if self.is_automatic and plan.rests_on_stray(pair):
                        self._add_earlier(pair, finder, plan)
                    plan.add(pair)
            workspace.progress("Choosing bases", 0, None)
            layout = plan.finish()
            # Verifying rebuilds the new versions, which takes room for two more.
            repo.objects.forget_bases()
            workspace.warm.blobs.make_room(2 * plan.largest)

            groups = layout.packs()
            loose = {node.oid for nodes in groups for node in nodes if node.loose}
            removed = _removed(groups, layout)
            written, blocker = 0, None
            if self.dry_run:
                written = _predict(groups, _entry_sizes(groups), layout, repo.hash.size)
            elif groups:
                if plan.easily_overlooked:
                    set_mark(repo.location, THIN_PUSH, repo.settings.sharing)
                staged, ours, covered = _stage(
                    groups, layout, loose, storage, encoder, bitmaps, workspace.progress
                )
                written = sum(pack.size for pack in staged.values())
                state = replace(storage.state, packs=ours, unsplit=unsplit)
                state.add_saving(removed - written, plan.lasting)
                state.versions_stored += plan.stored
                workspace.progress("Verifying and publishing", 0, None)
                blocker = storage.replace(
                    staged, layout.retired, loose, state, under_bitmap=covered, cached=self._cached
                )
            result = plan.result(len(self.commits), removed, written)
            deferred = [Note(NoteKind.DELETION_DEFERRED, str(blocker))] if blocker else []
            return result._replace(notes=[*result.notes, *deferred])

    def _add_earlier(self, pair: Pair, finder: PairFinder, plan: Plan) -> None:
        assert pair.commit is not None
        assert pair.old is not None
        commit = last_change(self.repo, pair.commit, pair.old.path)
        if commit and commit not in self.commits:
            for earlier in finder.of_commit(commit):
                if earlier.new == pair.old:
                    plan.add(earlier)

    def _cached(self, oid: bytes) -> Bytes | None:
        return self.workspace.warm.blobs.get((oid, self.repo.roots))


def _removed(groups: list[list[Node]], layout: Layout) -> int:
    loose = sum(node.loose or 0 for nodes in groups for node in nodes)
    return loose + sum(table.pack.size + table.pack.index.size for table in layout.retired)


def _stage(
    groups: list[list[Node]],
    layout: Layout,
    loose: set[bytes],
    storage: Storage,
    encoder: Encoder,
    bitmaps: Bitmaps,
    progress: Progress,
) -> tuple[dict[str, StagedPack], list[str], set[str]]:
    """The new packs, and the names of all that will then be ours, and under a new bitmap."""
    replaced = [table.pack.path for table in layout.retired]
    replaced += [loose_path(storage.objects.folder, oid) for oid in islice(loose, 16)]
    staged: dict[str, StagedPack] = {}
    sources: dict[str, set[Pack]] = {}
    done, total = count(), sum(map(len, groups))
    for nodes in groups:
        offsets: dict[Node | None, int] = {None: 0}
        with storage.writer(len(nodes), replaced) as writer:
            for node in nodes:
                progress("Writing objects", next(done), total)
                assert node.stream is not None
                kind, data = OFS_DELTA if node.base else BLOB, encoder.read(node.stream)
                offsets[node] = writer.add(
                    node.oid, kind, node.stream.inflated, offsets[node.base], data
                )
            name = storage.add_named(staged, writer.finish())
        sources[name] = {table.pack for node in nodes for table, _ in node.copies}
    ours = [*layout.untouched, *staged]
    for table, rows in layout.rests:
        with storage.writer(len(rows), replaced) as writer:
            writer.copy(table, rows)
            rest = writer.finish()
        # Without one, each fetch that uses the bitmap would sort the index.
        if bitmaps.covers(table.pack) and os.path.exists(table.pack.stem + ".rev"):
            rest = add_reverse_index(rest, table.pack.hash)
        sources[storage.add_named(staged, rest)] = {table.pack}
    return staged, ours, bitmaps.to_cover((table.pack for table in layout.retired), sources)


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
    """What `_stage` would write, but for offsets that shorten in what is left of git's packs."""
    counts = [*map(len, groups), *(len(rows) for _, rows in layout.rests)]
    entries = sum(size for _, size in ours)
    entries += sum(int(np.diff(table.bounds)[rows].sum()) for table, rows in layout.rests)
    # Each pack also has a header, an index with its fan-out table, and three checksums.
    return entries + sum(12 + 8 + 1024 + each * (id_size + 8) + 3 * id_size for each in counts)
