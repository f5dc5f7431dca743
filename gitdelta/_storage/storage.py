"""One repository's objects, for a job that replaces some."""

import errno
import os
import time
from collections.abc import Callable, Collection, Container, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from typing import TypeVar

import numpy as np

from gitdelta._pack.database import ObjectDatabase
from gitdelta._pack.reader import Pack
from gitdelta._pack.table import PackTable
from gitdelta._pack.writer import PackWriter, StagedPack, add_reverse_index
from gitdelta._storage.blockers import Blocker, find_blocker
from gitdelta._storage.journal import Journal, journal_path, read_journal
from gitdelta._storage.listings import MakeMidx, remove_stale_indexes
from gitdelta._storage.locking import HeldFolder, hold_objects, hold_state, require_in_place
from gitdelta._storage.markers import withdrawal_leftovers
from gitdelta._storage.protection import Protection, Protections
from gitdelta._storage.recompression import Recompression
from gitdelta._storage.replacement import ConcurrentChangeError, Replacement, add_named, repacked
from gitdelta._storage.state import State, read_state
from gitdelta._storage.verify import Cached, VerifyResources, verify_replacement
from gitdelta._storage.withdrawal import Withdrawal
from gitdelta._system import files
from gitdelta._system.errors import CorruptError, StorageError
from gitdelta._system.stop import Stop

T = TypeVar("T")

# The seconds that one attempt at a write spends waiting for blockers.
_PATIENCE = 15


class BusyError(StorageError):
    """Something else is at work in the repository. The same call will do once it has ended."""

    def __init__(self, blocker: Blocker) -> None:
        advice = "try again when it has ended" if blocker.pid else "if none does, delete that file"
        super().__init__(f"waiting for {blocker}; no object was lost; {advice}")


def replanning(attempts: int, attempt: Callable[[], T]) -> T:
    """Calls `attempt` again after a ConcurrentChangeError, up to `attempts` times in all."""
    for _ in range(attempts - 1):
        with suppress(ConcurrentChangeError):
            return attempt()
    return attempt()


