"""From commits, or the index, to pairs of blobs: each new version with its earlier one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from _gitdelta.cache import Cache
from gitdelta._decide.renames import Origins, Search
from gitdelta._decide.workspace import Workspace
from gitdelta._repo.history import Commit, read_commit
from gitdelta._repo.repository import Repository
from gitdelta._repo.staged import future_parents, staged_changes
from gitdelta._repo.trees import Difference, File, Trees
from gitdelta._system.errors import NotFoundError


class Pair(NamedTuple):
    commit: bytes | None
    time: int
    new: File
    new_size: int | None
    """None if the blob is not in the repository."""
    old: File | None
    old_size: int | None
    past_is_missing: bool = False
    """There may be an earlier version in what a shallow or partial clone lacks."""
    is_renamed: bool = False
    """The commit deletes `old`."""

    @property
    def is_incomplete(self) -> bool:
        return (
            self.past_is_missing
            or self.new_size is None
            or (self.old is None) != (self.old_size is None)
        )


class PairFinder:
    def __init__(
        self,
        repo: Repository,
        workspace: Workspace,
        min_size: int = 0,
        wanted: Callable[[bytes], bool] = lambda path: True,
    ) -> None:
        self._repo, self._workspace = repo, workspace
        self._min_size, self._wanted = min_size, wanted
        self._trees = Trees(repo.objects)
        self._origins = Origins(repo, self._trees, workspace)
        self._commits: Cache[bytes, Commit] = Cache(1000)

    def of_commit(self, oid: bytes, replaced: bytes | None = None) -> Iterator[Pair]:
        """A file that is new takes its earlier version from `replaced`, the commit it amends."""
        self._workspace.stop.check()
        commit = read_commit(self._repo, oid)
        parents, missing = self._read(commit.parents)
        trees = [parent.tree for parent in parents]
        self._commits.put(oid, commit, 1)
        try:
            differences = sorted(self._trees.differences(commit.tree, trees))
        except NotFoundError:
            raise NotFoundError(
                f"{self._repo.location.top} lacks a tree of commit {oid.hex()} or of its parent; "
                "if it was cloned with --filter=tree, clone it again with --filter=blob:none"
            ) from None
        if replaced:
            amended = self._trees.differences(
                commit.tree, [c.tree for c in self._read([replaced])[0]]
            )
            earlier = {change.path: change.before for change in amended}
            differences = [d._replace(before=d.before or earlier.get(d.path)) for d in differences]

        def gone() -> list[File]:
            reverse = self._trees.differences(trees[0], [commit.tree])
            return [File(change.path, change.oid) for change in reverse if change.before is None]

        return self._pairs(commit, differences, parents, gone, missing)

    def of_index(self) -> Iterator[Pair]:
        commits = future_parents(self._repo)
        differences, gone = staged_changes(self._repo, commits)
        parents, missing = self._read(commits)
        return self._pairs(None, differences, parents, lambda: gone, missing)

    def _read(self, oids: Iterable[bytes]) -> tuple[list[Commit], bool]:
        """Those that the repository has, and whether it lacks any."""
        commits, missing = [], False
        for oid in oids:
            try:
                commits.append(self._commits.get(oid) or read_commit(self._repo, oid))
            except NotFoundError:
                missing = True
        return commits, missing

    def _pairs(
        self,
        commit: Commit | None,
        differences: Sequence[Difference],
        parents: list[Commit],
        gone: Callable[[], list[File]],
        missing: bool,
    ) -> Iterator[Pair]:
        search = None
        for path, oid, before in differences:
            if not self._wanted(path):
                continue
            self._workspace.stop.check()
            new, size = File(path, oid), self._repo.objects.size(oid)
            if (size or 0) < self._min_size:
                continue
            old = File(path, before) if before else None
            if old is None and parents and size != 0:
                if search is None:
                    added = [File(each.path, each.oid) for each in differences if not each.before]
                    search = Search(self._origins, parents[0], added, gone())
                old = search.find(new, size)
            old_size = self._repo.objects.size(old.oid) if old else None
            owner, time = (commit.oid, commit.time) if commit else (None, 0)
            yield Pair(
                commit=owner,
                time=time,
                new=new,
                new_size=size,
                old=old,
                old_size=old_size,
                past_is_missing=missing,
                is_renamed=search is not None and old in search.deleted,
            )
