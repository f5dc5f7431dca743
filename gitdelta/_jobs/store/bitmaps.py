"""Taking families out from under a bitmap.

A pack's own bitmap needs all that its commits reach in that pack, so a family could only grow by
having all of it written again. A multi-pack bitmap takes its place: it covers the same objects, and
a later version then costs its family's pack and the index.
"""

import os
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

from gitdelta._pack.reader import Pack
from gitdelta._repo.repository import Repository
from gitdelta._repo.writing import can_use_midx_bitmap
from gitdelta._storage.listings import bitmapped_packs, chain_packs
from gitdelta._storage.protection import Protection
from gitdelta._storage.storage import Storage

# Writing a bitmap takes about as long as copying so many times the bytes of the packs' indexes.
_INDEX_COST = 8


class Bitmaps:
    def __init__(self, repo: Repository, storage: Storage, unsplit: Collection[str] = ()) -> None:
        """The packs named in `unsplit` stay, if they are under a bitmap."""
        self._repo, self._storage, self._unsplit = repo, storage, unsplit
        self._under_midx = bitmapped_packs(storage.objects.pack_folder)

    @cached_property
    def _is_renewable(self) -> bool:
        return not chain_packs(self._repo.objects.pack_folder) and can_use_midx_bitmap(self._repo)

    def covers(self, pack: Pack) -> bool:
        return pack.name in self._under_midx or os.path.exists(pack.stem + ".bitmap")

    def protection(self, pack: Pack) -> Protection | None:
        renews = self.covers(pack) and pack.name not in self._unsplit and self._is_renewable
        return self._storage.protection(pack, new_bitmap=renews)

    def rewrite_cost(self, pack: Pack) -> int:
        """In bytes copied."""
        if not self.covers(pack):
            return pack.size
        covered = filter(self.covers, self._storage.objects.packs)
        return pack.size + _INDEX_COST * sum(each.index.size for each in covered)

    def to_cover(self, retired: Iterable[Pack], sources: Mapping[str, set[Pack]]) -> set[str]:
        """The packs of the new bitmap, if one is needed. `sources` says where each new pack's
        objects were. Any other pack may have a commit without all that it reaches."""
        leaving = set(filter(self.covers, retired))
        if not leaving:
            return set()
        heirs = {name for name, packs in sources.items() if packs & leaving}
        return heirs | (self._under_midx - {pack.name for pack in leaving})
