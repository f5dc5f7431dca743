"""Reading the objects of an inventory, from several threads."""

from collections.abc import Hashable
from typing import cast

from _gitdelta.cache import Cache
from gitdelta._jobs.repack.inventory import LOOSE, Inventory
from gitdelta._pack.loose import read_loose
from gitdelta._pack.reader import BaseCache
from gitdelta._system.buffers import Bytes
from gitdelta._system.errors import CorruptError


class Contents:
    def __init__(self, inventory: Inventory, memory: int) -> None:
        self._inventory = inventory
        self._cache: Cache[Hashable, tuple[int, Bytes]] = Cache(memory)

    def __getitem__(self, at: int) -> Bytes:
        inventory = self._inventory
        source = inventory.sources.item(at)
        if source == LOOSE:
            key: Hashable = at
        else:
            key = pack, offset = inventory.tables[source].pack, inventory.offsets.item(at)
        found = self._cache.get(key)
        if found is None:
            if source == LOOSE:
                found = read_loose(inventory.loose_path(at))
            else:
                found = pack.read(offset, cast(BaseCache, self._cache))
            self._cache.put(key, found, len(found[1]) + 400)
        return found[1]

    def checked(self, at: int) -> Bytes:
        inventory, content = self._inventory, self[at]
        if inventory.hash.object_id(inventory.kinds.item(at), content) != inventory.oid(at):
            raise CorruptError(
                f"object {inventory.oid(at).hex()} in {inventory.folder} is damaged: "
                "its content does not match its id; nothing was deleted; run 'git fsck'"
            )
        return content
