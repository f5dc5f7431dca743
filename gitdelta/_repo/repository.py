"""An open repository: its place, settings, objects and attributes."""

import os
from collections.abc import Mapping, Sequence
from functools import partial

from gitdelta._pack.database import ObjectDatabase
from gitdelta._pack.format import HASHES
from gitdelta._repo.attributes import AttributeReader
from gitdelta._repo.confine import Roots, confine, confine_repository
from gitdelta._repo.location import Location
from gitdelta._settings import Value


class Repository:
    """For one job on one thread. Use it in a `with`, which ends its git processes."""

    def __init__(
        self, location: Location, config: Mapping[str, Value] | None = None, roots: Roots = None
    ) -> None:
        """`config` overrides the repository's. With `roots`, nothing outside them is read."""
        confine_repository(location, roots)
        self.location, self.roots = location, roots
        self.settings = location.read_settings(config or {})
        self.hash = HASHES[location.hash_name]
        self.objects = ObjectDatabase(location.objects, self.hash, partial(confine, roots=roots))
        self.attributes = AttributeReader(location)

    def __enter__(self) -> "Repository":
        return self

    def __exit__(self, *exception: object) -> None:
        self.attributes.close()

    def write_midx(self, packs: Sequence[str]) -> None:
        names = os.fsencode("".join(f"{name}.idx\n" for name in packs))
        self.location.git("multi-pack-index", "write", "--stdin-packs", stdin=names)

    def lacks_objects(self) -> bool:
        """Whether it is a shallow or a partial clone."""
        marks = [pack.stem + ".promisor" for pack in self.objects.packs]
        return any(map(os.path.exists, [os.path.join(self.location.common_dir, "shallow"), *marks]))
