"""Writing files so that a crash leaves the old one or the new one, with the right permissions."""

import codecs
import errno
import fcntl
import json
import os
import stat
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from gitdelta._system.errors import InvalidArgumentError, StorageError

# Not git's "tmp_": `git gc --prune=now` would delete the files while they are being written.
TEMPORARY_PREFIX = "gitdelta_tmp_"
# One number on Linux, and two on macOS.
UNSUPPORTED = (errno.ENOTSUP, errno.EOPNOTSUPP)
# How a file system refuses to make any link of a kind.
NO_LINKS = (errno.EPERM, errno.ENOSYS, *UNSUPPORTED)


def shared_mode(mode: int, sharing: int, *, folder: bool = False) -> int:
    """`mode` under `Settings.sharing`, by the rules of core.sharedRepository."""
    if not sharing:
        return mode
    bits = abs(sharing)
    if not mode & stat.S_IWUSR:
        bits &= ~0o222
    if mode & stat.S_IXUSR:
        bits |= (bits & 0o444) >> 2
    mode = mode | bits if sharing > 0 else mode & ~0o777 | bits
    return mode | stat.S_ISGID if folder and mode & 0o070 else mode


def mode_like(paths: Iterable[str], sharing: int) -> int:
    """Read-only, for whoever could read one of the files, whatever our umask is."""
    mode = 0o400
    for path in paths:
        with suppress(FileNotFoundError):
            mode |= os.stat(path).st_mode & 0o444
    return shared_mode(mode, sharing)


def hand_over(descriptor: int, folder: str) -> None:
    """Gives what we made in another user's folder to that user, or at least to its group.

    By descriptor, since that user could put a link to any file in the place of a name.
    """
    status = os.stat(folder)
    if status.st_uid != os.geteuid():
        # Refused outside the group, and where the file system has no owners.
        with suppress(OSError):
            os.fchown(descriptor, -1 if os.geteuid() else status.st_uid, status.st_gid)


def create(path: str, mode: int = 0o666, sharing: int = 0) -> int:
    """The descriptor of a new file. Raises FileExistsError."""
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    try:
        hand_over(descriptor, os.path.dirname(os.path.abspath(path)))
        _share(descriptor, sharing)
    except BaseException:
        os.close(descriptor)
        raise
    return descriptor


def make_folder(path: str, sharing: int = 0) -> None:
    """Never makes its parents, which would bring a deleted repository back."""
    try:
        os.mkdir(path)
        is_new = True
    except FileExistsError:
        if not os.path.isdir(path):
            raise
        # Its owner could have a link lead root to any folder.
        if not sharing or os.path.islink(path):
            return
        is_new = False
    descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        if is_new:
            hand_over(descriptor, os.path.dirname(os.path.abspath(path)))
        if is_new or os.fstat(descriptor).st_uid == os.geteuid():
            _share(descriptor, sharing)
    finally:
        os.close(descriptor)


def _share(descriptor: int, sharing: int) -> None:
    mode = os.fstat(descriptor).st_mode
    wanted = shared_mode(stat.S_IMODE(mode), sharing, folder=stat.S_ISDIR(mode))
    if wanted != stat.S_IMODE(mode):
        os.fchmod(descriptor, wanted)


def sync(descriptor: int) -> None:
    """Returns once a power cut cannot undo what was written."""
    # On macOS, fsync leaves the data in the drive's cache.
    if (full_sync := getattr(fcntl, "F_FULLFSYNC", None)) is not None:
        try:
            fcntl.fcntl(descriptor, full_sync)
            return
        except OSError as error:
            # Network file systems have only fsync.
            if error.errno not in (errno.ENOTTY, errno.EINVAL, *UNSUPPORTED):
                raise
    os.fsync(descriptor)


def sync_folder(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        sync(descriptor)
    finally:
        os.close(descriptor)


def write_synced(descriptor: int, content: bytes) -> None:
    """Closes the descriptor."""
    with open(descriptor, "wb") as file:
        file.write(content)
        file.flush()
        sync(descriptor)


def temporary_path(folder: str) -> str:
    return os.path.join(folder, TEMPORARY_PREFIX + os.urandom(8).hex())


def remove(path: str) -> None:
    with suppress(FileNotFoundError):
        os.unlink(path)


def replace_file(path: str, content: bytes, *, mode: int = 0o666, sharing: int = 0) -> None:
    temporary = f"{path}.{os.urandom(4).hex()}.tmp"
    try:
        write_synced(create(temporary, mode, sharing), content)
        os.replace(temporary, path)
    except BaseException:
        remove(temporary)
        raise


def write_document(path: str, version: int, fields: Mapping[str, object], sharing: int = 0) -> None:
    replace_file(path, json.dumps({"version": version, **fields}).encode() + b"\n", sharing=sharing)


def read_document(path: str, version: int) -> dict[str, Any]:
    """Empty if the file is missing or damaged: no object depends on any of our own files."""
    try:
        with open(path, "rb") as file:
            document = json.load(file)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    if not isinstance(document, dict) or not isinstance(document.get("version"), int):
        return {}
    if document["version"] > version:
        raise StorageError(f"{path} was written by a newer gitdelta; upgrade this one")
    return document


def read_option_file(path: str, option: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return as_utf8(file.read())
    except OSError as error:
        raise InvalidArgumentError(f"{option}: cannot read {path}: {error.strerror}") from None


def as_utf8(content: bytes) -> bytes:
    """Text with no byte order mark. PowerShell's > writes UTF-16."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace").encode()
    return content.removeprefix(codecs.BOM_UTF8)