class Storage:
    """The objects of one repository, and gitdelta's notes on them in `state_folder`."""

    def __init__(
        self,
        objects: ObjectDatabase,
        state_folder: str,
        sharing: int,
        make_midx: MakeMidx,
        stop: Stop,
        patience: float | None = None,
    ) -> None:
        self.objects = objects
        self._state_folder = state_folder
        self._sharing, self._make_midx, self._stop = sharing, make_midx, stop
        self._patience = _PATIENCE if patience is None else patience
        self._look()

    def _look(self) -> None:
        self.objects.refresh()
        self.state = read_state(self._state_folder)
        self._protections = Protections(self.objects.pack_folder)

    def protection(self, pack: Pack, *, new_bitmap: bool = False) -> Protection | None:
        """Why the pack must stay as it is, if it must.

        With `new_bitmap`, its replacement is to bring a bitmap in place of the present one.
        """
        if not self.objects.is_local(pack):
            return Protection.ALTERNATE
        if protection := self._protections.of(pack.name, new_bitmap):
            return protection
        return Protection.OLD_INDEX if pack.index.version == 1 else None

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Excludes other gitdelta writers, and finishes what the last one left. Git never waits.

        Raises BusyError if that cannot be finished yet. The methods below need this.
        """
        objects, state, sharing = self.objects.folder, self._state_folder, self._sharing
        try:
            with hold_objects(objects, self._stop) as objects_lock:
                # A plan made while git repacks would be out of date at once.
                self._wait(lambda: find_blocker(objects))
                require_in_place(objects, objects_lock)
                with hold_state(state, sharing, self._stop) as state_lock:
                    self._held = HeldFolder(objects, state, sharing, objects_lock, state_lock)
                    try:
                        self._recover()
                        self._look()
                        yield
                    finally:
                        self._tidy()
        except OSError as error:
            if error.errno == errno.ENOMEM:
                raise
            raise _explain(error, self.objects.pack_folder) from error

    def _wait(self, attempt: Callable[[], Blocker | None]) -> Blocker | None:
        """Repeats `attempt` while it gives a blocker, and gives the last if patience runs out."""
        pause = 0.01
        while (blocker := attempt()) and self._patience > 0:
            start = time.monotonic()
            time.sleep(pause := min(2 * pause, 0.2))
            self._stop.check()
            self._patience -= time.monotonic() - start
        return blocker

    def _wait_for_blockers(self) -> None:
        if blocker := self._wait(lambda: find_blocker(self.objects.folder)):
            raise BusyError(blocker)

    @property
    def staging(self) -> str:
        """The folder for new packs and scratch files."""
        return self._held.staging

    def writer(self, count: int, like: Sequence[str]) -> PackWriter:
        return PackWriter(self.staging, self.objects.hash, count, self.mode_like(like), self._stop)

    def mode_like(self, like: Sequence[str]) -> int:
        return files.mode_like(like, self._sharing)

    def add_named(self, staged: dict[str, StagedPack], pack: StagedPack) -> str:
        return add_named(staged, pack, self._held, self.objects.hash)

    def replace(
        self,
        staged: dict[str, StagedPack],
        retired: Sequence[PackTable],
        loose: Collection[bytes],
        state: State,
        resources: VerifyResources | None = None,
        *,
        under_bitmap: Collection[str] = (),
        cached: Cached | None = None,
    ) -> Blocker | None:
        """Verifies and publishes `staged`, then deletes `retired` and the `loose` files.

        If a blocker outlasts our patience, gives it, and leaves the deleting to the next writer.
        Packs under a bitmap can go if `under_bitmap` names the packs for a new one, which must hold
        all that their commits reach. Raises NoBitmapError if git does not write it.
        """
        packs = list(staged.values())
        verify_replacement(packs, retired, loose, self.objects.hash, self._stop, resources, cached)
        self._wait(lambda: find_blocker(self.objects.folder))
        if not all(os.path.exists(table.pack.path) for table in retired):
            raise repacked()
        journal = Journal(
            packs={},
            retired=[table.pack.name for table in retired],
            loose=[oid.hex() for oid in loose],
            state=asdict(state),
            under_bitmap=sorted(under_bitmap),
        )
        replacement = self._replacement(journal)
        replacement.publish(staged)
        blocker = self._wait(replacement.finish)
        self._tidy()
        self._look()
        return blocker

    def rewrite(self, table: PackTable, afresh: Container[int]) -> int:
        """Writes one pack again, as `PackWriter.copy` does. Gives the bytes saved."""
        with self.writer(len(table.ids), [table.pack.path]) as writer:
            writer.copy(table, np.arange(len(table.ids)), afresh)
            new = writer.finish()
        self.exchange(table, new)
        return table.pack.size + table.pack.index.size - new.size

    def exchange(self, table: PackTable, new: StagedPack) -> None:
        """Gives `new` the place and the age of one pack. Raises BusyError."""
        pack, staged = table.pack, dict[str, StagedPack]()
        if os.path.exists(pack.stem + ".rev"):
            new = add_reverse_index(new, pack.hash)
        name = self.add_named(staged, new._replace(aged_as=(pack.name,)))
        ours = [name if each == pack.name else each for each in self.state.packs]
        if blocker := self.replace(staged, [table], (), replace(self.state, packs=ours)):
            raise BusyError(blocker)

    def recompress(self, oids: Sequence[bytes], big_size: int) -> tuple[int, list[str]]:
        """Compresses loose files in place. Gives the bytes saved, and the damaged files."""
        wait = self._wait_for_blockers
        job = Recompression(self._held, self.objects.hash, big_size, wait, self._stop)
        job.run(oids)
        return job.saved, job.damaged

    def _replacement(self, journal: Journal) -> Replacement:
        return Replacement(self._held, self.objects.hash, journal, self._make_midx)

    def _recover(self) -> None:
        if (replacement := self._tidy()) is None:
            return
        self._wait_for_blockers()
        try:
            replacement.verify_again()
        except (FileNotFoundError, CorruptError):
            files.remove(journal_path(self._state_folder))
        else:
            if blocker := self._wait(replacement.finish):
                raise BusyError(blocker)
        self._tidy()

    def _tidy(self) -> Replacement | None:
        """Clears away all but a published replacement whose old copies remain, and gives that."""
        held = self._held
        held.require_in_place()
        if withdrawal_leftovers(held.packs):
            Withdrawal(held).undo()
        # Before any .keep goes, since such an index can have git delete the pack.
        remove_stale_indexes(held.packs)
        journal = read_journal(held.state)
        if journal and (replacement := self._replacement(journal)).is_published():
            held.sweep(journal.packs)
            return replacement
        files.remove(journal_path(held.state))
        held.sweep(())
        return None


def _explain(error: OSError, folder: str) -> StorageError:
    if isinstance(error, FileNotFoundError):
        return ConcurrentChangeError(f"{error.filename} vanished while in use; try again later")
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        advice = "free some space"
    elif error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        advice = "make it writable"
    else:
        advice = "check the disk"
    path = error.filename2 or error.filename
    place = os.path.dirname(path) if isinstance(path, str) else folder
    return StorageError(
        f"cannot write in {place}: {error.strerror}; no object was lost; {advice} and try again"
    )
