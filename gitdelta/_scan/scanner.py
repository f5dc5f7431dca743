"""Scanning any part of one repository's history."""

import os
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from hashlib import sha256
from typing import Any

from gitdelta._comparison import Verdict
from gitdelta._judge import Answer, Judge, Question
from gitdelta._pairs import Pair, PairFinder
from gitdelta._record import Decision, Reason, Record
from gitdelta._repo.history import endpoints, walk
from gitdelta._repo.repository import Repository
from gitdelta._repo.trees import File
from gitdelta._requests import ScanOptions
from gitdelta._scan.cache import ScanCache
from gitdelta._workspace import Workspace

_VERDICT, _DECISION, _REASON = map(Record._fields.index, ("verdict", "decision", "reason"))
_MEMBERS = {member.value: member for member in (*Verdict, *Decision, *Reason)}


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
        # What a shallow or partial clone can tell of a commit changes as it fetches more.
        self._gaps = repo.gaps()
        self._scope = sha256(repr((repo.roots, self._gaps, *options.paths)).encode()).digest()

    def close(self) -> None:
        self._cache.close()

    def commits(self) -> list[bytes]:
        """Oldest first, so that each version is still in memory when it becomes a base."""
        everything = self._options.everything
        revisions = self._options.revisions or ([] if everything else ["HEAD"])
        ends = endpoints(self._repo, revisions, everything=everything)
        key = b"commits %s %s" % (repr(ends).encode(), self._scope)
        if known := self._cache.get(key):
            return list(map(bytes.fromhex, known))
        commits = walk(self._repo, *ends)
        self._cache.put(key, [commit.hex() for commit in commits])
        self._cache.save()
        return commits

    def records(self, commits: Sequence[bytes]) -> list[Record]:
        """From the cache as a whole if nothing has changed, or else as far as it reaches."""
        key = b"records %s %s" % (self._circumstances(), b"".join(commits))
        if known := self._cache.get(key):
            records = [_record_of(fields) for fields in known[1]]
            if self._attributes(record.path for record in records) == known[0]:
                return records
        try:
            pairs = [pair for commit in commits for pair in self._pairs(commit)]
            attributes = self._attributes(os.fsdecode(pair.new.path) for pair in pairs)
            records = list(map(self._judge.record, pairs))
            if self._is_lasting(pairs):
                self._cache.put(key, [attributes, records])
            return records
        finally:
            self._cache.save()

    def _circumstances(self) -> bytes:
        """All but the attributes that can change a commit's records or a forecast."""
        repo, options = self._repo, self._options
        packs = sorted(
            (pack.stem, os.path.exists(pack.stem + ".keep")) for pack in repo.objects.packs
        )
        facts = (
            repo.location.objects,
            packs,
            repo.settings.values,
            options.threshold,
            options.exact,
        )
        return repr(facts).encode() + self._scope

    def _attributes(self, names: Iterable[str]) -> str:
        paths = list(map(os.fsencode, dict.fromkeys(names)))
        self._repo.attributes.prefetch(paths)
        return repr([(path, *found) for path in paths if any(found := self._repo.attributes[path])])

    def _is_lasting(self, pairs: list[Pair]) -> bool:
        """An object that a full clone lacks may be restored at any time."""
        return self._gaps is not None or not any(pair.is_incomplete for pair in pairs)

    def _pairs(self, commit: bytes) -> list[Pair]:
        self._workspace.stop.check()
        key = b"pairs %s %s" % (commit, self._scope)
        if (known := self._cache.get(key)) is not None:
            return [_decode(commit, fields) for fields in known]
        pairs = list(self._finder.of_commit(commit))
        if self._is_lasting(pairs):
            self._cache.put(key, [_encode(pair) for pair in pairs])
        return pairs

    def forecast(self, candidates: Sequence[Record]) -> dict[str, int]:
        """`candidates` are the records of whole versions whose decision is `delta`, in order."""
        from gitdelta._store.job import forecast

        key = b"forecast %s %s" % (self._circumstances(), repr(candidates).encode())
        sizes: dict[str, int] | None = self._cache.get(key)
        if sizes is None:
            sizes = forecast(self._repo, self._judge, map(_pair_of, candidates), self._workspace)
            self._cache.put(key, sizes)
            self._cache.save()
        return sizes


def _encode(pair: Pair) -> list[Any]:
    new, old = (
        file and [file.path.decode("latin-1"), file.oid.hex()] for file in (pair.new, pair.old)
    )
    return [pair.time, new, pair.new_size, old, pair.old_size, pair.past_is_missing]


def _decode(commit: bytes, fields: list[Any]) -> Pair:
    for at in (1, 3):
        if file := fields[at]:
            fields[at] = File(file[0].encode("latin-1"), bytes.fromhex(file[1]))
    return Pair(commit, *fields)


def _record_of(fields: list[Any]) -> Record:
    fields[_VERDICT] = _MEMBERS.get(fields[_VERDICT])
    fields[_DECISION], fields[_REASON] = _MEMBERS[fields[_DECISION]], _MEMBERS[fields[_REASON]]
    return Record._make(fields)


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
