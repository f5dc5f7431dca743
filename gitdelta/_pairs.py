"""From commits, or the index, to pairs of blobs: each new version with its earlier one."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from _gitdelta.cache import Cache
from gitdelta._errors import NotFoundError
from gitdelta._origins import Origins
from gitdelta._repo.history import Commit, read_commit
from gitdelta._repo.repository import Repository
from gitdelta._repo.staged import future_parents, staged_changes
from gitdelta._repo.trees import Difference, File, Trees
from gitdelta._workspace import Workspace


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
        self._commit_trees: Cache[bytes, bytes] = Cache(1000)

    def of_commit(self, oid: bytes, replaced: bytes | None = None) -> Iterator[Pair]:
        """A file that is new takes its earlier version from `replaced`, the commit it amends."""
        self._workspace.stop.check()
        commit = read_commit(self._repo, oid)
        parents, missing = self._trees_of(commit.parents)
        self._commit_trees.put(oid, commit.tree, 1)
        try:
            differences = sorted(self._trees.differences(commit.tree, parents))
        except NotFoundError:
            raise NotFoundError(
                f"{self._repo.location.top} lacks a tree of commit {oid.hex()} or of its parent; "
                "if it was cloned with --filter=tree, clone it again with --filter=blob:none"
            ) from None
        if replaced:
            amended = self._trees.differences(commit.tree, self._trees_of([replaced])[0])
            earlier = {change.path: change.before for change in amended}
            differences = [d._replace(before=d.before or earlier.get(d.path)) for d in differences]

        def gone() -> list[File]:
            reverse = self._trees.differences(parents[0], [commit.tree])
            return [File(change.path, change.oid) for change in reverse if change.before is None]

        return self._pairs(commit, differences, parents, gone, missing)

    def of_index(self) -> Iterator[Pair]:
        commits = future_parents(self._repo)
        differences, gone = staged_changes(self._repo, commits)
        parents, missing = self._trees_of(commits)
        return self._pairs(None, differences, parents, lambda: gone, missing)

    def _trees_of(self, commits: Iterable[bytes]) -> tuple[list[bytes], bool]:
        trees, missing = [], False
        for oid in commits:
            try:
                trees.append(self._commit_trees.get(oid) or read_commit(self._repo, oid).tree)
            except NotFoundError:
                missing = True
        return trees, missing

    def _pairs(
        self,
        commit: Commit | None,
        differences: Iterable[Difference],
        parents: list[bytes],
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
                search = search or self._origins.search(parents[0], gone())
                old = search(new, size)
            old_size = self._repo.objects.size(old.oid) if old else None
            owner, time = (commit.oid, commit.time) if commit else (None, 0)
            yield Pair(owner, time, new, size, old, old_size, missing)
