"""An open repository: its place, settings, objects and attributes."""

import os
import traceback
from collections.abc import Mapping
from functools import partial

from gitdelta._pack.database import ObjectDatabase
from gitdelta._pack.format import BLOB, HASHES
from gitdelta._pack.loose import compressed_size
from gitdelta._repo.attributes import AttributeReader
from gitdelta._repo.confine import Roots, confine, confine_repository
from gitdelta._repo.location import Location
from gitdelta._repo.marks import owes_compression
from gitdelta._repo.settings import Value
from gitdelta._system.buffers import large_buffer


class Repository:
    """For one job on one thread. Leaving its `with` ends its git processes and unmaps its packs."""

    def __init__(
        self, location: Location, config: Mapping[str, Value] | None = None, roots: Roots = None
    ) -> None:
        """`config` overrides the repository's. With `roots`, nothing outside them is read."""
        confine_repository(location, roots)
        self.location, self.roots = location, roots
        self.settings = location.read_settings(config or {})
        self.hash = HASHES[location.hash_name]
        permit = partial(confine, roots=roots)
        # So that no saving is claimed that plain compression would have made.
        is_owed = owes_compression(location, self.settings)
        loose_size = compressed_size if is_owed else os.path.getsize
        self.objects = ObjectDatabase(
            location.objects, self.hash, permit, location.alternates, loose_size
        )
        self.attributes = AttributeReader(location, lambda oid: self.objects.size(oid) is not None)

    def __enter__(self) -> "Repository":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        _clear_frames(error)
        self.objects.close()
        self.attributes.close()

    def gaps(self) -> tuple[bytes, list[str]] | None:
        """For a shallow or partial clone, something that changes whenever it fetches more."""
        promised = sorted(
            p.name for p in self.objects.packs if os.path.exists(p.stem + ".promisor")
        )
        try:
            with open(os.path.join(self.location.common_dir, "shallow"), "rb") as file:
                return file.read(), promised
        except FileNotFoundError:
            return (b"", promised) if promised else None

    def grafts(self) -> bytes | None:
        try:
            with open(os.path.join(self.location.common_dir, "info", "grafts"), "rb") as file:
                return file.read()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def has_whole_history(self) -> bool:
        """It is not shallow, partial or grafted."""
        return self.gaps() is None and self.grafts() is None

    def checked_out(self, path: bytes, oid: bytes, size: int) -> memoryview | None:
        """The work tree's file, if its content has that id: reading it beats inflating the blob."""
        if self.location.work_tree is None or self.roots is not None:
            return None
        name = os.path.join(os.fsencode(self.location.work_tree), path)
        try:
            if os.lstat(name).st_size != size:
                return None
            with open(os.open(name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
                content = memoryview(large_buffer(size))
                file.readinto(content)
        except OSError:
            return None
        return content if self.hash.object_id(BLOB, content) == oid else None


def _clear_frames(error: BaseException | None) -> None:
    """An error may be kept long after its job, and its frames' variables hold views of packs."""
    pending, seen = [error], set()
    while pending:
        if (error := pending.pop()) is not None and id(error) not in seen:
            seen.add(id(error))
            traceback.clear_frames(error.__traceback__)
            pending += (error.__cause__, error.__context__)
