"""Opening a repository's objects for a job that replaces some."""

import os
from collections.abc import Sequence

from gitdelta._errors import StorageError
from gitdelta._pack.storage import Storage
from gitdelta._repo.repository import Repository
from gitdelta._stop import Stop


def open_storage(repo: Repository, stop: Stop) -> Storage:
    def write_midx(packs: Sequence[str]) -> None:
        names = os.fsencode("".join(f"{name}.idx\n" for name in packs))
        repo.location.git("multi-pack-index", "write", "--stdin-packs", stdin=names)

    folder, sharing = repo.location.state_folder, repo.settings.sharing
    return Storage(repo.objects, folder, sharing, write_midx, stop)


def require_deletable(repo: Repository) -> None:
    if repo.settings.precious_objects:
        raise StorageError(
            f"{repo.location.top} sets extensions.preciousObjects, "
            "which forbids deleting the old copies; unset it to save space"
        )
