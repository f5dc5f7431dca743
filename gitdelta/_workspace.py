"""What a job runs with: a way to be stopped, its threads, and what earlier jobs left warm."""

from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field

from _gitdelta.cache import Cache
from gitdelta._buffers import Bytes
from gitdelta._comparison import Comparison
from gitdelta._pack.format import BLOB
from gitdelta._policy import Outcome
from gitdelta._repo.confine import Roots
from gitdelta._repo.repository import Repository
from gitdelta._stop import Stop

_CACHE_SIZE = 512 << 20
_WORTH_A_LOOK = 1 << 20


class Warm:
    """Keyed by object id, so it is shared between repositories and can never be stale."""

    def __init__(self, limit: int | None = None) -> None:
        limit = _CACHE_SIZE if limit is None else limit
        results = limit // 16
        self.blobs: Cache[tuple[bytes, Roots], Bytes] = Cache(limit - 2 * results, 32 << 20)
        self.outcomes: Cache[Hashable, Outcome] = Cache(results, 16 << 20)
        self.comparisons: Cache[Hashable, Comparison] = Cache(results, 4 << 20)

    @property
    def weight(self) -> int:
        return self.blobs.weight + self.outcomes.weight + self.comparisons.weight


@dataclass
class Workspace:
    stop: Stop = field(default_factory=Stop)
    warm: Warm = field(default_factory=Warm)
    cores: Callable[[int], AbstractContextManager[int | None]] = lambda size: nullcontext()
    """Entered to read and compare so many bytes; gives the number of threads that it may use."""

    def blob(self, repo: Repository, oid: bytes, size: int, path: bytes | None = None) -> Bytes:
        """`size` must come from `repo`, which shows that the blob is there. `path` is where
        the work tree may have it too."""
        content = self.warm.blobs.get((oid, repo.roots))
        if content is None:
            self.stop.check()
            self.warm.blobs.make_room(size)
            if path and size >= _WORTH_A_LOOK:
                content = repo.checked_out(path, oid, size)
            content = content or repo.objects.read(oid, BLOB)
            self.warm.blobs.put((oid, repo.roots), content, size + 200)
        return content
