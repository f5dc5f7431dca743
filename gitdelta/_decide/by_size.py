"""Files in order of size: those of a folder, and those near a given size."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

from _gitdelta.cache import Cache
from gitdelta._pack.database import ObjectDatabase
from gitdelta._repo.trees import File, Trees
from gitdelta._system.stop import Stop

# The most files of one folder, and of all folders together, whose sizes one commit looks up.
MOST_FILES, _MOST_IN_ALL = 20_000, 60_000


class Sized(NamedTuple):
    size: int
    file: File


class Inventories:
    def __init__(self, objects: ObjectDatabase, trees: Trees, stop: Stop) -> None:
        self._objects, self._trees, self._stop = objects, trees, stop
        self._counts: Cache[bytes, int] = Cache(100_000)
        self._inventories: Cache[File, list[Sized]] = Cache(20 * MOST_FILES)

    def with_sizes(self, files: Iterable[File]) -> Iterator[Sized]:
        for file in files:
            if size := self._objects.size(file.oid):
                yield Sized(size, file)

    def widest(self, choices: Mapping[bytes, Sequence[File]]) -> dict[bytes, File | None]:
        """For each key, the first of its folders that is small enough."""
        limit = MOST_FILES
        while True:
            chosen = {
                key: next((folder for folder in folders if self._count(folder.oid) <= limit), None)
                for key, folders in choices.items()
            }
            if sum(self._count(each.oid) for each in set(chosen.values()) if each) <= _MOST_IN_ALL:
                return chosen
            limit //= 2

    def of(self, folder: File | None) -> list[Sized]:
        """The files below, by size."""
        if folder is None:
            return []
        inventory = self._inventories.get(folder)
        if inventory is None:
            self._stop.check()
            blobs, folders = self._trees.listing(folder.oid, folder.path)
            inventory = list(self.with_sizes(blobs))
            for inner in folders:
                inventory += self.of(inner)
            inventory.sort(key=itemgetter(0))
            self._inventories.put(folder, inventory, len(inventory) + 5)
        return inventory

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


def between(by_size: list[Sized], least: float, most: float) -> list[Sized]:
    return by_size[_place(by_size, least) : _place(by_size, int(most) + 1)]


def nearest(by_size: list[Sized], size: int, count: int, ratio: float) -> list[Sized]:
    at = _place(by_size, size)
    near = between(by_size[max(0, at - count) : at + count], size / ratio, size * ratio)
    return sorted(near, key=lambda other: abs(other.size - size))[:count]


def near_any(by_size: list[Sized], sizes: Sequence[int], ratio: float) -> list[Sized]:
    """Those within `ratio` of one of the ascending `sizes`, the nearest first."""

    def gap(other: Sized) -> float:
        at = bisect_left(sizes, other.size)
        return min(abs(size - other.size) / size for size in sizes[max(0, at - 1) : at + 1])

    found: list[Sized] = []
    covered = 0
    for size in sizes:
        found += between(by_size, max(covered + 1, size / ratio), size * ratio)
        covered = int(size * ratio)
    return sorted(found, key=gap)


def _place(by_size: list[Sized], size: float) -> int:
    return bisect_left(by_size, size, key=itemgetter(0))
