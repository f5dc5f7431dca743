"""Checking packs and loose objects, and writing unsound packs again."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from gitdelta._jobs.doctor.problems import Fault, Problem
from gitdelta._pack.format import damaged
from gitdelta._pack.loose import loose_files, loose_path, read_loose
from gitdelta._pack.reader import Pack
from gitdelta._pack.refused_deltas import refused_rows
from gitdelta._pack.table import PackTable
from gitdelta._pack.writer import stage_copy
from gitdelta._repo.location import GitError
from gitdelta._repo.repository import Repository
from gitdelta._storage.journal import read_journal
from gitdelta._storage.listings import CHAIN, MIDX, remove_index, stale_indexes
from gitdelta._storage.markers import is_ours
from gitdelta._storage.protection import Protection
from gitdelta._storage.storage import Storage
from gitdelta._storage.verify import verify_checksum
from gitdelta._system.errors import CorruptError
from gitdelta._system.files import remove

# Git makes a bitmap or a multi-pack-index again, so a repair may remove one that is in its way.
_UNDER_A_CACHE = (Protection.BITMAP, Protection.MIDX)


def check_objects(repo: Repository, storage: Storage) -> list[Problem]:
    stale = stale_indexes(repo.objects.pack_folder)
    problems = [Problem(Fault.STALE_INDEX, path, is_repairable=True) for path in stale]
    for _, problem in _check_packs(storage):
        if problem.is_repairable and repo.settings.precious_objects:
            problem = problem._replace(is_repairable=False, protection=None)
        problems.append(problem)
    problems += _check_indexes(repo)
    problems += _check_loose(repo)
    # Any of the others would make git fail too, with words that hide the cause.
    if all(problem.cause is Fault.MISNAMED_PACK for problem in problems):
        try:
            repo.location.git("fsck", "--connectivity-only", "--no-dangling", "--no-progress")
        except GitError:
            problems.append(Problem(Fault.FSCK_FAILS, repo.location.top))
    return problems


def _check_packs(storage: Storage) -> Iterator[tuple[Pack, Problem]]:
    for pack in filter(storage.objects.is_local, storage.objects.packs):
        try:
            verify_checksum(pack)
            if pack.index.version > 1 and len(refused_rows(PackTable(pack))):
                fault, new_bitmap = Fault.REFUSED_DELTA, False
            elif _is_misnamed(pack):
                fault, new_bitmap = Fault.MISNAMED_PACK, os.path.exists(pack.stem + ".bitmap")
            else:
                continue
            held = storage.protection(pack, new_bitmap=new_bitmap)
            yield (
                pack,
                Problem(
                    fault,
                    pack.path,
                    is_repairable=held in _UNDER_A_CACHE or not held,
                    protection=held,
                ),
            )
        except CorruptError as error:
            yield pack, Problem(Fault.DAMAGED, pack.path, str(error))
        except FileNotFoundError:
            continue


def _is_misnamed(pack: Pack) -> bool:
    name = re.fullmatch("pack-([0-9a-f]+)", pack.name)
    return name is not None and name[1] != pack.index.pack_checksum.hex()


def _check_indexes(repo: Repository) -> Iterator[Problem]:
    """Git and gitdelta both put a pack in place before its index, and remove its index first."""
    indexed = {pack.path for pack in repo.objects.packs}
    journal = read_journal(repo.location.state_folder)
    for path in glob.glob(os.path.join(glob.escape(repo.objects.pack_folder), "pack-*.pack")):
        stem = path.removesuffix(".pack")
        if path in indexed or is_ours(stem + ".keep"):
            continue
        if not (journal and os.path.basename(stem) in journal.retired):
            repo.objects.refresh()
            if os.path.exists(path) and all(pack.path != path for pack in repo.objects.packs):
                yield Problem(Fault.UNINDEXED_PACK, path)


def _check_loose(repo: Repository) -> Iterator[Problem]:
    for oid, _ in loose_files(repo.objects.folder, repo.hash):
        path = loose_path(repo.objects.folder, oid)
        try:
            with suppress(FileNotFoundError):
                if repo.hash.object_id(*read_loose(path)) != oid:
                    raise damaged(path, "its content does not match its id")
        except CorruptError as error:
            yield Problem(Fault.DAMAGED, path, str(error))


def remove_caches(problems: Iterable[Problem]) -> None:
    for problem in problems:
        if problem.path and problem.protection in _UNDER_A_CACHE:
            folder = os.path.dirname(problem.path)
            remove(problem.path.removesuffix(".pack") + ".bitmap")
            for name in (MIDX, CHAIN):
                remove_index(os.path.join(folder, name))


def rewrite_unsound_packs(storage: Storage) -> None:
    """By the steps of any other write, so `storage` must be locked."""
    for pack, problem in list(_check_packs(storage)):
        if not problem.is_repairable or problem.protection:
            continue
        table = PackTable(pack)
        if problem.cause is Fault.MISNAMED_PACK:
            copy = stage_copy(pack, storage.staging, storage.mode_like([pack.path]))
            storage.exchange(table, copy)
        else:
            storage.rewrite(table, set(refused_rows(table).tolist()))
