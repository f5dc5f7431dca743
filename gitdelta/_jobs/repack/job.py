"""The `repack` job."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gitdelta._decide.workspace import Progress
from gitdelta._jobs.notes import Note, NoteKind
from gitdelta._jobs.repack.base_choice import Planner, batches
from gitdelta._jobs.repack.budget import MIB
from gitdelta._jobs.repack.contents import Contents
from gitdelta._jobs.repack.effort import DEFAULT_EFFORT, EFFORTS
from gitdelta._jobs.repack.entries import Entries
from gitdelta._jobs.repack.lineage import read_history
from gitdelta._jobs.repack.staging import add_bitmap, write_pack
from gitdelta._jobs.repack.survey import Survey, store_size, take_survey
from gitdelta._jobs.repack.task_pool import TaskPool
from gitdelta._jobs.repack.trials import Encoder
from gitdelta._pack.format import KIND_NAMES
from gitdelta._pack.loose import loose_path
from gitdelta._pack.writer import PackWriter, StagedPack, add_reverse_index
from gitdelta._repo.repository import Repository
from gitdelta._repo.writing import open_storage, require_deletable
from gitdelta._storage.blockers import Blocker
from gitdelta._storage.push_bitmap import drop_push_bitmap
from gitdelta._storage.replacement import ConcurrentChangeError
from gitdelta._storage.storage import Storage, replanning
from gitdelta._storage.verify import VerifyResources
from gitdelta._system import machine
from gitdelta._system.errors import StorageError
from gitdelta._system.files import TEMPORARY_PREFIX
from gitdelta._system.stop import Stop

_ATTEMPTS = 4


class RepackOptions(NamedTuple):
    dry_run: bool = False
    effort: int = DEFAULT_EFFORT
    memory: int | None = None
    threads: int | None = None


class RepackResult(NamedTuple):
    objects: int
    before: int
    after: int
    """Bytes in the object store. They are equal if the old packs were kept."""
    notes: list[Note]


def repack(
    repo: Repository, options: RepackOptions, progress: Progress = lambda *_: None
) -> RepackResult:
    require_deletable(repo)
    return replanning(_ATTEMPTS, lambda: _Job(repo, options, progress, Stop()).run())


@dataclass
class _Job:
    repo: Repository
    options: RepackOptions
    progress: Progress
    stop: Stop

    def run(self) -> RepackResult:
        repo = self.repo
        storage = open_storage(repo, self.stop)
        threads = self.options.threads or machine.cores()
        self.progress("Listing objects", 0, None)
        with _elsewhere() if self.options.dry_run else _in_place(storage) as folder:
            survey = take_survey(repo, storage, self.options.memory, threads)
            count = sum(len(group.members) for group in survey.groups)
            before, removed = store_size(repo.objects), survey.size
            if not count:
                return RepackResult(0, before, before, survey.notes)
            _require_room(folder, removed)

            pool = TaskPool(threads, survey.budget.work, self.stop, self.progress)
            packs = self._stage(survey, storage, pool, folder)
            saved = max(0, removed - sum(pack.size for pack in packs))
            if saved and not self.options.dry_run:
                kept = survey.kept_by_gc(storage.state.packs, repo.settings.big_file_threshold)
                lasting = kept - sum(pack.size for pack in packs)
                if blocker := _publish(survey, packs, storage, pool, saved, lasting):
                    survey.notes.append(Note(NoteKind.DELETION_DEFERRED, str(blocker)))
                else:
                    saved = before - store_size(repo.objects)
            return RepackResult(count, before, before - saved, survey.notes)

    def _stage(
        self, survey: Survey, storage: Storage, pool: TaskPool, folder: str
    ) -> list[StagedPack]:
        """A pack for each group."""
        repo, inventory = self.repo, survey.inventory
        replaced = [table.pack.path for table in survey.retired]
        replaced += [loose_path(inventory.folder, oid) for oid in list(survey.loose)[:16]]
        mode, packs = storage.mode_like(replaced), []
        with tempfile.TemporaryFile(dir=folder, prefix=TEMPORARY_PREFIX) as scratch:
            entries = Entries(inventory, scratch)
            self._encode(survey, entries, pool)
            for members, _ in survey.groups:
                show = partial(self._show_writing, len(members))
                with PackWriter(folder, repo.hash, len(members), mode, self.stop) as writer:
                    packs.append(write_pack(writer, inventory, entries, members, show))
        if survey.bitmap_refs:
            self.progress("Writing the bitmap", 0, None)
            packs[0] = add_bitmap(packs[0], repo.location, survey.bitmap_refs, repo.settings.depth)
        if any(os.path.exists(table.pack.stem + ".rev") for table in survey.retired):
            packs = [add_reverse_index(pack, repo.hash) for pack in packs]
        return packs

    def _show_writing(self, total: int, done: int) -> None:
        self.progress("Writing", done, total)

    def _encode(self, survey: Survey, entries: Entries, pool: TaskPool) -> None:
        inventory, budget, depth = survey.inventory, survey.budget, self.repo.settings.depth
        effort = EFFORTS[self.options.effort]
        history = read_history(self.repo, inventory, pool)
        contents = Contents(inventory, budget.cache)
        planner = Planner(
            inventory=inventory,
            history=history,
            contents=contents,
            pool=pool,
            effort=effort,
            depth=depth,
        )
        encoder = Encoder(inventory, contents, entries, pool, effort)
        whole = history.excluded if depth else np.ones(len(inventory), bool)
        for members, _ in survey.groups:
            for at in members[survey.frozen[members]].tolist():
                entries.keep(at)
            members = members[~survey.frozen[members]]
            encoder.keep_whole(members[whole[members]], "whole objects")
            for batch in batches(inventory, history, members[~whole[members]], effort, budget.plan):
                label = KIND_NAMES[inventory.kinds.item(batch[0])].decode() + "s"
                encoder.encode(planner.plan(batch, label), label)


def _publish(
    survey: Survey,
    packs: list[StagedPack],
    storage: Storage,
    pool: TaskPool,
    saved: int,
    lasting: int,
) -> Blocker | None:
    staged: dict[str, StagedPack] = {}
    for pack, group in zip(packs, survey.groups, strict=True):
        aged_as = tuple(old.name for old in group.aged_as)
        storage.add_named(staged, pack._replace(aged_as=aged_as))
    retired = {table.pack.name for table in survey.retired}
    ours = [name for name in storage.state.packs if name not in retired]
    state = replace(storage.state, packs=ours, not_reversed={})
    state.add_saving(saved, lasting)
    state.bytes_repacked += saved
    state.repacked = list(staged)
    resources = VerifyResources(survey.budget.cache, partial(pool.over, "Verifying"))
    blocker = storage.replace(staged, survey.retired, survey.loose, state, resources)
    for folder in {os.path.dirname(loose_path(storage.objects.folder, o)) for o in survey.loose}:
        with suppress(OSError):
            os.rmdir(folder)
    return blocker


@contextmanager
def _in_place(storage: Storage) -> Iterator[str]:
    with storage.locked():
        # It is not one that the repository is to keep.
        drop_push_bitmap(storage.objects.folder)
        yield storage.staging


@contextmanager
def _elsewhere() -> Iterator[str]:
    """A dry run writes the same packs, but outside the repository."""
    with tempfile.TemporaryDirectory(prefix="gitdelta-") as folder:
        try:
            yield folder
        except FileNotFoundError as error:
            raise ConcurrentChangeError(
                f"{error.filename} vanished while in use; try again later"
            ) from error


def _require_room(folder: str, size: int) -> None:
    """For a result that is any smaller: its data in the scratch file, and again in the packs."""
    wanted, free = 2 * size + MIB, shutil.disk_usage(folder).free
    if free < wanted:
        raise StorageError(
            f"repacking may take {wanted // MIB + 1:,} MiB in {folder}, which has "
            f"{free // MIB:,} MiB free; nothing was changed; free some space and try again"
        )
