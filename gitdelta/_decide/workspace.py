"""What a job runs with: a way to be stopped, its threads, and what earlier jobs left warm."""

from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field

from _gitdelta import delta as native
from _gitdelta.cache import Cache
from gitdelta._decide.half import Delta
from gitdelta._decide.policy import Outcome
from gitdelta._edits.comparison import Comparison
from gitdelta._pack.format import BLOB
from gitdelta._repo.confine import Roots
from gitdelta._repo.repository import Repository
from gitdelta._system import address_space
from gitdelta._system.buffers import Bytes
from gitdelta._system.stop import Stop

CACHE_SIZE = 512 << 20
_WORTH_A_LOOK = 1 << 20

Progress = Callable[[str, int, int | None], None]
"""Takes a step's label, the count done, and the total if that is known."""


class WarmCaches:
    """Keyed by object id, so it is shared between repositories and can never be stale."""

    def __init__(self, limit: int | None = None) -> None:
        limit = min(CACHE_SIZE, address_space.room() // 2) if limit is None else limit
        results = limit // 16
        self.blobs: Cache[tuple[bytes, Roots], Bytes] = Cache(
            limit - 2 * results - results // 2, 32 << 20
        )
        self.outcomes: Cache[Hashable, Outcome] = Cache(results, 16 << 20)
        self.comparisons: Cache[Hashable, Comparison] = Cache(results, 4 << 20)
        self.sketches: Cache[tuple[bytes, Roots], bytes] = Cache(results // 2)

    def clear(self) -> None:
        for cache in (self.blobs, self.outcomes, self.comparisons):
            cache.clear()

    @property
    def weight(self) -> int:
        return sum(c.weight for c in (self.blobs, self.outcomes, self.comparisons, self.sketches))


@dataclass
class Workspace:
    stop: Stop = field(default_factory=Stop)
    warm: WarmCaches = field(default_factory=WarmCaches)
    cores: Callable[[int], AbstractContextManager[int | None]] = lambda size: nullcontext()
    """Entered to read and compare so many bytes; gives the number of threads that it may use."""
    last_delta: dict[tuple[bytes, bytes], Delta] = field(default_factory=dict)
    """By its base and target: the one that chose an added file's origin, kept for the decision."""
    progress: Progress = lambda step, done, total: None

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

    def sketch(self, repo: Repository, oid: bytes, size: int) -> bytes:
        sketch = self.warm.sketches.get((oid, repo.roots))
        if sketch is None:
            sketch = native.sketch(self.blob(repo, oid, size))
            self.warm.sketches.put((oid, repo.roots), sketch, len(sketch) + 250)
        return sketch
