"""Finding the file that an added one was renamed or copied from, with or without edits."""

import posixpath
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cache
from operator import itemgetter
from typing import NamedTuple

from _gitdelta import delta as native
from _gitdelta.cache import Cache
from gitdelta._delta import MAX_SIZE, encode
from gitdelta._repo.repository import Repository
from gitdelta._repo.trees import File, Trees
from gitdelta._workspace import Workspace

# Copies are looked for in the widest folder around the new file that has no more files than this.
MOST_FILES = 20_000
# How many files of the nearest sizes are compared, among the deleted and among the rest.
_NEAREST_GONE, _NEAREST_KEPT = 32, 8
_LEAST_RESEMBLANCE = 0.08


class Sized(NamedTuple):
    size: int
    file: File


class Origins:
    """The answer depends only on the commit and its first parent, never on what is cached."""

    def __init__(self, repo: Repository, trees: Trees, workspace: Workspace) -> None:
        self._repo, self._trees, self._workspace = repo, trees, workspace
        self._counts: Cache[bytes, int] = Cache(100_000)
        self._sketches: Cache[bytes, bytes] = Cache(20_000)
        self._inventories: Cache[File, list[Sized]] = Cache(20 * MOST_FILES)

    def search(self, parent: bytes, gone: list[File]) -> Callable[[File, int | None], File | None]:
        """A search among `gone`, the files that the commit deletes, and the tree `parent`."""
        same_content = _group(gone, lambda file: file.oid)
        same_name = _group(gone, lambda file: posixpath.basename(file.path))
        deleted = set(gone)

        @cache
        def gone_by_size() -> list[Sized]:
            return sorted(self._with_sizes(gone))

        def find(new: File, size: int | None) -> File | None:
            name = posixpath.basename(new.path)
            if exact := same_content.get(new.oid):
                return min(exact, key=lambda file: posixpath.basename(file.path) != name)
            if size is None:
                return None
            kept = self._inventory(self._widest_folder(parent, new.path))
            start = bisect_left(kept, size, key=itemgetter(0))
            for other in kept[start : bisect_left(kept, size + 1, key=itemgetter(0))]:
                if other.file.oid == new.oid:
                    return other.file
            if size > MAX_SIZE:
                return None
            candidates = [
                *self._with_sizes(same_name.get(name, [])[:_NEAREST_GONE]),
                *_nearest(gone_by_size(), size, _NEAREST_GONE, 4),
                *_nearest(kept, size, _NEAREST_KEPT, 1.25),
                *self._with_sizes(self._named_alike(parent, new.path)),
            ]
            return self._most_alike(Sized(size, new), candidates, deleted)

        return find

    def _most_alike(self, new: Sized, candidates: list[Sized], deleted: set[File]) -> File | None:
        usable = [
            c
            for c in candidates
            if c.size <= min(MAX_SIZE, 4 * new.size) and new.size <= 4 * c.size
        ]
        if not usable:
            return None
        sketch = self._sketch(new)
        scores = {other: native.resemblance(sketch, self._sketch(other)) for other in usable}
        best = max(scores, key=lambda other: scores[other] + 0.1 * (other.file in deleted))
        if scores[best] < _LEAST_RESEMBLANCE:
            return None
        # Sketches of text over few letters all look alike, so a delta has the last word. Files
        # that merely share a licence header are not copies, hence the stricter limit for those.
        limit = new.size * 2 // 3 if best.file in deleted else new.size // 3
        base = self._workspace.blob(self._repo, best.file.oid, best.size)
        target = self._workspace.blob(self._repo, new.file.oid, new.size)
        return best.file if encode(base, target, limit, self._workspace.stop) else None

    def _sketch(self, sized: Sized) -> bytes:
        sketch = self._sketches.get(sized.file.oid)
        if sketch is None:
            sketch = native.sketch(self._workspace.blob(self._repo, sized.file.oid, sized.size))
            self._sketches.put(sized.file.oid, sketch, 1)
        return sketch

    def _with_sizes(self, files: list[File]) -> Iterator[Sized]:
        for file in files:
            if size := self._repo.objects.size(file.oid):
                yield Sized(size, file)

    def _count(self, tree: bytes) -> int:
        """Of the files below, or any number above MOST_FILES."""
        count = self._counts.get(tree)
        if count is None:
            blobs, folders = self._trees.listing(tree, b"")
            count = len(blobs)
            for folder in folders:
                count += self._count(folder.oid) if count <= MOST_FILES else 0
            self._counts.put(tree, count, 1)
        return count

    def _folders_around(self, tree: bytes, path: bytes) -> Iterator[File]:
        folder: File | None = File(b"", tree)
        while folder:
            yield folder
            inner = self._trees.listing(folder.oid, folder.path)[1]
            folder = next((other for other in inner if path.startswith(other.path)), None)

    def _widest_folder(self, tree: bytes, path: bytes) -> File | None:
        folders = self._folders_around(tree, path)
        return next((folder for folder in folders if self._count(folder.oid) <= MOST_FILES), None)

    def _named_alike(self, tree: bytes, path: bytes) -> list[File]:
        """The neighbours by name, for series such as dump-2024-05.sql whose sizes are all close."""
        *_, folder = self._folders_around(tree, path)
        blobs = self._trees.listing(folder.oid, folder.path)[0]
        at = bisect_left(blobs, path, key=itemgetter(0))
        return blobs[max(0, at - 1) : at + 1]

    def _inventory(self, folder: File | None) -> list[Sized]:
        """The files below, by size."""
        if folder is None:
            return []
        inventory = self._inventories.get(folder)
        if inventory is None:
            self._workspace.stop.check()
            blobs, folders = self._trees.listing(folder.oid, folder.path)
            inventory = list(self._with_sizes(blobs))
            for inner in folders:
                inventory += self._inventory(inner)
            inventory.sort(key=itemgetter(0))
            self._inventories.put(folder, inventory, len(inventory) + 5)
        return inventory


def _group(files: list[File], key: Callable[[File], bytes]) -> dict[bytes, list[File]]:
    groups: dict[bytes, list[File]] = {}
    for file in files:
        groups.setdefault(key(file), []).append(file)
    return groups


def _nearest(by_size: list[Sized], size: int, count: int, ratio: float) -> list[Sized]:
    at = bisect_left(by_size, size, key=itemgetter(0))
    near = [
        s
        for s in by_size[max(0, at - count) : at + count]
        if size / ratio <= s.size <= size * ratio
    ]
    return sorted(near, key=lambda other: abs(other.size - size))[:count]
