"""Putting a compressed loose file in the place of an uncompressed one, by one rename.

docs/packs.md says why that is safe.
"""

import os
import stat
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from gitdelta._pack.format import GIT_LEVEL, GIT_LOOSE_LEVEL, Hash
from gitdelta._pack.loose import loose_path, stream_loose
from gitdelta._storage.locking import HeldFolder
from gitdelta._system import files
from gitdelta._system.errors import CorruptError
from gitdelta._system.stop import Stop

# So many files, or bytes, are renamed after one look for blockers.
_BATCH_FILES, _BATCH_BYTES = 128, 32 << 20


class _Staged(NamedTuple):
    temporary: str
    path: str
    saved: int


@dataclass
class Recompression:
    held: HeldFolder
    hash: Hash
    big_size: int
    """Git compresses a larger file as it does a pack."""
    wait_for_blockers: Callable[[], None]
    stop: Stop
    saved: int = 0
    damaged: list[str] = field(default_factory=list)

    def run(self, oids: Sequence[bytes]) -> None:
        folder, batch = self._staging(), []
        for oid in oids:
            path = loose_path(self.held.objects, oid)
            try:
                batch.append(self._stage(oid, path, files.temporary_path(folder)))
            except FileNotFoundError:
                self.held.require_in_place()
            except CorruptError:
                self.damaged.append(path)
            if len(batch) >= _BATCH_FILES or sum(each.saved for each in batch) >= _BATCH_BYTES:
                self._put_in_place(batch)
                batch = []
        self._put_in_place(batch)

    def _staging(self) -> str:
        """The packs may lie on another disk than the loose objects."""
        held = self.held
        for folder in (held.staging, held.state):
            if os.stat(folder).st_dev == os.fstat(held.objects_lock).st_dev:
                return folder
        files.make_folder(folder := os.path.join(held.objects, "info"), held.sharing)
        return folder

    def _stage(self, oid: bytes, path: str, temporary: str) -> _Staged:
        old = os.stat(path)
        packer = zlib.compressobj(GIT_LEVEL if old.st_size > self.big_size else GIT_LOOSE_LEVEL)
        with open(files.create(temporary, 0o400), "wb") as file:
            # Whoever could read the old file can read this one.
            with suppress(PermissionError):
                os.fchown(file.fileno(), -1 if os.geteuid() else old.st_uid, old.st_gid)
            os.fchmod(file.fileno(), stat.S_IMODE(old.st_mode) & 0o666)
            for piece in stream_loose(path):
                self.stop.check()
                file.write(packer.compress(piece))
            file.write(packer.flush())
            file.flush()
            files.sync(file.fileno())
            size = file.tell()
        digest = self.hash.new()
        for piece in stream_loose(temporary):
            self.stop.check()
            digest.update(piece)
        if digest.digest() != oid:
            raise CorruptError(path)
        return _Staged(temporary, path, old.st_size - size)

    def _put_in_place(self, batch: Sequence[_Staged]) -> None:
        if not batch:
            return
        self.wait_for_blockers()
        self.held.require_in_place()
        for temporary, path, saved in batch:
            # Git may have packed or pruned it meanwhile.
            if saved > 0 and os.path.exists(path):
                # Git makes an object young in place of writing it again, and may just have done so.
                os.utime(temporary)
                with suppress(FileNotFoundError):
                    os.rename(temporary, path)
                    self.saved += saved
            files.remove(temporary)
