"""Reading and comparing trees. Equal subtrees are skipped by their ids."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from _gitdelta import pack as native
from _gitdelta.cache import Cache
from gitdelta._pack.database import ObjectDatabase
from gitdelta._pack.format import TREE
from gitdelta._system.errors import CorruptError

_Change = tuple[bytes, bool, bytes, bytes | None]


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
        self._recent: Cache[bytes, bytes] = Cache(8 << 20)

    def _content(self, tree: bytes) -> bytes:
        content = self._recent.get(tree)
        if content is None:
            content = bytes(self._objects.read(tree, TREE))
            self._recent.put(tree, content, len(content) + 200)
        return content

    def _changes(self, tree: bytes, old: bytes | None) -> list[_Change]:
        contents = self._content(tree), self._content(old) if old else b""
        try:
            return native.tree_changes(*contents, self._objects.hash.size)
        except ValueError:
            names = " or ".join(oid.hex() for oid in (tree, old) if oid)
            raise CorruptError(f"tree {names} is malformed; run 'git fsck'") from None

    def listing(self, tree: bytes, prefix: bytes) -> tuple[list[File], list[File]]:
        """The blobs and the subtrees directly in a tree. A subtree's path ends with a slash."""
        entries = self._changes(tree, None)
        return (
            [File(prefix + name, oid) for name, is_folder, oid, _ in entries if not is_folder],
            [File(prefix + name + b"/", oid) for name, is_folder, oid, _ in entries if is_folder],
        )

    def differences(self, tree: bytes, parents: Sequence[bytes]) -> Iterator[Difference]:
        """The blobs of `tree` that none of the trees `parents` has at the same path."""
        stack = [(b"", tree, parents)]
        while stack:
            prefix, tree, parents = stack.pop()
            if tree in parents:
                continue
            others = [{c[0]: c[3] for c in self._changes(tree, parent)} for parent in parents[1:]]
            for name, is_folder, oid, first in self._changes(tree, parents[0] if parents else None):
                before = [first] if first else []
                if others:
                    if not all(name in other for other in others):
                        continue
                    before += filter(None, (other[name] for other in others))
                if is_folder:
                    stack.append((prefix + name + b"/", oid, before))
                else:
                    yield Difference(prefix + name, oid, before[0] if before else None)
