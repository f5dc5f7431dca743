"""The files that a write puts among git's, and how they are told from git's and the user's."""

import os
from contextlib import suppress

from gitdelta._storage.listings import CHAIN, MIDX
from gitdelta._system import files
from gitdelta._system.files import TEMPORARY_PREFIX, temporary_path

WITHDRAWN = "gitdelta_withdrawn"
MIDX_LOCKS = (MIDX + ".lock", CHAIN + ".lock")
NOTE = b"gitdelta is publishing this pack\n"
# In the order in which they leave. Git finds a pack by its index.
PACK_FILES = (".idx", ".bitmap", ".rev", ".pack")


def place_keep(path: str, staging: str) -> None:
    """It appears whole or not at all. Raises FileExistsError."""
    _write_note(note := temporary_path(staging))
    try:
        os.link(note, path)
    except OSError as error:
        if error.errno not in files.NO_LINKS:
            raise
        _write_note(path)


def place_lock(path: str) -> None:
    """A symbolic link, which a local clone refuses to copy: in the clone nothing would ever remove
    it. Raises FileExistsError."""
    try:
        os.symlink("gitdelta", path)
    except OSError as error:
        if error.errno not in files.NO_LINKS:
            raise
        _write_note(path)


def _write_note(path: str) -> None:
    # Readable by all, so that another user's gitdelta can tell whose it is.
    descriptor = files.create(path, sharing=0o644)
    try:
        files.write_synced(descriptor, NOTE)
    except BaseException:
        files.remove(path)
        raise


def is_ours(path: str) -> bool:
    """Whether a .keep or .lock file is one that gitdelta made."""
    if path.endswith(".lock") and os.path.islink(path):
        return True
    try:
        with open(path, "rb") as file:
            return file.read(len(NOTE) + 1) == NOTE
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return False


def our_keeps(pack_folder: str) -> list[str]:
    with suppress(FileNotFoundError):
        paths = (os.path.join(pack_folder, name) for name in os.listdir(pack_folder))
        return [path for path in paths if path.endswith(".keep") and is_ours(path)]
    return []


def withdrawal_leftovers(pack_folder: str) -> list[str]:
    """What a withdrawal left when its janitor died too, as in a power cut."""
    withdrawn = os.path.join(pack_folder, WITHDRAWN)
    locks = (os.path.join(pack_folder, name) for name in MIDX_LOCKS)
    return [*filter(os.path.lexists, [withdrawn]), *filter(is_ours, locks)]


def temporary_files(objects: str, state_folder: str) -> list[str]:
    """Those of a writer that is at work, or that died."""
    found = []
    for folder, replaced in (
        (os.path.join(objects, "pack"), ()),
        (os.path.join(objects, "info"), ("packs.",)),
        (state_folder, ("compressed.", "journal.", "state.")),
    ):
        with suppress(FileNotFoundError, NotADirectoryError):
            found += [
                os.path.join(folder, name)
                for name in os.listdir(folder)
                if name.startswith(TEMPORARY_PREFIX)
                or (name.startswith(replaced) and name.endswith(".tmp"))
            ]
    return found
