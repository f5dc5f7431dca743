"""What keeps `store` from rewriting a pack, and so from deleting a copy of a blob."""

import os
from collections.abc import Container
from functools import cache

from gitdelta._jobs.store.bitmaps import Bitmaps
from gitdelta._pack.database import ObjectDatabase
from gitdelta._pack.loose import loose_path
from gitdelta._pack.reader import Pack
from gitdelta._storage.protection import Protection

# Automatic work rewrites no pack that is out of proportion to the file.
_ALWAYS_AFFORDABLE, _AFFORDABLE_RATIO = 64 << 20, 1000


class Obstacles:
    def __init__(
        self,
        objects: ObjectDatabase,
        bitmaps: Bitmaps,
        limit_rewrites: bool,
        rewritten: Container[Pack] = (),
    ) -> None:
        """The packs in `rewritten`, which may grow, are to be written again in any case."""
        self._objects, self._limit_rewrites, self._rewritten = objects, limit_rewrites, rewritten
        self.protection, self._rewrite_cost = cache(bitmaps.protection), cache(bitmaps.rewrite_cost)

    def to_rewriting(self, size: int, pack: Pack) -> Protection | None:
        """For the sake of a file of that size."""
        affordable = max(_ALWAYS_AFFORDABLE, _AFFORDABLE_RATIO * size)
        is_limited = self._limit_rewrites and pack not in self._rewritten
        if is_limited and self._rewrite_cost(pack) > affordable:
            return self.protection(pack) or Protection.TOO_LARGE
        return self.protection(pack)

    def to_deleting(self, oid: bytes, size: int) -> Protection | None:
        """Where the blob has a copy that cannot be deleted, if it has one."""
        packs = [pack for pack, _ in self._objects.packed_copies(oid)]
        if not packs and not self._is_loose(oid):
            return Protection.ALTERNATE
        return next(filter(None, (self.to_rewriting(size, pack) for pack in packs)), None)

    def must_be_copied(self, base: bytes, size: int) -> bool:
        """Whether none of its copies can move into a pack with a delta on it."""
        packs = (pack for pack, _ in self._objects.packed_copies(base))
        return not self._is_loose(base) and all(self.to_rewriting(size, pack) for pack in packs)

    def _is_loose(self, oid: bytes) -> bool:
        return os.path.exists(loose_path(self._objects.folder, oid))
