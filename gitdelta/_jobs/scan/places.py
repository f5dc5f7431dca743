"""Where the versions of a scan lie now, and what that allows."""

from contextlib import suppress

from gitdelta._jobs.scan.versions import Version
from gitdelta._pack.reader import Pack, base_cache
from gitdelta._repo.repository import Repository
from gitdelta._storage.protection import Protection, Protections
from gitdelta._storage.state import read_state
from gitdelta._system.buffers import Bytes

# By what a zlib header says of its stream.
_LEVELS = {0: 1, 2: 6}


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
        for pack in (pack for pack in objects.packs if pack.index.version == 1):
            self._protection[pack] = self._protection[pack] or Protection.OLD_INDEX
        self._bases = base_cache()
        self._is_precious = repo.settings.precious_objects
        self._has_protected = any(self._protection.values()) or len(objects.folders) > 1
        names = read_state(repo.location.state_folder).repacked
        self._repacked = {pack for pack in objects.packs if pack.name in names}

    def pack(self, version: Version) -> Pack | None:
        """None for a loose one."""
        return next(self._objects.packed_copies(version.oid), (None,))[0]

    def base_content(self, version: Version) -> Bytes | None:
        """Of the object that it is stored against, if any."""
        for pack, offset in self._objects.packed_copies(version.oid):
            # Git may have repacked meanwhile.
            with suppress(FileNotFoundError):
                base = pack.entry(offset).base
                return pack.read(base, self._bases)[1] if base else None
        return None

    def zlib_level(self, version: Version) -> int | None:
        """At which git compressed it, if it is whole and that was one of git's defaults."""
        if version.is_delta:
            return None
        for pack, offset in self._objects.packed_copies(version.oid):
            with suppress(FileNotFoundError):
                return _LEVELS.get(pack.data[pack.entry(offset).data + 1] >> 6)
        return 1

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
