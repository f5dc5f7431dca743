"""Without the filter, git would take each file that it compressed for a change to its blob."""

import io
import os
import shutil
from collections.abc import Sequence
from contextlib import closing, suppress

from gitdelta._archive.convert import Source
from gitdelta._archive.model import File, Refusal
from gitdelta._archive.streams import pieces
from gitdelta._jobs.track.filtering import blob_id, scratch_file
from gitdelta._repo.filtered import IndexEntry, forget_stat_data
from gitdelta._repo.location import GitError, Location
from gitdelta._repo.recorded import RecordedBlobs
from gitdelta._system.errors import StorageError
from gitdelta._system.files import create, remove, sync, temporary_path


def match_blobs(location: Location, entries: Sequence[IndexEntry]) -> int:
    """Gives each file its blob's bytes, if both hold the same archive. Returns how many changed.

    They are unmodified with the filter too, so this can stop at any point.
    """
    # `git add -N` leaves the empty blob, and writing such an entry again would stage that.
    nothing = blob_id(location, io.BytesIO())
    if not (entries := [entry for entry in entries if entry.oid != nothing]):
        return 0
    forget_stat_data(location, entries)
    with closing(RecordedBlobs(location)) as blobs:
        count = sum(_match_blob(location, blobs, entry) for entry in entries)
    # Only saves the next `git status` some time.
    with suppress(GitError):
        location.git("update-index", "-q", "--refresh")
    return count


def _match_blob(location: Location, blobs: RecordedBlobs, entry: IndexEntry) -> bool:
    path = os.path.join(location.top, os.fsdecode(entry.path))
    if os.path.realpath(path) != path or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file, scratch_file(location) as blob:
            before = _stamp(file.fileno())
            if blob_id(location, file) == entry.oid or not blobs.copy(entry.oid, blob):
                return False
            return Source(file).is_held_by(blob) and _replace(path, blob, before)
    except Refusal:
        return False
    except OSError as error:
        raise StorageError(f"cannot write {path} uncompressed: {error.strerror}") from None


def _replace(path: str, blob: File, before: object) -> bool:
    temporary = temporary_path(os.path.dirname(path))
    try:
        with open(create(temporary, 0o600), "wb") as file:
            file.writelines(pieces(blob))
            file.flush()
            sync(file.fileno())
        shutil.copymode(path, temporary)
        # Someone may have saved the file meanwhile.
        if is_unchanged := _stamp(path) == before:
            os.replace(temporary, path)
        return is_unchanged
    finally:
        remove(temporary)


def _stamp(file: int | str) -> object:
    status = os.stat(file)
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
