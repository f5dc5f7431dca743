"""Opening a repository's objects for a job that replaces some."""

import os
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from gitdelta._repo.maintenance import maintenance_advice
from gitdelta._repo.repository import Repository
from gitdelta._storage.listings import MIDX, midx_companions
from gitdelta._storage.protection import PRECIOUS_OBJECTS
from gitdelta._storage.storage import Storage
from gitdelta._system.errors import StorageError
from gitdelta._system.stop import Stop


def open_storage(repo: Repository, stop: Stop, patience: float | None = None) -> Storage:
    folder, sharing = repo.location.state_folder, repo.settings.sharing
    return Storage(
        repo.objects, folder, sharing, partial(_make_midx, repo), stop, patience=patience
    )


def _make_midx(
    repo: Repository, packs: Mapping[str, tuple[str, str]], with_bitmap: bool
) -> dict[str, bytes]:
    """Git writes it among links to the packs. In place, it could name one that has just gone."""
    with tempfile.TemporaryDirectory(prefix="gitdelta-") as objects:
        os.mkdir(folder := os.path.join(objects, "pack"))
        for name, (pack, index) in packs.items():
            os.symlink(pack, os.path.join(folder, name + ".pack"))
            os.symlink(index, os.path.join(folder, name + ".idx"))
        location, options = repo.location._replace(objects=objects, alternates=()), []
        if with_bitmap:
            # Git walks from the refs, which may lead to loose commits, and reuses the old bitmap.
            alternates = (repo.location.objects, *repo.location.alternates)
            location = location._replace(alternates=alternates)
            # A clone is sent the preferred pack's bytes as they are.
            fullest = max(packs, key=lambda name: os.path.getsize(packs[name][1]))
            options = ["--bitmap", f"--preferred-pack={fullest}.pack"]
        location.git("multi-pack-index", "write", *options)
        if with_bitmap and not midx_companions(folder, ".bitmap"):
            raise StorageError("git wrote no bitmap")
        paths = map(Path, (os.path.join(folder, MIDX), *midx_companions(folder)))
        return {path.name: path.read_bytes() for path in paths}


def can_use_midx_bitmap(repo: Repository) -> bool:
    """Whether git would write a true one, read it and keep it."""
    if repo.location.flag("core.multiPackIndex") is False or not repo.has_whole_history():
        return False
    # Geometric maintenance writes the index again, by default without a bitmap.
    return not maintenance_advice(repo.location) or bool(repo.location.flag("repack.writeBitmaps"))


def finish_write(repo: Repository, stop: Stop) -> None:
    """Deletes the old copies that an earlier write had to leave, and clears up after a crash."""
    with open_storage(repo, stop).locked():
        pass


def require_deletable(repo: Repository) -> None:
    if repo.settings.precious_objects:
        raise StorageError(PRECIOUS_OBJECTS.format(subject=repo.location.top))
