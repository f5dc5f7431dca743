"""The only code that deletes objects. docs/storage.md says what a crash leaves after each step."""

import errno
import fcntl
import glob
import os
import re
import shutil
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from typing import Any, TypeVar

from gitdelta import _files as files
from gitdelta._errors import CorruptError, StorageError
from gitdelta._pack.database import ObjectDatabase
from gitdelta._pack.listings import MIDX, midx_packs, pinned_by_midx, update_info_packs
from gitdelta._pack.loose import loose_path
from gitdelta._pack.reader import Pack
from gitdelta._pack.state import State, read_state, write_state
from gitdelta._pack.table import PackTable
from gitdelta._pack.verify import Means, require_objects, verify_checksum, verify_replacement
from gitdelta._pack.writer import TEMPORARY_PREFIX, PackWriter, StagedPack
from gitdelta._stop import Stop

T = TypeVar("T")

JOURNAL_VERSION = 1
_KEEP_NOTE = b"gitdelta is publishing this pack\n"
_EXTRAS = (".rev", ".bitmap")
_PROTECTIONS = {
    ".keep": "a kept pack",
    ".promisor": "a promisor pack",
    ".bitmap": "a pack with a bitmap",
    ".mtimes": "a cruft pack",
}


class ConcurrentChangeError(StorageError):
    """Git repacked the objects that the work was planned on. Planning again will do."""


def replanning(attempts: int, attempt: Callable[[], T]) -> T:
    """Calls `attempt` again after a ConcurrentChangeError, up to `attempts` times in all."""
    for _ in range(attempts - 1):
        with suppress(ConcurrentChangeError):
            return attempt()
    return attempt()


@dataclass
class _Journal:
    """A verified replacement, with all that is needed to finish it after a crash."""

    packs: dict[str, list[str]]
    """Each new pack's name, and the temporary names of its two files."""
    retired: list[str]
    loose: list[str]
    state: dict[str, Any]
    midx: list[str] = field(default_factory=list)
    """What the multi-pack-index is to name afterwards, if it names a retired pack."""
    extras: dict[str, list[str]] = field(default_factory=dict)
    aged_as: dict[str, list[str]] = field(default_factory=dict)
    """Both by a new pack's name, as in `StagedPack`."""

    @property
    def new_bitmap(self) -> bool:
        return any(".bitmap" in extensions for extensions in self.extras.values())


