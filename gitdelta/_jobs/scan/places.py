"""Where the versions of a scan lie now, and what that allows."""

from gitdelta._jobs.scan.versions import Version
from gitdelta._pack.reader import Pack
from gitdelta._repo.repository import Repository
from gitdelta._storage.protection import Protection, Protections
from gitdelta._storage.state import read_state


class Places:
    def __init__(self, repo: Repository) -> None:
        self._objects = objects = repo.objects
        protections, renews_bitmap = Protections(objects.pack_folder), repo.has_whole_history()
        self._protection = {
            pack: protections.of(pack.name, renews_bitmap and len(objects.folders) == 1)
            if objects.is_local(pack)
            else Protection.ALTERNATE
            for pack in objects.packs
        }
        self._is_precious = repo.settings.precious_objects
        self._has_protected = any(self._protection.values()) or len(objects.folders) > 1
        names = read_state(repo.location.state_folder).repacked
        self._repacked = {pack for pack in objects.packs if pack.name in names}

    def pack(self, version: Version) -> Pack | None:
        """None for a loose one."""
        return next(self._objects.packed_copies(version.oid), (None,))[0]

    def protection(self, version: Version) -> Protection | None:
        if not self._has_protected:
            return None
        if packs := [pack for pack, _ in self._objects.packed_copies(version.oid)]:
            # Of a blob in two packs, the copy that stays is the one that counts.
            return next(filter(None, map(self._protection.get, packs)), None)
        return Protection.ALTERNATE if self._objects.loose_size(version.oid) is None else None

    def is_protected(self, version: Version) -> bool:
        return self._is_precious or self.protection(version) is not None

    def is_repacked(self, version: Version) -> bool:
        """It is as `repack` left it, so another would gain nothing."""
        return bool(self._repacked) and self.pack(version) in self._repacked
