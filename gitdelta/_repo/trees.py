"""Reading and comparing trees. Equal subtrees are skipped by their ids."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gitdelta._cache import Cache
from gitdelta._pack.database import ObjectDatabase
from gitdelta._pack.format import TREE

_FILE_TYPE, _FOLDER, _SUBMODULE = 0o170000, 0o040000, 0o160000


class File(NamedTuple):
    path: bytes
    oid: bytes


class Difference(NamedTuple):
    path: bytes
    oid: bytes
    before: bytes | None
    """The blob of the first parent that has one at this path."""


class Trees:
    """Methods raise NotFoundError where a partial clone lacks a tree."""

    def __init__(self, objects: ObjectDatabase) -> None:
        self._objects = objects
        self._id_size = objects.hash.size
        self._entry = re.compile(rb"([0-7]+ [^\0]*)\0(.{%d})" % self._id_size, re.DOTALL)
        self._parsed: Cache[bytes, dict[bytes, bytes]] = Cache(100_000)

    def _entries(self, tree: bytes) -> dict[bytes, bytes]:
        """Object ids by b"<mode> <name>"."""
        entries = self._parsed.get(tree)
        if entries is None:
            entries = dict(self._entry.findall(bytes(self._objects.read(tree, TREE))))
            self._parsed.put(tree, entries, len(entries) + 5)
        return entries

    def listing(self, tree: bytes, prefix: bytes) -> tuple[list[File], list[File]]:
        """The blobs and the subtrees directly in a tree. A subtree's path ends with a slash."""
        blobs, folders = [], []
        for key, oid in self._entries(tree).items():
            kind, name = _split(key)
            if kind == _FOLDER:
                folders.append(File(prefix + name + b"/", oid))
            elif kind != _SUBMODULE:
                blobs.append(File(prefix + name, oid))
        return blobs, folders

    def differences(self, tree: bytes, parents: Sequence[bytes]) -> Iterator[Difference]:
        """The blobs of `tree` that none of the trees `parents` has at the same path."""
        stack = [(b"", tree, parents)]
        while stack:
            prefix, tree, parents = stack.pop()
            if tree in parents:
                continue
            olds = [self._entries(parent) for parent in parents]
            first = olds[0] if olds else {}
            for key, oid in self._entries(tree).items():
                if first.get(key) == oid:
                    continue
                kind, name = _split(key)
                if kind == _SUBMODULE:
                    continue
                before = [found for old in olds if (found := _same_name(old, key, kind, name))]
                if kind == _FOLDER:
                    stack.append((prefix + name + b"/", oid, before))
                elif oid not in before:
                    yield Difference(prefix + name, oid, before[0] if before else None)


def _split(key: bytes) -> tuple[int, bytes]:
    mode, _, name = key.partition(b" ")
    return int(mode, 8) & _FILE_TYPE, name


def _same_name(entries: dict[bytes, bytes], key: bytes, kind: int, name: bytes) -> bytes | None:
    """The entry of that name if it is of the same sort, a folder or a blob, in whatever mode."""
    if key in entries:
        return entries[key]
    modes = (
        (b"40000", b"040000") if kind == _FOLDER else (b"100644", b"100755", b"120000", b"100664")
    )
    return next(
        (entries[other] for mode in modes if (other := mode + b" " + name) in entries), None
    )
