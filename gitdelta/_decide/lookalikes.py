"""Finding files by their content, within a budget for reading it."""

from collections.abc import Iterable, Sequence

from _gitdelta import delta as native
from gitdelta._decide.by_size import Sized
from gitdelta._decide.workspace import Workspace
from gitdelta._edits.delta import MAX_SIZE
from gitdelta._repo.repository import Repository

# A pool may hold so many times the files and bytes that are sought in it, beyond its allowance.
_SHARE, _FILES_ALLOWED, _MOST_FILES = 2, 1000, 30_000
_FOUND = 4


class Lookalikes:
    """A pool of the first `candidates`. Each counts as read, whether or not its sketch is warm."""

    def __init__(
        self,
        repo: Repository,
        workspace: Workspace,
        candidates: Iterable[Sized],
        sought: Sequence[int],
        bytes_allowed: int,
    ) -> None:
        room = bytes_allowed + _SHARE * sum(sought)
        most = min(_FILES_ALLOWED + _SHARE * len(sought), _MOST_FILES)
        pool: dict[bytes, Sized] = {}
        for other in candidates:
            if other.file.oid not in pool and other.size <= MAX_SIZE:
                if (room := room - other.size) < 0 or len(pool) == most:
                    break
                pool[other.file.oid] = other
        self._pool = list(pool.values())
        self._sketches = b"".join(
            workspace.sketch(repo, other.file.oid, other.size) for other in self._pool
        )

    def __len__(self) -> int:
        return len(self._pool)

    def of(self, sketch: bytes) -> list[Sized]:
        """The most alike first, and of equals the earlier candidate."""
        return [self._pool[at] for at in native.most_resembling(sketch, self._sketches, _FOUND)]
