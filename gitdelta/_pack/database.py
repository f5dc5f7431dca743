"""A repository's objects, wherever they lie: packs, loose files and alternates.

Reading here, and not through git or libgit2, releases the GIL, inflates with libdeflate, writes a
large version once however long its chain is, and can never make a partial clone fetch.
"""

import codecs
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar
from weakref import WeakSet

from gitdelta._pack.format import KIND_NAMES, Hash
from gitdelta._pack.loose import loose_path, read_loose, read_loose_header, read_loose_start
from gitdelta._pack.reader import Pack, base_cache
from gitdelta._system.buffers import Bytes
from gitdelta._system.errors import CorruptError, NotFoundError

T = TypeVar("T")

# As in git.
_DEEPEST_ALTERNATE = 5
_ATTEMPTS = 4
_MOST_SIZES = 100_000


class Footprint(NamedTuple):
    disk_size: int
    is_delta: bool
    is_packed: bool
    """In a pack other than those that `git add` streams large files into."""


class ObjectDatabase:
    """Follows git's concurrent repacking as git's own readers do: on a miss it looks again."""

    def __init__(
        self,
        folder: str,
        hash: Hash,
        permit: Callable[[str], str] = str,
        alternates: Sequence[str] = (),
        loose_size: Callable[[str], int] = os.path.getsize,
    ) -> None:
        """Each path goes through `permit` before it is opened, which may raise to refuse it.
        `loose_size` gives the bytes that a loose file counts for."""
        self._permit, self._loose_size = permit, loose_size
        self.folder = folder
        self.pack_folder = os.path.join(folder, "pack")
        self.hash = hash
        found = (each for top in (folder, *alternates) for each in _with_alternates(top, permit, 0))
        self.folders = list(dict.fromkeys(found))
        self.packs: list[Pack] = []
        self._opened: WeakSet[Pack] = WeakSet()
        self._unreadable: CorruptError | None = None
        self._bases = base_cache()
        self._sizes: dict[bytes, int] = {}
        self.refresh()

    def refresh(self) -> None:
        known = {pack.stem: pack for pack in self.packs}
        packs = []
        self._unreadable = None
        for folder in self.folders:
            for stem in pack_stems(os.path.join(folder, "pack")):
                try:
                    packs.append(
                        known.get(stem)
                        or Pack(
                            self._permit(stem + ".pack"), self._permit(stem + ".idx"), self.hash
                        )
                    )
                except FileNotFoundError:
                    continue
                except CorruptError as error:
                    self._unreadable = error
        self.packs = sorted(packs, key=lambda pack: -pack.index.count)
        self._opened.update(packs)

    def close(self) -> None:
        """Unmaps every pack, whoever still refers to it: a deleted one keeps its room till then."""
        for pack in list(self._opened):
            pack.close()
        self.packs, self._unreadable = [], None
        self.forget_bases()

    def forget_bases(self) -> None:
        self._bases = base_cache()

    def is_local(self, pack: Pack) -> bool:
        return os.path.dirname(pack.path) == self.pack_folder

    def packed_copies(self, oid: bytes) -> Iterator[tuple[Pack, int]]:
        for pack in self.packs:
            if (offset := pack.index.find(oid)) is not None:
                yield pack, offset

    def _with_copy(
        self, oid: bytes, packed: Callable[[Pack, int], T], loose: Callable[[str], T]
    ) -> T | None:
        for _ in range(_ATTEMPTS):
            for pack in self.packs:
                try:
                    if (offset := pack.index.find(oid)) is not None:
                        return packed(pack, offset)
                except FileNotFoundError:
                    continue
            for folder in self.folders:
                try:
                    return loose(self._permit(loose_path(folder, oid)))
                except (FileNotFoundError, NotADirectoryError):
                    continue
            before = self.packs
            self.refresh()
            if set(self.packs) == set(before):
                break
        if self._unreadable:
            raise self._unreadable
        return None

    def size(self, oid: bytes) -> int | None:
        """None if the object is not here."""
        size = self._sizes.get(oid)
        if size is None:
            size = self._with_copy(oid, Pack.object_size, lambda path: read_loose_header(path)[1])
            if len(self._sizes) >= _MOST_SIZES:
                self._sizes.clear()
            if size is not None:
                self._sizes[oid] = size
        return size

    def kind(self, oid: bytes) -> int | None:
        return self._with_copy(
            oid,
            lambda pack, offset: pack.root(offset).kind,
            lambda path: read_loose_header(path)[0],
        )

    def footprint(self, oid: bytes) -> Footprint | None:
        return self._with_copy(
            oid, _packed_footprint, lambda path: Footprint(self._loose_size(path), False, False)
        )

    def loose_size(self, oid: bytes) -> int | None:
        """Of its loose file in this repository itself, if it has one."""
        try:
            return self._loose_size(loose_path(self.folder, oid))
        except FileNotFoundError:
            return None

    def first_bytes(self, oid: bytes, size: int = 32) -> bytes:
        """Enough of a whole object to tell its format, without reading the rest."""
        packed, loose = partial(Pack.first_bytes, size=size), partial(read_loose_start, size=size)
        return self._with_copy(oid, packed, loose) or b""

    def read(self, oid: bytes, kind: int) -> Bytes:
        """The content, checked against the id."""
        found = self._with_copy(
            oid, lambda pack, offset: pack.read(offset, self._bases), read_loose
        )
        if found is None:
            raise NotFoundError(f"object {oid.hex()} is not in {self.folder}")
        if self.hash.object_id(*found) != oid:
            raise CorruptError(
                f"object {oid.hex()} in {self.folder} is damaged: "
                "its content does not match its id; run 'git fsck'"
            )
        if found[0] != kind:
            raise NotFoundError(
                f"object {oid.hex()} is a {KIND_NAMES[found[0]].decode()}, "
                f"not a {KIND_NAMES[kind].decode()}"
            )
        return found[1]


def _packed_footprint(pack: Pack, offset: int) -> Footprint:
    is_delta = bool(pack.entry(offset).base)
    return Footprint(pack.disk_size(offset), is_delta, is_delta or not pack.is_streamed)


def pack_stems(folder: str) -> list[str]:
    try:
        names = sorted(os.listdir(folder))
    except (FileNotFoundError, NotADirectoryError):
        return []
    # A running `git repack` keeps its unfinished packs under names that start with a dot.
    return [
        os.path.join(folder, name.removesuffix(".idx"))
        for name in names
        if name.endswith(".idx") and not name.startswith(".")
    ]


def _with_alternates(folder: str, permit: Callable[[str], str], depth: int) -> Iterator[str]:
    yield permit(folder)
    if depth > _DEEPEST_ALTERNATE:
        return
    try:
        with open(permit(os.path.join(folder, "info", "alternates")), "rb") as file:
            lines = file.read().split(b"\n")
    except (FileNotFoundError, NotADirectoryError):
        return
    for line in lines:
        if len(line) > 1 and line[:1] == line[-1:] == b'"':
            line = codecs.escape_decode(line[1:-1])[0]
        if line and not line.startswith(b"#"):
            other = os.path.realpath(os.path.join(folder, os.fsdecode(line)))
            yield from _with_alternates(other, permit, depth + 1)
