"""Reading loose objects."""

import os

from gitdelta._buffers import Bytes
from gitdelta._pack.format import KIND_NAMES, damaged, inflate, inflate_start
from gitdelta._pack.mapping import map_file

_KINDS = {name: kind for kind, name in KIND_NAMES.items()}
_LONGEST_HEADER = 32


def loose_path(folder: str, oid: bytes) -> str:
    name = oid.hex()
    return os.path.join(folder, name[:2], name[2:])


def read_loose_header(path: str) -> tuple[int, int]:
    """The kind and size."""
    try:
        return _header(memoryview(map_file(path)))[:2]
    except ValueError as error:
        raise damaged(path, error) from None


def read_loose_start(path: str) -> bytes:
    try:
        return inflate_start(memoryview(map_file(path)), 2 * _LONGEST_HEADER).partition(b"\0")[2]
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


def _header(stream: Bytes) -> tuple[int, int, int]:
    header, end, _ = inflate_start(stream, _LONGEST_HEADER).partition(b"\0")
    name, _, size = header.partition(b" ")
    if not end or name not in _KINDS or not size.isdigit():
        raise ValueError("its header is malformed")
    return _KINDS[name], int(size), len(header) + 1
