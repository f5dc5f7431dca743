"""Keeping remote callers inside the folders that the operator allows."""

import os
from typing import TypeAlias

from gitdelta._repo.location import Location
from gitdelta._system.errors import AccessError

# Real paths, or None for no restriction.
Roots: TypeAlias = tuple[str, ...] | None

# Neither git nor gitdelta opens these on a caller's behalf.
_UNREAD = frozenset({"hooks", "lfs", "modules", "rr-cache"})


def confine(path: str, roots: Roots) -> str:
    """Returns `path` if it leads into one of `roots`."""
    if roots is not None:
        real = os.path.realpath(path)
        if not any(os.path.commonpath([real, root]) == root for root in roots):
            raise AccessError(
                "the repository, or a link in it, leads outside the folders that this daemon "
                "serves; its operator can add one with --allow-root"
            )
    return path


def confine_folders(location: Location, roots: Roots) -> None:
    named = (location.git_dir, location.common_dir, location.work_tree, location.index_file)
    for path in filter(None, (*named, location.objects, *location.alternates)):
        confine(path, roots)


def confine_repository(location: Location, roots: Roots) -> None:
    """Checks all that git may open. Loose objects, which are many, are checked as they are read."""
    if roots is None:
        return
    confine_folders(location, roots)
    stores = {location.objects, *location.alternates}
    pending = [location.git_dir, location.common_dir, *stores]
    seen = set()
    while pending:
        folder = pending.pop()
        if folder in seen:
            continue
        seen.add(folder)
        try:
            entries = list(os.scandir(folder))
        except OSError:
            continue
        for entry in entries:
            if folder == location.common_dir and entry.name in _UNREAD:
                continue
            path = (
                os.path.realpath(confine(entry.path, roots)) if entry.is_symlink() else entry.path
            )
            if entry.is_dir() and not (folder in stores and len(entry.name) == 2):
                pending.append(path)
            elif entry.name == "commondir" and entry.is_file():
                # Git reads refs through this file even where GIT_COMMON_DIR says otherwise.
                pending.append(os.path.realpath(confine(_common_dir(folder, path), roots)))


def _common_dir(folder: str, file: str) -> str:
    with open(file, "rb") as opened:
        target = opened.read().rstrip(b"\r\n").partition(b"\0")[0]
    return os.path.join(folder, os.fsdecode(target))
