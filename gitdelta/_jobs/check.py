"""The `check` job."""

import os
from contextlib import suppress
from typing import TYPE_CHECKING

from gitdelta._decide.judge import Judge
from gitdelta._decide.pairs import PairFinder
from gitdelta._decide.record import Decision, Record
from gitdelta._decide.workspace import Workspace
from gitdelta._jobs.requests import CheckOptions
from gitdelta._pack.loose import loose_path
from gitdelta._repo.history import one_commit
from gitdelta._repo.repository import Repository
from gitdelta._system.errors import StorageError

if TYPE_CHECKING:
    from gitdelta._jobs.store.obstacles import Obstacles


def check(repo: Repository, options: CheckOptions, workspace: Workspace) -> list[Record]:
    judge = Judge(repo, workspace, options.threshold, options.exact)
    finder = PairFinder(repo, workspace, options.min_size)
    if options.revision is not None:
        return list(map(judge.record, finder.of_commit(one_commit(repo, options.revision))))
    staged = list(map(judge.record, finder.of_index()))
    # The guard's verdict must not depend on the state, which may be unreadable or too new.
    with suppress(StorageError, OSError):
        return _with_base_copies(repo, staged, workspace)
    return staged


def _with_base_copies(repo: Repository, staged: list[Record], workspace: Workspace) -> list[Record]:
    """A pack holds its own bases, so the hooks copy one that they may not move."""
    obstacles = None
    for at, record in enumerate(staged):
        if record.decision is Decision.FULL or not record.cost:
            continue
        base = bytes.fromhex(record.old_oid or "")
        if os.path.exists(loose_path(repo.objects.folder, base)):
            continue
        obstacles = obstacles or _obstacles(repo, workspace)
        if obstacles.must_be_copied(base, record.new_size or 0):
            # It compresses as the new version does.
            share = (record.old_size or 0) / (record.new_size or 1)
            staged[at] = record._replace(base_copy_size=round(share * (record.disk_size or 0)))
    return staged


def _obstacles(repo: Repository, workspace: Workspace) -> "Obstacles":
    """These import numpy, which many checks can do without."""
    from gitdelta._jobs.store.bitmaps import Bitmaps
    from gitdelta._jobs.store.obstacles import Obstacles
    from gitdelta._repo.writing import open_storage

    storage = open_storage(repo, workspace.stop)
    bitmaps = Bitmaps(repo, storage, storage.state.unsplit)
    return Obstacles(repo.objects, bitmaps, limit_rewrites=True)
