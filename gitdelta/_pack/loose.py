"""Reading loose objects."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress

from gitdelta._pack.format import (
    ESTIMATED_ABOVE,
    KIND_NAMES,
    SAMPLES,
    Hash,
    damaged,
    estimate_compressed,
    inflate,
    inflate_as_git,
    inflate_start,
)
from gitdelta._pack.mapping import chunks, map_file
from gitdelta._system.buffers import Bytes

_KINDS = {name: kind for kind, name in KIND_NAMES.items()}
_LONGEST_HEADER = 32


def loose_path(folder: str, oid: bytes) -> str:
    name = oid.hex()
    return os.path.join(folder, name[:2], name[2:])


def loose_files(folder: str, hash: Hash, since: int = 0) -> Iterator[tuple[bytes, int]]:
    """The id and file size of each that came at the time `since`, in nanoseconds, or later.

    Git may remove one, or its folder, meanwhile.
    """
    is_id = re.compile("[0-9a-f]" * 2 * hash.size).fullmatch
    for start in sorted(name for name in os.listdir(folder) if len(name) == 2):
        with suppress(FileNotFoundError):
            if os.stat(os.path.join(folder, start)).st_ctime_ns < since:
                continue
            for entry in list(os.scandir(os.path.join(folder, start))):
                with suppress(FileNotFoundError):
                    if is_id(start + entry.name) and entry.stat().st_ctime_ns >= since:
                        yield bytes.fromhex(start + entry.name), entry.stat().st_size


def read_loose_header(path: str) -> tuple[int, int]:
    """The kind and size."""
    try:
        return _header(memoryview(map_file(path)))[:2]
    except ValueError as error:
        raise damaged(path, error) from None


def read_loose_start(path: str, size: int) -> bytes:
    try:
        start = inflate_start(memoryview(map_file(path)), _LONGEST_HEADER + size)
        return start.partition(b"\0")[2][:size]
    except ValueError as error:
        raise damaged(path, error) from None


def read_loose(path: str) -> tuple[int, Bytes]:
    """The kind and content. The caller checks them against the object's id."""
    try:
        stream = memoryview(map_file(path))
        kind, size, start = _header(stream)
        return kind, memoryview(inflate(stream, start + size))[start:]
    except ValueError as error:
        raise damaged(path, error) from None


def stream_loose(path: str) -> Iterator[bytes]:
    """The header and the content, in pieces, read as strictly as git does."""
    try:
        mapped = map_file(path)
        _, size, start = _header(memoryview(mapped))
        yield from inflate_as_git(chunks(mapped, 0, len(mapped)), start + size)
    except ValueError as error:
        raise damaged(path, error) from None


def compressed_size(path: str, samples: int = SAMPLES) -> int:
    """The file's size had git compressed it: from samples, for a large one that git did not."""
    try:
        raw = memoryview(map_file(path))
        # Bits 1 and 2 give the first block's type, which is 0 for one that is stored as it is.
        if len(raw) < 3 or raw[2] & 6 or _header(raw)[1] > len(raw):
            return len(raw)
        # The frames of stored blocks make no difference to a large one.
        content = raw if len(raw) > ESTIMATED_ABOVE else b"".join(stream_loose(path))
        return min(len(raw), estimate_compressed(content, samples))
    except ValueError:
        return os.path.getsize(path)


def _header(stream: Bytes) -> tuple[int, int, int]:
    header, end, _ = inflate_start(stream, _LONGEST_HEADER).partition(b"\0")
    name, _, size = header.partition(b" ")
    if not end or name not in _KINDS or not size.isdigit():
        raise ValueError("its header is malformed")
    return _KINDS[name], int(size), len(header) + 1
