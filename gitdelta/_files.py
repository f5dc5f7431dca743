"""Writing files so that a crash leaves the old one or the new one, with the right permissions."""

import json
import os
import stat
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from gitdelta._errors import InvalidArgumentError, StorageError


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


def share(path: str, sharing: int) -> None:
    status = os.stat(path)
    mode = stat.S_IMODE(status.st_mode)
    wanted = shared_mode(mode, sharing, folder=stat.S_ISDIR(status.st_mode))
    if wanted != mode and status.st_uid == os.geteuid():
        os.chmod(path, wanted)


def make_folder(path: str, sharing: int = 0) -> None:
    os.makedirs(path, exist_ok=True)
    share(path, sharing)


def sync_folder(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def remove(path: str) -> None:
    with suppress(FileNotFoundError):
        os.unlink(path)


def replace_file(path: str, content: bytes, *, mode: int = 0o666, sharing: int = 0) -> None:
    temporary = f"{path}.{os.urandom(4).hex()}.tmp"
    try:
        with open(os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        share(temporary, sharing)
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
            return file.read()
    except OSError as error:
        raise InvalidArgumentError(f"{option}: cannot read {path}: {error.strerror}") from None