class Storage:
    """The objects of one repository, and gitdelta's notes on them in `state_folder`."""

    def __init__(
        self,
        objects: ObjectDatabase,
        state_folder: str,
        sharing: int,
        write_midx: Callable[[Sequence[str]], None],
        stop: Stop,
    ) -> None:
        self.objects = objects
        self._folder = objects.pack_folder
        self._state_folder = state_folder
        self._journal_path = os.path.join(state_folder, "journal.json")
        self._sharing, self._write_midx, self._stop = sharing, write_midx, stop
        self._look()

    def _look(self) -> None:
        self.objects.refresh()
        self.state = read_state(self._state_folder)
        self._pinned = pinned_by_midx(self._folder)

    def protection(self, pack: Pack, *, new_bitmap: bool = False) -> str | None:
        """Why the pack must stay as it is, in words that follow "is in".

        With `new_bitmap`, its replacement is to bring a bitmap in place of the present one.
        """
        if not self.objects.is_local(pack):
            return "an alternate"
        if words := self._hold_on(pack.name, self._pinned, new_bitmap):
            return words
        return "a pack with a version 1 index" if pack.index.version == 1 else None

    def _hold_on(self, name: str, pinned: Collection[str], new_bitmap: bool) -> str | None:
        for extension, words in _PROTECTIONS.items():
            if os.path.exists(self._path(name, extension)) and not (
                new_bitmap and extension == ".bitmap"
            ):
                return words
        if name in pinned and (not new_bitmap or os.path.exists(self._path(MIDX, ".d"))):
            return "a pack under a multi-pack bitmap or an incremental multi-pack-index"
        return None

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Excludes other gitdelta writers, and clears what a failed one left. Git never waits."""
        try:
            files.make_folder(self._state_folder, self._sharing)
            files.make_folder(self._folder, self._sharing)
            path = os.path.join(self._state_folder, "lock")
            with open(path, "ab") as lock:
                files.share(path, self._sharing)
                self._acquire(lock.fileno())
                self._recover()
                self._look()
                try:
                    yield
                finally:
                    if not os.path.exists(self._journal_path):
                        self._sweep()
        except OSError as error:
            raise _explain(error, self._folder) from error

    def _acquire(self, descriptor: int) -> None:
        while True:
            try:
                return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self._stop.check()
                time.sleep(0.02)

    def writer(self, count: int, like: Sequence[str]) -> PackWriter:
        return PackWriter(self._folder, self.objects.hash, count, self.mode_like(like), self._stop)

    def mode_like(self, like: Sequence[str]) -> int:
        """Whoever could read the files `like` can read the new pack, whatever our umask is."""
        mode = 0o400
        for path in like:
            with suppress(FileNotFoundError):
                mode |= os.stat(path).st_mode & 0o444
        return files.shared_mode(mode, self._sharing)

    def name_for(self, pack: StagedPack, taken: Collection[str]) -> str:
        """A name that no pack has: a running `git repack` deletes the names that it first saw."""
        digest = pack.checksum
        while (name := f"pack-{digest.hex()}") in taken or os.path.exists(
            self._path(name, ".pack")
        ):
            digest = self.objects.hash.new(digest).digest()
        return name

    def replace(
        self,
        staged: dict[str, StagedPack],
        retired: Sequence[PackTable],
        loose: Collection[bytes],
        state: State,
        means: Means | None = None,
    ) -> None:
        """Verifies and publishes `staged`, then deletes `retired` and the `loose` files."""
        packs = list(staged.values())
        verify_replacement(packs, retired, loose, self.objects.hash, self._stop, means)
        if not all(os.path.exists(table.pack.path) for table in retired):
            raise ConcurrentChangeError("git keeps repacking this repository; try again later")
        journal = _Journal(
            {
                name: [os.path.basename(pack.path), os.path.basename(pack.index_path)]
                for name, pack in staged.items()
            },
            [table.pack.name for table in retired],
            [oid.hex() for oid in loose],
            asdict(state),
            extras={name: list(pack.extras) for name, pack in staged.items() if pack.extras},
            aged_as={name: list(pack.aged_as) for name, pack in staged.items() if pack.aged_as},
        )
        indexed = midx_packs(self._path(MIDX))
        if indexed.intersection(journal.retired):
            # Our packs change at each commit, and would have the index written again each time.
            lasting = indexed.difference(journal.retired) | (set(staged) - set(state.packs))
            journal.midx = sorted(lasting or staged)
        files.write_document(self._journal_path, JOURNAL_VERSION, asdict(journal), self._sharing)
        files.sync_folder(self._state_folder)
        self._publish(journal)
        self._retire(journal)
        self._close(journal)
        self._look()

    def _path(self, name: str, extension: str = "") -> str:
        return os.path.join(self._folder, name + extension)

    def _publish(self, journal: _Journal) -> None:
        for name, (pack, index) in journal.packs.items():
            if os.path.exists(self._path(name, ".idx")):
                continue
            # Until the old copies are gone, no `git repack` may delete the new ones.
            files.replace_file(self._path(pack, "_keep"), _KEEP_NOTE, sharing=self._sharing)
            os.rename(self._path(pack, "_keep"), self._path(name, ".keep"))
            if not os.path.exists(self._path(name, ".pack")):
                self._inherit_age(self._path(pack), journal.aged_as.get(name, ()))
                os.rename(self._path(pack), self._path(name, ".pack"))
            for extension in journal.extras.get(name, ()):
                if not os.path.exists(self._path(name, extension)):
                    os.rename(self._path(pack, extension), self._path(name, extension))
            os.rename(self._path(index), self._path(name, ".idx"))
        files.sync_folder(self._folder)

    def _inherit_age(self, path: str, packs: Sequence[str], at_least: int = 0) -> None:
        """Makes the file as young as the youngest of `packs` that is still there."""
        times = []
        for name in packs:
            with suppress(FileNotFoundError):
                times.append(os.stat(self._path(name, ".pack")).st_mtime_ns)
        if times and max(times) > at_least:
            os.utime(path, ns=(max(times), max(times)))

    def _retire(self, journal: _Journal) -> None:
        pinned = pinned_by_midx(self._folder)
        leaving = [n for n in journal.retired if not self._hold_on(n, pinned, journal.new_bitmap)]
        for name, packs in journal.aged_as.items():
            # In place of writing an object that it has already, git makes its pack young again.
            path = self._path(name, ".pack")
            self._inherit_age(path, packs, os.stat(path).st_mtime_ns)
        update_info_packs(self.objects.folder, leaving, self._sharing)
        if midx_packs(self._path(MIDX)).intersection(leaving):
            for path in [*glob.glob(glob.escape(self._path(MIDX)) + "-*"), self._path(MIDX)]:
                files.remove(path)
        for name in leaving:
            for extension in (".idx", *_EXTRAS, ".pack"):
                files.remove(self._path(name, extension))
        for oid in journal.loose:
            files.remove(loose_path(self.objects.folder, bytes.fromhex(oid)))
        write_state(self._state_folder, State(**journal.state), self._sharing)

    def _close(self, journal: _Journal) -> None:
        present = [name for name in journal.midx if os.path.exists(self._path(name, ".idx"))]
        if present and not os.path.exists(self._path(MIDX)):
            # The index only speeds git up, and a `git repack` may take its packs meanwhile.
            with suppress(StorageError):
                self._write_midx(present)
        files.remove(self._journal_path)
        self._sweep()

    def _holds_keep(self, name: str) -> bool:
        try:
            with open(self._path(name, ".keep"), "rb") as file:
                return file.read() == _KEEP_NOTE
        except (FileNotFoundError, PermissionError):
            return False

    def _recover(self) -> None:
        """Never removes a published pack: since the crash, `git gc` may have come to rely on it."""
        if journal := _read_journal(self._journal_path):
            published = [n for n in journal.packs if os.path.exists(self._path(n, ".idx"))]
            if published and all(map(self._holds_keep, published)):
                with suppress(FileNotFoundError, CorruptError):
                    self._publish(journal)
                    self._verify_again(journal)
                    self._retire(journal)
            self._close(journal)
        else:
            files.remove(self._journal_path)
            self._sweep()

    def _verify_again(self, journal: _Journal) -> None:
        hash = self.objects.hash
        packs = [Pack.at(self._path(name), hash) for name in journal.packs]
        for pack in packs:
            pack.index.verify()
            verify_checksum(pack)
        left = [
            Pack.at(self._path(name), hash)
            for name in journal.retired
            if os.path.exists(self._path(name, ".idx"))
        ]
        require_objects(packs, left, [bytes.fromhex(oid) for oid in journal.loose])

    def _sweep(self) -> None:
        for name in os.listdir(self._folder):
            if name.startswith(TEMPORARY_PREFIX) and os.path.isdir(self._path(name)):
                # A git that outlived a killed run may still be writing there.
                shutil.rmtree(self._path(name), ignore_errors=True)
            elif name.startswith(TEMPORARY_PREFIX):
                files.remove(self._path(name))
            elif name.endswith(".keep") and self._holds_keep(stem := name.removesuffix(".keep")):
                if not os.path.exists(self._path(stem, ".idx")):
                    for extension in (*_EXTRAS, ".pack"):
                        files.remove(self._path(stem, extension))
                files.remove(self._path(name))
        info = os.path.join(self.objects.folder, "info")
        for folder, starts in ((self._state_folder, ("journal.", "state.")), (info, ("packs.",))):
            for name in os.listdir(folder) if os.path.isdir(folder) else ():
                if name.startswith(starts) and name.endswith(".tmp"):
                    files.remove(os.path.join(folder, name))


def _read_journal(path: str) -> _Journal | None:
    """None if it is damaged. Its names are acted on, so none may lead out of the pack folder."""
    document = files.read_document(path, JOURNAL_VERSION)
    document.pop("version", None)
    try:
        journal = _Journal(**document)
        State(**journal.state)
        lists = (journal.packs, journal.extras, journal.aged_as)
        names = [name for each in lists for key, names in each.items() for name in (key, *names)]
        names += [*journal.retired, *journal.midx]
        is_sound = (
            bool(journal.packs)
            and all(len(pair) == 2 for pair in journal.packs.values())
            and all(name.strip(".") and not {"/", "\0"}.intersection(name) for name in names)
            and all(re.fullmatch("[0-9a-f]{40}|[0-9a-f]{64}", oid) for oid in journal.loose)
        )
    except (AttributeError, TypeError):
        return None
    return journal if is_sound else None


def _explain(error: OSError, folder: str) -> StorageError:
    if isinstance(error, FileNotFoundError):
        return ConcurrentChangeError(f"{error.filename} vanished while in use; try again later")
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        advice = "free some space"
    elif error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        advice = "make it writable"
    else:
        advice = "check the disk"
    place = os.path.dirname(error.filename) if isinstance(error.filename, str) else folder
    return StorageError(
        f"cannot write in {place}: {error.strerror}; no object was lost; {advice} and try again"
    )
