"""The files of a tree whose paths are nearest to a new one: yesterday's, or the last number's."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from operator import itemgetter

from gitdelta._repo.trees import File, Trees

_NUMBER, _WORD = re.compile(rb"[0-9]+"), re.compile(rb"[0-9]+|[^0-9 ._/-]+")
# How many folders are followed at each level, and the most entries that are sorted by number.
_BEAM, _MOST_SORTED = 6, 20_000


class Namesakes:
    def __init__(self, trees: Trees, root: bytes) -> None:
        self._trees, self._root = trees, File(b"", root)
        self._listings: dict[File, tuple[_Entries, _Entries]] = {}
        self._similar: dict[bytes, list[tuple[int, File]]] = {b"": [(0, self._root)]}

    def of(self, path: bytes) -> list[File]:
        """The likeliest first: the same name in a similar folder, then the next names."""
        cut = path.rfind(b"/") + 1
        same, near = [], []
        for _, folder in self._similar_folders(path[:cut]):
            blobs = self._listing(folder)[0]
            if file := blobs.named(path[cut:]):
                same.append(file)
            else:
                near += blobs.around(path[cut:])
        return list(dict.fromkeys([*same[: _BEAM // 2], *near[:2], *same, *near]))

    def enclosing(self, prefix: bytes) -> Iterator[File]:
        """The folders on the way to `prefix` that the tree has, the widest first."""
        folder: File | None = self._root
        names = iter(prefix.split(b"/"))
        while folder:
            yield folder
            folder = self._listing(folder)[1].named(next(names, b"") + b"/")

    def _listing(self, folder: File) -> "tuple[_Entries, _Entries]":
        if folder not in self._listings:
            blobs, folders = self._trees.listing(folder.oid, folder.path)
            self._listings[folder] = _Entries(folder.path, blobs), _Entries(folder.path, folders)
        return self._listings[folder]

    def _similar_folders(self, prefix: bytes) -> list[tuple[int, File]]:
        """Each with how far it strays from `prefix`, the nearest first."""
        if prefix not in self._similar:
            outer = b""
            for name in prefix.split(b"/")[:-1]:
                inner = outer + name + b"/"
                if inner not in self._similar:
                    steps = (
                        s for at in self._similar[outer] for s in self._steps(*at, name + b"/")
                    )
                    nearest: dict[File, int] = {}
                    for detour, folder in sorted(steps, key=itemgetter(0)):
                        nearest.setdefault(folder, detour)
                    self._similar[inner] = [(d, f) for f, d in nearest.items()][:_BEAM]
                outer = inner
        return self._similar[prefix]

    def _steps(self, detour: int, folder: File, name: bytes) -> Iterator[tuple[int, File]]:
        inner = self._listing(folder)[1]
        same, is_numbered = inner.named(name), _NUMBER.search(name)
        # The day before the first of a month is the last of another.
        if detour and is_numbered and (last := inner.last_number()):
            yield detour, last
        if same:
            yield detour, same
        else:
            yield detour + 2, folder
        if is_numbered or not same:
            yield from ((detour + 1 + at, other) for at, other in enumerate(inner.around(name)))


class _Entries:
    """The blobs of one folder, or its folders, in git's order."""

    def __init__(self, prefix: bytes, files: list[File]) -> None:
        self._prefix, self._files = prefix, files

    def named(self, name: bytes) -> File | None:
        path = self._prefix + name
        at = bisect_left(self._files, (path,))
        return next((file for file in self._files[at : at + 1] if file.path == path), None)

    def around(self, name: bytes) -> list[File]:
        """Those just before it, then those just after. A date may start a name or end it."""
        if _NUMBER.search(name) and len(self._files) <= _MOST_SORTED:
            places = [
                (files, bisect_left(keys, key(name))) for key, keys, files in self._numeric_orders
            ]
        else:
            places = [(self._files, bisect_left(self._files, (self._prefix + name,)))]
        before = [files[at - 1] for files, at in places if at]
        after = [files[at] for files, at in places if at < len(files)]
        return list(dict.fromkeys(before + after))

    def last_number(self) -> File | None:
        files = self._numeric_orders[0][2] if len(self._files) <= _MOST_SORTED else self._files
        return next((file for file in files[:-9:-1] if _NUMBER.search(self._name(file))), None)

    def _name(self, file: File) -> bytes:
        return file.path[len(self._prefix) :]

    @cached_property
    def _numeric_orders(self) -> list[tuple[Callable[[bytes], bytes], list[bytes], list[File]]]:
        orders: list[tuple[Callable[[bytes], bytes], list[bytes], list[File]]] = []
        for key in (_from_first_word, _from_last_word):
            pairs = sorted(zip(map(key, map(self._name, self._files)), self._files, strict=True))
            orders.append((key, [pair[0] for pair in pairs], [pair[1] for pair in pairs]))
        return orders


@lru_cache(_MOST_SORTED)
def _from_first_word(name: bytes) -> bytes:
    """Sorts 9 before 10."""
    return _NUMBER.sub(lambda number: number[0].zfill(20), name)


@lru_cache(_MOST_SORTED)
def _from_last_word(name: bytes) -> bytes:
    return b" ".join(reversed(_WORD.findall(_from_first_word(name))))
