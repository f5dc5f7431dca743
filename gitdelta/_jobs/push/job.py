"""Giving a push a bitmap.

Git uses one if its pack has a commit that the remote lists. What the bitmap does not cover, git
finds by walking. So a pack of those commits alone will do, and no family is under it.
"""

import os
import stat
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from gitdelta._jobs.push.saving import saving
from gitdelta._pack.bitmap import empty_bitmap
from gitdelta._pack.format import COMMIT, compress
from gitdelta._pack.table import PackTable
from gitdelta._pack.writer import StagedPack, write_file
from gitdelta._repo.location import Location
from gitdelta._repo.marks import THIN_PUSH
from gitdelta._repo.outgoing import Outgoing, only_in_history, outgoing
from gitdelta._repo.repository import Repository
from gitdelta._repo.settings import Settings
from gitdelta._repo.writing import open_storage
from gitdelta._storage.blockers import find_blocker
from gitdelta._storage.listings import chain_packs, midx_companions
from gitdelta._storage.push_bitmap import drop_push_bitmap
from gitdelta._storage.storage import BusyError, Storage
from gitdelta._system.errors import CancelledError
from gitdelta._system.files import replace_file
from gitdelta._system.stop import Stop

# Git opens it as soon as the rest of the hook has run.
_BITMAP_SECONDS = 120
_LEAST_SAVING = 4096
# We and git then each walk the remote's whole history. So many objects take a few tenths of a
# second a walk, and each further one about as long as sending so many bytes.
_FREE_OBJECTS, _BYTES_PER_OBJECT = 50_000, 50


def prepare_push_within(
    location: Location,
    settings: Settings,
    remote: str,
    updates: Sequence[tuple[bytes, bytes]],
    seconds: float,
) -> None:
    """Gives up after so long, and drops the bitmap later if the process lives till then."""
    stop = Stop()
    timer = _later(seconds, stop.set)
    try:
        with suppress(BusyError, CancelledError), Repository(location, settings.values) as repo:
            if name := prepare_push(repo, stop, remote, updates):
                _later(_BITMAP_SECONDS, partial(_drop, location.objects, name))
    finally:
        timer.cancel()


def _later(seconds: float, action: Callable[[], None]) -> threading.Timer:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
    return timer


def _drop(objects: str, name: str) -> None:
    with suppress(OSError):
        drop_push_bitmap(objects, name)


def prepare_push(
    repo: Repository, stop: Stop, remote: str, updates: Sequence[tuple[bytes, bytes]]
) -> str | None:
    """Returns the pack that has a bitmap now, if the push gains by one. That is to be dropped
    afterwards, since other pushes would lose by it. The push is given as to `outgoing`."""
    objects = repo.objects
    drop_push_bitmap(objects.folder)
    if repo.settings.precious_objects or not repo.has_whole_history() or _has_bitmap(repo):
        return None
    push = outgoing(repo, remote, updates)
    walked = sum(pack.index.count for pack in objects.packs) - _FREE_OBJECTS
    if saving(repo, push) < max(_LEAST_SAVING, walked * _BYTES_PER_OBJECT):
        return None
    asked = repo.location.flag("push.useBitmaps")
    if asked is False or (asked is None and _needs_history(repo, push)):
        return None
    # The push is not to wait for a gc.
    if find_blocker(objects.folder):
        return None
    storage = open_storage(repo, stop, patience=0)
    with storage.locked():
        return _publish(repo, storage, push.tips)


def _needs_history(repo: Repository, push: Outgoing) -> bool:
    """Whether git would leave out an object, or a delta's base, that a shallow remote may lack.

    With a bitmap it takes the remote to have all of its history, and a hook cannot tell if it has.
    """
    deltas = [
        (pack.index, base)
        for oid in push.paths
        for pack, offset in repo.objects.packed_copies(oid)
        if (base := pack.entry(offset).base)
    ]
    if any(index.version == 1 for index, _ in deltas):
        return True
    bases = (index.id_at(base) for index, base in deltas)
    return bool(only_in_history(repo, push, (*push.paths, *bases)))


def _has_bitmap(repo: Repository) -> bool:
    """Git reads only one, and may warn of a second."""
    folders = [os.path.join(folder, "pack") for folder in repo.objects.folders]
    return any(midx_companions(f, ".bitmap") or chain_packs(f) for f in folders) or any(
        os.path.exists(pack.stem + ".bitmap") for pack in repo.objects.packs
    )


def _publish(repo: Repository, storage: Storage, tips: Sequence[bytes]) -> str:
    """Git may have deleted other copies of what the last such pack holds, so the new one takes over
    all of that."""
    mark = os.path.join(repo.location.state_folder, THIN_PUSH)
    last = b""
    with suppress(FileNotFoundError), open(mark, "rb") as file:
        last = file.read()
    names = os.fsdecode(last).split()
    packs = [pack for pack in repo.objects.packs if pack.name in names]
    tables = [PackTable(pack) for pack in packs if not storage.protection(pack)]
    retired = [table for table in tables if (table.kinds == COMMIT).all()][:1]
    new = [tip for tip in tips if all(table.pack.index.find(tip) is None for table in retired)]
    count = len(new) + sum(len(table.ids) for table in retired)

    like = [pack.path for pack in repo.objects.packs[:1]]
    with storage.writer(count, like) as writer:
        for table in retired:
            writer.copy(table, np.arange(len(table.ids)))
        for tip in new:
            content = repo.objects.read(tip, COMMIT)
            writer.add(tip, COMMIT, len(content), 0, [compress(content)])
        pack = writer.finish()
    mode = stat.S_IMODE(os.stat(pack.path).st_mode)
    write_file(pack.path + ".bitmap", empty_bitmap(count, pack.checksum, repo.hash), mode)
    staged: dict[str, StagedPack] = {}
    name = storage.add_named(staged, pack._replace(extras=(".bitmap",)))
    # First, so that the hook finds the bitmap whatever happens next.
    replace_file(mark, name.encode() + b"\n", sharing=repo.settings.sharing)
    storage.replace(staged, retired, (), storage.state)
    return name
