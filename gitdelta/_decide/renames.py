"""Finding the file that an added one was renamed or copied from, with or without edits.

Names, sizes and sketches propose a few files, and deltas choose among them. The answer depends only
on the commit and its first parents, never on what is cached or which files are asked about.
"""

import posixpath
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cache, cached_property
from itertools import chain, islice
from typing import TypeVar

from _gitdelta import delta as native
from gitdelta._decide.by_size import MOST_FILES, Inventories, Sized, between, near_any, nearest
from gitdelta._decide.half import Delta, delta_within, sampled, short_or_half
from gitdelta._decide.lookalikes import Lookalikes
from gitdelta._decide.namesakes import Namesakes
from gitdelta._decide.workspace import Workspace
from gitdelta._edits.delta import MAX_SIZE
from gitdelta._repo.history import Commit, read_commit
from gitdelta._repo.repository import Repository
from gitdelta._repo.trees import File, Trees
from gitdelta._system.errors import NotFoundError

T = TypeVar("T")
K = TypeVar("K")

# Below this a file is likely to be source code, and gets a narrower search.
_LARGE = 16 << 10
# These part the sizes that share pools, so that the guard reads none for files that it passes over.
_CLASSES = (_LARGE, 4 << 20)
_RECENT_COMMITS = 32
# Resemblances: worth a trial, likely to be a version, and the error of a sketch.
_LEAST, _RELATED, _NOISE = 0.08, 0.5, 0.15
# The bytes that one file may have read by name or by size, and encoded in trials.
_SHORTLIST_BYTES, _TRIAL_BYTES = 128 << 20, 32 << 20
# A delta of this length, and of an eighth of the file, takes long to make and shows in a sample.
_SLOW_DELTA = 1 << 20
# A file that was split may be this many times a part's size, if it can stay in memory.
_MOST_PARTS, _FEW_PARTS, _STAYS_WARM = 128, 8, 128 << 20


class _Source(Enum):
    """Where lookalikes come from."""

    GONE, RECENT, KEPT = range(3)


_BYTES_ALLOWED = {_Source.GONE: 128 << 20, _Source.RECENT: 16 << 20, _Source.KEPT: 128 << 20}


class Origins:
    """What the searches of one job share."""

    def __init__(self, repo: Repository, trees: Trees, workspace: Workspace) -> None:
        self.repo, self.trees, self.workspace = repo, trees, workspace
        self.inventories = Inventories(repo.objects, trees, workspace.stop)


