"""Scanning any part of one repository's history."""

import os
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Any

from gitdelta._judge import Answer, Judge, Question
from gitdelta._pairs import Pair, PairFinder
from gitdelta._record import Reason, Record
from gitdelta._repo.history import select
from gitdelta._repo.repository import Repository
from gitdelta._repo.trees import File
from gitdelta._requests import ScanOptions
from gitdelta._scan.cache import ScanCache
from gitdelta._workspace import Workspace


class _CachingJudge(Judge):
    cache: ScanCache

    def answer(self, pair: Pair, question: Question) -> Answer:
        key = b"answer %s %s %d %d" % question
        if known := self.cache.get(key):
            return Answer(known[0], known[1], Reason(known[2]), known[3], known[4])
        answer = super().answer(pair, question)
        self.cache.put(key, answer)
        return answer


class Scanner:
    def __init__(
        self, repo: Repository, options: ScanOptions, workspace: Workspace, cache_folder: str
    ) -> None:
        self._repo, self._options, self._workspace = repo, options, workspace
        self._cache = ScanCache(cache_folder if options.use_cache else None)
        self._judge = _CachingJudge(repo, workspace, options.threshold, options.exact)
        self._judge.cache = self._cache
        self._finder = PairFinder(repo, workspace, wanted=_path_filter(options.paths))
        self._scope = repr((repo.roots, *options.paths)).encode()
        self._lacks_objects = repo.lacks_objects()

    def close(self) -> None:
        self._cache.close()

    def commits(self) -> list[bytes]:
        """Oldest first, so that each version is still in memory when it becomes a base."""
        everything = self._options.everything
        revisions = self._options.revisions or ([] if everything else ["HEAD"])
        return select(self._repo, revisions, everything=everything)

    def records(self, commits: Sequence[bytes]) -> list[Record]:
        try:
            return [self._judge.record(pair) for commit in commits for pair in self._pairs(commit)]
        finally:
            self._cache.save()

    def _pairs(self, commit: bytes) -> Iterator[Pair] | list[Pair]:
        self._workspace.stop.check()
        if self._lacks_objects:
            # What such a clone can tell of a commit changes as it fetches more.
            return self._finder.of_commit(commit)
        key = b"pairs %s %s" % (commit, self._scope)
        if (known := self._cache.get(key)) is not None:
            return [_decode(commit, *fields) for fields in known]
        pairs = list(self._finder.of_commit(commit))
        if not any(pair.is_incomplete for pair in pairs):
            self._cache.put(key, [_encode(pair) for pair in pairs])
        return pairs

    def forecast(self, candidates: Sequence[Record]) -> dict[str, int]:
        """`candidates` are the records of whole versions whose decision is `delta`, in order."""
        from gitdelta._store.job import forecast

        objects = self._repo.objects
        state = sorted((pack.name, os.path.exists(pack.stem + ".keep")) for pack in objects.packs)
        facts = (self._repo.location, state, self._repo.settings.values, candidates)
        key = b"forecast " + repr(facts).encode()
        sizes: dict[str, int] | None = self._cache.get(key)
        if sizes is None:
            sizes = forecast(self._repo, self._judge, map(_pair_of, candidates), self._workspace)
            self._cache.put(key, sizes)
            self._cache.save()
        return sizes


def _encode(pair: Pair) -> list[Any]:
    old = [pair.old.path.decode("latin-1"), pair.old.oid.hex(), pair.old_size] if pair.old else []
    return [pair.time, pair.new.path.decode("latin-1"), pair.new.oid.hex(), pair.new_size, *old]


def _decode(
    commit: bytes,
    time: int,
    path: str,
    oid: str,
    size: int,
    old_path: str = "",
    old_oid: str = "",
    old_size: int | None = None,
) -> Pair:
    old = File(old_path.encode("latin-1"), bytes.fromhex(old_oid)) if old_oid else None
    return Pair(commit, time, File(path.encode("latin-1"), bytes.fromhex(oid)), size, old, old_size)


def _pair_of(record: Record) -> Pair:
    new = File(os.fsencode(record.path), bytes.fromhex(record.new_oid))
    old = File(os.fsencode(record.old_path or ""), bytes.fromhex(record.old_oid or ""))
    commit = bytes.fromhex(record.commit or "")
    return Pair(commit, record.time, new, record.new_size, old, record.old_size)


def _path_filter(globs: Sequence[str]) -> Callable[[bytes], bool]:
    """As git's pathspecs: a path, a folder above it, or a glob whose stars also match slashes."""
    patterns = [os.fsencode(glob).removeprefix(b"./").rstrip(b"/") for glob in globs]
    if not patterns or {b"", b"."}.intersection(patterns):
        return lambda path: True
    return lambda path: any(
        (path + b"/").startswith(pattern + b"/")
        or fnmatchcase(path, pattern)
        or fnmatchcase(path, pattern + b"/*")
        for pattern in patterns
    )
