"""Publishing verified packs and deleting the old copies: the only code that deletes objects.

docs/storage.md gives the steps, and why they are safe.
"""

import errno
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from gitdelta._pack.format import Hash
from gitdelta._pack.loose import loose_path
from gitdelta._pack.reader import Pack
from gitdelta._pack.refused_deltas import holds_refused_delta, needs_repair
from gitdelta._pack.table import PackTable
from gitdelta._pack.variants import variants
from gitdelta._pack.writer import StagedPack, add_reverse_index, stage_copy, write_file
from gitdelta._storage import listings
from gitdelta._storage.blockers import Blocker, find_blocker
from gitdelta._storage.journal import Journal, journal_path, write_journal
from gitdelta._storage.listings import MIDX, MakeMidx
from gitdelta._storage.locking import HeldFolder
from gitdelta._storage.markers import is_ours, place_keep
from gitdelta._storage.protection import Protections
from gitdelta._storage.state import State, write_state
from gitdelta._storage.verify import require_objects, verify_checksum, verify_replacement
from gitdelta._storage.withdrawal import Withdrawal
from gitdelta._system import files
from gitdelta._system.errors import StorageError
from gitdelta._system.files import temporary_path
from gitdelta._system.stop import Stop


class ConcurrentChangeError(StorageError):
    """Git repacked the objects that the work was planned on. Planning again will do."""


class NoBitmapError(StorageError):
    """Git would not write a bitmap for the new packs, so nothing was changed."""


def repacked() -> ConcurrentChangeError:
    return ConcurrentChangeError("git keeps repacking this repository; try again later")


def add_named(staged: dict[str, StagedPack], pack: StagedPack, held: HeldFolder, hash: Hash) -> str:
    """Adds the pack to `staged` under a name that is its checksum and that no pack has.

    An existing pack cannot be made safe with a .keep: a `git repack` that has seen it without one
    would leave its objects out of the new pack, and delete it all the same.
    """
    for variant in variants(pack, hash):
        name = f"pack-{variant.checksum.hex()}"
        if name not in staged and not _is_taken(held, name):
            staged[name] = variant
            return name
    raise StorageError(f"{held.packs} has the same pack many times over; run 'git gc'")


def _is_taken(held: HeldFolder, name: str) -> bool:
    return any(os.path.lexists(held.path(name, end)) for end in (".pack", ".idx", ".keep"))


def _youngest(paths: Iterable[str]) -> int:
    """The latest modification time of those that are there, in nanoseconds; 0 if none is."""
    times = [0]
    for path in paths:
        with suppress(FileNotFoundError):
            times.append(os.stat(path).st_mtime_ns)
    return max(times)


