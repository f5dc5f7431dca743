"""What a repository's history and attributes say about each object."""

from typing import NamedTuple

import numpy as np

from gitdelta._jobs.repack.inventory import Inventory, Mask
from gitdelta._jobs.repack.task_pool import TaskPool
from gitdelta._pack.format import BLOB, COMMIT
from gitdelta._pack.table import Numbers
from gitdelta._repo import packing
from gitdelta._repo.repository import Repository

_COMMITS_AT_ONCE = 2000


class History(NamedTuple):
    successions: Numbers
    """Rows of an object and one that it replaced, newest first."""
    path_ranks: Numbers
    """Each object's path, numbered so that files of one name are neighbours."""
    checked_out: Mask
    excluded: Mask
    """Has the -delta attribute."""
    pushed_on: Numbers
    """The one base with which a push can send a delta, or -1 if that is no concern."""


def read_history(repo: Repository, inventory: Inventory, pool: TaskPool) -> History:
    successions = _successions(repo, inventory, pool)
    checked_out = inventory.among(packing.list_checked_out(repo.location))
    paths, numbers = inventory.paths, inventory.path_numbers
    by_name = sorted(range(len(paths)), key=lambda number: _name_first(paths[number]))
    is_blob = inventory.kinds == BLOB
    named = np.flatnonzero(np.bincount(numbers[is_blob])).tolist()
    excluded = [number for number in named if repo.attributes[paths[number]].excluded]
    return History(
        successions,
        np.argsort(np.array(by_name))[numbers],
        checked_out,
        is_blob & np.isin(numbers, excluded),
        _pushed_on(repo, inventory, successions, checked_out),
    )


def _name_first(path: bytes) -> tuple[bytes, bytes, bytes]:
    name = path.rpartition(b"/")[2]
    return name.rpartition(b".")[2], name, path


def _successions(repo: Repository, inventory: Inventory, pool: TaskPool) -> Numbers:
    commits = np.flatnonzero((inventory.kinds == COMMIT) & inventory.reachable).tolist()
    found = {-1: np.empty((0, 2), np.int64)}

    def ask(first: int, end: int) -> None:
        ids = packing.successions(repo.location, [*map(inventory.oid, commits[first:end])])
        pairs = inventory.find(ids).reshape(-1, 2)
        found[first] = pairs[(pairs >= 0).all(1) & (pairs[:, 0] != pairs[:, 1])]

    firsts = range(0, len(commits), _COMMITS_AT_ONCE)
    pool.run("Reading history", [*firsts, len(commits)], [0] * len(firsts), ask)
    return np.concatenate([found[first] for first in sorted(found)])


def _pushed_on(
    repo: Repository, inventory: Inventory, successions: Numbers, checked_out: Mask
) -> Numbers:
    """Git makes no delta of a file above core.bigFileThreshold, and reuses ours in a push only if
    the remote has the base at a tip or is sent it. So the newest versions keep their parents'."""
    bases = np.full(len(inventory), -1)
    newest = (inventory.kinds == BLOB) & (inventory.sizes > repo.settings.big_file_threshold)
    if newest.any():
        unpushed = packing.list_unpushed(repo.location)
        newest &= checked_out | inventory.among(unpushed) if unpushed else checked_out
        # Oldest first: a version that came back later is sent when it first appears.
        versions, parents = successions[newest[successions[:, 0]]][::-1].T
        versions, firsts = np.unique(versions, return_index=True)
        bases[versions] = parents[firsts]
    return bases
