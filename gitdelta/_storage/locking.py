"""Holding an object folder against other gitdelta writers, and clearing what they left in it."""

import errno
import fcntl
import os
import shutil
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from gitdelta._storage.markers import PACK_FILES, our_keeps, temporary_files
from gitdelta._system import files
from gitdelta._system.errors import NotFoundError
from gitdelta._system.files import temporary_path
from gitdelta._system.stop import Stop


@contextmanager
def hold_objects(objects: str, stop: Stop) -> Iterator[int]:
    """Locks the folder itself, so every git folder that shares it takes the same lock, any user
    who can read it can, and no file is left for a clone to copy. Gives its descriptor."""
    try:
        descriptor = os.open(objects, os.O_RDONLY | os.O_DIRECTORY)
    except FileNotFoundError:
        raise _gone(objects) from None
    try:
        try:
            _acquire(descriptor, stop)
        except OSError as error:
            # Some network file systems lock only files. `hold_state` is then the only lock.
            if error.errno not in (errno.EBADF, errno.EINVAL, errno.ENOLCK, *files.UNSUPPORTED):
                raise
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def hold_state(state_folder: str, sharing: int, stop: Stop) -> Iterator[int]:
    """This lock also holds between machines, and against release 0.2."""
    files.make_folder(state_folder, sharing)
    path = os.path.join(state_folder, "lock")
    try:
        descriptor = files.create(path, 0o666, sharing)
    except FileExistsError:
        descriptor = os.open(path, os.O_WRONLY if os.access(path, os.W_OK) else os.O_RDONLY)
    try:
        _acquire(descriptor, stop)
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def without_writers(objects: str, state_folder: str, stop: Stop) -> Iterator[None]:
    """Waits for any writer and keeps others out, without making a file."""
    with ExitStack() as stack:
        stack.enter_context(hold_objects(objects, stop))
        if os.access(os.path.join(state_folder, "lock"), os.R_OK):
            stack.enter_context(hold_state(state_folder, 0, stop))
        yield


def _acquire(descriptor: int, stop: Stop) -> None:
    while True:
        try:
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            stop.check()
            time.sleep(0.02)


def require_in_place(objects: str, descriptor: int) -> None:
    """Another repository may have taken the path of the one that is held."""
    with suppress(FileNotFoundError, NotADirectoryError):
        if os.path.samestat(os.stat(objects), os.fstat(descriptor)):
            return
    raise _gone(objects)


def _gone(objects: str) -> NotFoundError:
    return NotFoundError(f"{objects} was moved or deleted; run this again where it is now")


def _staging_folder(state_folder: str, pack_folder: str) -> str:
    """Where to write new packs. Outside objects/ if possible: a local clone copies every file in
    there, and fails if one goes meanwhile."""
    ours, theirs = os.stat(state_folder), os.stat(pack_folder)
    if any(getattr(ours, key) != getattr(theirs, key) for key in ("st_dev", "st_uid", "st_gid")):
        return pack_folder
    try:
        # Two mounts may share a device. Linux refuses to cross them before it looks for the file.
        os.rename(temporary_path(state_folder), temporary_path(pack_folder))
    except OSError as error:
        if error.errno == errno.EXDEV:
            return pack_folder
        if error.errno != errno.ENOENT:
            raise
    return state_folder


@dataclass
class HeldFolder:
    """An object folder, with the folder of gitdelta's notes on it, while both are locked."""

    objects: str
    state: str
    sharing: int
    objects_lock: int
    state_lock: int

    def __post_init__(self) -> None:
        self.packs = os.path.join(self.objects, "pack")
        if not os.path.isdir(self.packs):
            files.make_folder(self.packs, self.sharing)
            files.sync(self.objects_lock)
        self.staging = _staging_folder(self.state, self.packs)

    def path(self, name: str, extension: str = "") -> str:
        return os.path.join(self.packs, name + extension)

    def require_in_place(self) -> None:
        require_in_place(self.objects, self.objects_lock)

    def mode_like(self, like: Sequence[str]) -> int:
        return files.mode_like(like, self.sharing)

    def sweep(self, kept: Collection[str]) -> None:
        """Removes temporary files, and our .keep from all packs but those named in `kept`.

        Never removes a published pack: `git gc` may have come to rely on it.
        """
        for path in temporary_files(self.objects, self.state):
            if os.path.isdir(path) and not os.path.islink(path):
                # A git that outlived a killed run may still be writing there.
                shutil.rmtree(path, ignore_errors=True)
            else:
                files.remove(path)
        for path in our_keeps(self.packs):
            stem = path.removesuffix(".keep")
            if os.path.basename(stem) in kept:
                continue
            if not os.path.exists(stem + ".idx"):
                for extension in PACK_FILES[1:]:
                    files.remove(stem + extension)
            files.remove(path)