@dataclass
class Replacement:
    held: HeldFolder
    hash: Hash
    journal: Journal
    make_midx: MakeMidx
    _made: dict[tuple[str, ...], dict[str, bytes]] = field(default_factory=dict)

    def publish(self, staged: Mapping[str, StagedPack]) -> None:
        # First, since a published pack is never taken back, and the old ones could not go.
        if self.journal.under_bitmap and not self._bitmapped_midx(staged):
            raise NoBitmapError("git wrote no bitmap for the new packs, so nothing was changed")
        self._record(staged)
        self._put_in_place(staged)

    def _record(self, staged: Mapping[str, StagedPack]) -> None:
        held, journal = self.held, self.journal
        for name, pack in staged.items():
            journal.packs[name] = [os.path.basename(pack.path), os.path.basename(pack.index_path)]
            journal.extras[name] = list(pack.extras)
            journal.aged_as[name] = list(pack.aged_as or journal.retired)
        write_journal(held.state, journal, held.sharing)

    def _put_in_place(self, staged: Mapping[str, StagedPack]) -> None:
        held = self.held
        for name, pack in staged.items():
            if _is_taken(held, name):
                raise repacked()
            if age := _youngest(held.path(old, ".pack") for old in pack.aged_as):
                os.utime(pack.path, ns=(age, age))
            # Until the old copies are gone, git must not delete the new ones.
            place_keep(held.path(name, ".keep"), held.staging)
            os.rename(pack.path, held.path(name, ".pack"))
            for extension in pack.extras:
                os.rename(pack.path + extension, held.path(name, extension))
            os.rename(pack.index_path, held.path(name, ".idx"))

    def is_published(self) -> bool:
        return all(
            listings.has_pack(self.held.packs, name) and is_ours(self.held.path(name, ".keep"))
            for name in self.journal.packs
        )

    def _require_published(self) -> None:
        is_published = self.is_published()
        self.held.require_in_place()
        if not is_published:
            raise repacked()

    def verify_again(self) -> None:
        """For a replacement that another run published. Raises CorruptError."""
        held, journal = self.held, self.journal
        packs = [Pack.at(held.path(name), self.hash) for name in journal.packs]
        for pack in packs:
            pack.index.verify()
            verify_checksum(pack)
            # Release 0.2 verified less.
            if holds_refused_delta(pack):
                raise needs_repair(pack)
        left = [
            Pack.at(held.path(name), self.hash)
            for name in journal.retired
            if listings.has_pack(held.packs, name)
        ]
        require_objects(packs, left, [bytes.fromhex(oid) for oid in journal.loose])

    def finish(self) -> Blocker | None:
        """Deletes the old copies, or gives the rival that this must wait for."""
        held = self.held
        if rival := find_blocker(held.objects):
            return rival
        # A power cut must not undo the publishing and spare the deleting.
        files.sync_folder(held.packs)
        self._require_published()
        # These first, since on a full disk the rest needs some room.
        refusal = self._delete_loose()
        if not self.journal.retired:
            listings.update_info_packs(held.objects, (), held.sharing)
        elif rival := self._delete_packs():
            return rival
        write_state(held.state, State(**self.journal.state), held.sharing)
        files.remove(journal_path(held.state))
        if refusal:
            raise refusal
        return None

    def _delete_loose(self) -> OSError | None:
        """A file that we may not delete stays, and must not hold up every later write."""
        refusal = None
        for oid in map(bytes.fromhex, self.journal.loose):
            try:
                os.unlink(loose_path("", oid), dir_fd=self.held.objects_lock)
            except OSError as error:
                error.filename = loose_path(self.held.objects, oid)
                if error.errno in (errno.EACCES, errno.EPERM):
                    refusal = error
                elif error.errno != errno.ENOENT:
                    raise
        return refusal

    def _delete_packs(self) -> Blocker | None:
        held = self.held
        while True:
            while spent := self._indexed_with_old_packs():
                self._publish_again(spent)
            bitmapped = self._bitmapped_midx({}) if self._needs_bitmap() else {}
            midx = self._stage(bitmapped or self._plain_midx())
            # That may have taken long, and a git that has started meanwhile should not be tripped.
            if midx and (blocker := find_blocker(held.objects)):
                return blocker
            with Withdrawal(held) as withdrawal:
                if rival := withdrawal.lock():
                    return rival
                # From here no multi-pack-index can be put in place but by us.
                if self._indexed_with_old_packs():
                    continue
                if bitmapped and not self._needs_bitmap():
                    continue
                leaving = self._leaving(with_bitmap=bool(bitmapped))
                self._require_published()
                if bitmapped or self._indexed().intersection(leaving):
                    withdrawal.replace_midx(midx)
                listings.update_info_packs(held.objects, leaving, held.sharing)
                withdrawal.take(leaving)
                # Whatever has seen the old packs started before now, and so is found or has ended.
                if rival := find_blocker(held.objects):
                    return rival
                listings.remove_stale_indexes(held.packs)
                self._inherit_ages(withdrawal)
                self._require_published()
                withdrawal.commit()
                return None

    def _leaving(self, *, with_bitmap: bool) -> list[str]:
        protections, journal = Protections(self.held.packs), self.journal
        new_bitmap = with_bitmap or journal.new_bitmap
        return [name for name in journal.retired if not protections.of(name, new_bitmap)]

    def _needs_bitmap(self) -> bool:
        """Not if git has repacked since, or has begun an incremental index that ours would hide."""
        folder, journal = self.held.packs, self.journal
        return (
            bool(journal.under_bitmap)
            and all(listings.has_pack(folder, name) for name in journal.under_bitmap)
            and any(listings.has_pack(folder, name) for name in journal.retired)
            and not listings.chain_packs(folder)
        )

    def _indexed(self) -> set[str]:
        return listings.midx_packs(self.held.path(MIDX))

    def _indexed_with_old_packs(self) -> list[str]:
        """The new packs that a running git might never look in: it keeps the multi-pack-index that
        it has loaded, and where that leads to a deleted pack, it searches only those outside."""
        indexed = self._indexed()
        has_old = not indexed.isdisjoint(self._leaving(with_bitmap=self._needs_bitmap()))
        return [name for name in self.journal.packs if has_old and name in indexed]

    def _publish_again(self, names: Sequence[str]) -> None:
        """Replaces new packs with copies that no index has named."""
        held, journal = self.held, self.journal
        staged: dict[str, StagedPack] = {}
        for name in names:
            pack = Pack.at(held.path(name), self.hash)
            copy = stage_copy(pack, held.staging, held.mode_like([pack.path]))
            if os.path.exists(pack.stem + ".rev"):
                copy = add_reverse_index(copy, self.hash)
            ages = journal.aged_as.pop(name, ())
            new_name = add_named(staged, copy._replace(aged_as=(*ages, name)), held, self.hash)
            verify_replacement([staged[new_name]], [PackTable(pack)], (), self.hash, Stop())
            del journal.packs[name]
            journal.extras.pop(name, None)
            journal.retired.append(name)
            for listed in (journal.state["packs"], journal.under_bitmap):
                listed[:] = [new_name if each == name else each for each in listed]
        # The journal on disk can be finished until the copies are all there.
        self._put_in_place(staged)
        files.sync_folder(held.packs)
        self._record(staged)
        for name in names:
            files.remove(held.path(name, ".keep"))

    def _plain_midx(self) -> dict[str, bytes]:
        """One to take the place of a multi-pack-index that names a pack which is to go."""
        journal = self.journal
        indexed, leaving = self._indexed(), self._leaving(with_bitmap=False)
        if indexed.isdisjoint(leaving):
            return {}
        # Our packs change at each commit, and would have the index written again each time.
        lasting = indexed.union(journal.packs).difference(leaving, journal.state["packs"])
        # If this fails the index goes, which only speeds git up.
        return self._midx(lasting or journal.packs, {}, with_bitmap=False)

    def _bitmapped_midx(self, staged: Mapping[str, StagedPack]) -> dict[str, bytes]:
        names = tuple(self.journal.under_bitmap)
        if names not in self._made:
            self._made = {names: self._midx(names, staged, with_bitmap=True)}
        return self._made[names]

    def _midx(
        self, names: Iterable[str], staged: Mapping[str, StagedPack], *, with_bitmap: bool
    ) -> dict[str, bytes]:
        """Empty if git fails."""
        packs = {
            name: (staged[name].path, staged[name].index_path)
            if name in staged
            else (self.held.path(name, ".pack"), self.held.path(name, ".idx"))
            for name in names
        }
        try:
            return self.make_midx(packs, with_bitmap)
        except (StorageError, OSError):
            return {}

    def _stage(self, contents: Mapping[str, bytes]) -> dict[str, str]:
        held = self.held
        like = [held.path(MIDX), *(held.path(name, ".idx") for name in self.journal.packs)]
        paths = {name: temporary_path(held.staging) for name in contents}
        for name, path in paths.items():
            write_file(path, contents[name], held.mode_like(like))
        return paths

    def _inherit_ages(self, withdrawal: Withdrawal) -> None:
        """In place of writing an object that it has already, git makes its pack young again."""
        for name, old_packs in self.journal.aged_as.items():
            path = self.held.path(name, ".pack")
            age = _youngest(withdrawal.path(old + ".pack") for old in old_packs)
            if age > os.stat(path).st_mtime_ns:
                # Only its owner can, and the write may have been another user's.
                with suppress(PermissionError):
                    os.utime(path, ns=(age, age))