class Search:
    """For the files `added` to the commit `parent`, of whose files the commit deletes `gone`."""

    def __init__(
        self, origins: Origins, parent: Commit, added: list[File], gone: list[File]
    ) -> None:
        self._repo, self._trees, self._workspace = origins.repo, origins.trees, origins.workspace
        self._inventories, self._parent = origins.inventories, parent
        self._namesakes = Namesakes(self._trees, self._parent.tree)
        # The index and a tree list them in different orders.
        gone = sorted(gone)
        self.deleted = set(gone)
        self._same_content = _group(gone, lambda file: file.oid)
        self._same_name = _group(gone, lambda file: posixpath.basename(file.path))
        self._added = [file for file in added if file.oid not in self._same_content]
        self._pools: dict[tuple[_Source, int], Lookalikes] = {}
        self._sized: dict[tuple[File | None, int], dict[bytes, File]] = {}

    def find(self, file: File, size: int | None) -> File | None:
        name = posixpath.basename(file.path)
        if exact := self._same_content.get(file.oid):
            return min(exact, key=lambda other: posixpath.basename(other.path) != name)
        if size is None:
            return None
        new, kept = Sized(size, file), self._inventories.of(self._homes[_prefix(file)])
        named = [*self._same_name.get(name, [])[:2], *self._namesakes.of(file.path)]
        if copy := next((other for other in named if other.oid == file.oid), None):
            return copy
        if copy := self._of_size(self._homes[_prefix(file)], size).get(file.oid):
            return copy
        if size > MAX_SIZE:
            return None
        count = min(max(_SHORTLIST_BYTES // size, 3), 8)
        namesakes = list(self._inventories.with_sizes(named[:count]))
        by_size = [*nearest(self._gone, size, count, 4), *nearest(kept, size, count, 1.25)]
        finalists = self._finalists(new, namesakes, by_size)
        return self._best(new, finalists) or self._best(new, self._wholes(new, namesakes))

    def _of_size(self, home: File | None, size: int) -> dict[bytes, File]:
        if (home, size) not in self._sized:
            files = between(self._inventories.of(home), size, size)
            self._sized[home, size] = {file.oid: file for _, file in reversed(files)}
        return self._sized[home, size]

    def _finalists(self, new: Sized, namesakes: list[Sized], by_size: list[Sized]) -> list[Sized]:
        """Those that resemble `new` about as much as any does."""
        scores: dict[Sized, float] = {}

        def score(others: list[Sized]) -> list[Sized]:
            for other in others:
                is_usable = new.size / 4 <= other.size <= min(MAX_SIZE, 4 * new.size)
                if is_usable and other not in scores:
                    scores[other] = native.resemblance(self._sketch(new), self._sketch(other))
            return others

        def lookalikes(source: _Source) -> list[Sized]:
            pool = self._pool(source, _class_of(new))
            return score(pool.of(self._sketch(new))) if pool else []

        gone = lookalikes(_Source.GONE)
        score(namesakes + by_size)
        is_series = new.size >= _LARGE or max(scores.values(), default=0) >= _RELATED
        recent = lookalikes(_Source.RECENT) if is_series else []
        best = max(scores.values(), default=0)
        # Where name, age and content agree, the older files are not worth reading.
        if not any(scores.get(o, 0) == best >= _RELATED for o in gone + recent if o in namesakes):
            lookalikes(_Source.KEPT)
        least = max(_LEAST, max(scores.values(), default=0) - _NOISE)
        # Sketches cannot tell apart versions that differ little, so age and name go first.
        hinted = [other for other in (*gone[:1], *recent[:1], *namesakes[:1]) if other in scores]
        rest = sorted(scores, key=lambda other: abs(other.size - new.size))
        by_likeness = sorted(hinted + rest, key=lambda other: -scores[other])
        ranked = dict.fromkeys([*by_likeness[:1], *hinted, *by_likeness])
        finalists = [other for other in ranked if scores[other] >= least]
        return finalists[: min(max(_TRIAL_BYTES // new.size, 2), 6)]

    def _wholes(self, new: Sized, namesakes: list[Sized]) -> list[Sized]:
        """What `new` may be a part of. A sketch of so much more says little about it."""
        most = min(max(_FEW_PARTS * new.size, min(_MOST_PARTS * new.size, _STAYS_WARM)), MAX_SIZE)
        name = posixpath.basename(new.file.path)
        wholes = [
            other
            for other in namesakes
            if 2 * new.size < other.size <= most
            and name.startswith(posixpath.splitext(posixpath.basename(other.file.path))[0])
        ]
        if new.size >= _LARGE:
            wholes += between(self._gone, 2 * new.size + 1, most)[:-3:-1]
        return list(dict.fromkeys(wholes))[:2]

    def _best(self, new: Sized, finalists: list[Sized]) -> File | None:
        """Sketches of text over few letters all look alike, so a delta has the last word."""
        if not finalists:
            return None
        repo, workspace = self._repo, self._workspace
        target = workspace.blob(repo, new.file.oid, new.size)

        @cache
        def sample_cost(other: Sized) -> int:
            base = workspace.blob(repo, other.file.oid, other.size)
            return len(sampled(base, target, workspace.stop)[1])

        best: tuple[Sized, Delta] | None = None
        for trial, other in enumerate(finalists):
            if trial == 2 and not best:
                break
            # Files that merely share a licence header are not copies, hence their stricter limit.
            limit = new.size * 2 // 3 if other.file in self.deleted else new.size // 3
            base = workspace.blob(repo, other.file.oid, other.size)
            if best:
                shortest = len(best[1].data)
                is_slow = shortest > max(_SLOW_DELTA, new.size // 8)
                if is_slow and sample_cost(other) > sample_cost(best[0]) * 31 // 32:
                    continue
                delta = delta_within(base, target, shortest * 31 // 32, workspace.stop)
                if delta and len(delta.data) > limit and not delta.is_half(target):
                    continue
            else:
                delta = short_or_half(base, target, limit, workspace.stop)
            if delta:
                best = other, delta
        if not best:
            return None
        workspace.last_delta = {(best[0].file.oid, new.file.oid): best[1]}
        return best[0].file

    def _sketch(self, sized: Sized) -> bytes:
        return self._workspace.sketch(self._repo, sized.file.oid, sized.size)

    def _pool(self, source: _Source, size_class: int) -> Lookalikes:
        """One for all of the commit's files in that class."""
        if (source, size_class) not in self._pools:
            sought = [new for new in self._sought if _class_of(new) == size_class]
            sizes = [new.size for new in sought]
            candidates: Iterator[Sized]
            if source is _Source.GONE:
                candidates = iter(near_any(self._gone, sizes, 4))
            elif source is _Source.RECENT:
                candidates = chain.from_iterable(near_any(s, sizes, 2) for s in self._recent())
            else:
                candidates = self._kept_near(sought, 17 / 16 if size_class else 65 / 64)
            self._pools[source, size_class] = Lookalikes(
                self._repo, self._workspace, candidates, sizes, _BYTES_ALLOWED[source]
            )
        return self._pools[source, size_class]

    def _kept_near(self, sought: list[Sized], ratio: float) -> Iterator[Sized]:
        """Taking turns between the folders."""
        queues = [
            near_any(self._inventories.of(home), [new.size for new in news], ratio)
            for home, news in _group(sought, lambda new: self._homes[_prefix(new.file)]).items()
        ]
        ranked = [(rank, other) for queue in queues for rank, other in enumerate(queue)]
        return (other for _, other in sorted(ranked))

    def _recent(self) -> Iterator[list[Sized]]:
        """The parent's files that each earlier commit wrote. A clone may lack the older ones."""
        commit, room, replaced = self._parent, MOST_FILES, set[File]()

        def only_in(tree: bytes, other: bytes) -> list[File]:
            changes = islice(self._trees.differences(tree, [other]), MOST_FILES)
            return [File(change.path, change.oid) for change in changes]

        with suppress(NotFoundError):
            for _ in range(_RECENT_COMMITS):
                if not commit.parents:
                    return
                older = read_commit(self._repo, commit.parents[0])
                written = only_in(commit.tree, older.tree)
                yield sorted(self._inventories.with_sizes(set(written) - replaced))
                lost = only_in(older.tree, commit.tree)
                if (room := room - max(len(written), len(lost))) <= 0:
                    return
                replaced.update(lost)
                commit = older

    @cached_property
    def _sought(self) -> list[Sized]:
        return sorted(s for s in self._inventories.with_sizes(self._added) if s.size <= MAX_SIZE)

    @cached_property
    def _gone(self) -> list[Sized]:
        return sorted(self._inventories.with_sizes(self.deleted))

    @cached_property
    def _homes(self) -> dict[bytes, File | None]:
        """For each folder with a new file, the one around it in which copies are sought."""
        prefixes = set(map(_prefix, self._added))
        return self._inventories.widest({p: list(self._namesakes.enclosing(p)) for p in prefixes})


def _class_of(new: Sized) -> int:
    return bisect_right(_CLASSES, new.size)


def _prefix(file: File) -> bytes:
    return file.path[: file.path.rfind(b"/") + 1]


def _group(items: list[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
