"""Scanning any part of one repository's history."""

import glob
import os
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from hashlib import sha256
from itertools import chain
from typing import Any

from gitdelta._decide.encoding import Encoding, Format
from gitdelta._decide.judge import Answer, Judge, Question
from gitdelta._decide.pairs import Pair, PairFinder
from gitdelta._decide.record import Columns, Reason, Record, from_columns, to_columns
from gitdelta._decide.workspace import Workspace
from gitdelta._jobs.notes import Note
from gitdelta._jobs.requests import Forecast, ScanOptions, StoreResult
from gitdelta._jobs.scan.cache import ScanCache
from gitdelta._jobs.scan.shares import PATTERN, Share, Sizes
from gitdelta._jobs.scan.versions import Version, versions_of
from gitdelta._repo.history import endpoints, walk
from gitdelta._repo.repository import Repository
from gitdelta._repo.trees import File

_PATH = Record._fields.index("path")


class _RecallingJudge(Judge):
    """Takes answers from `known`, and adds new ones to it."""

    known: dict[tuple[Any, ...], tuple[Any, ...]]

    def answer(self, pair: Pair, question: Question) -> Answer:
        if known := self.known.get(question):
            return Answer(known[0], known[1], Reason(known[2]), known[3], known[4])
        lower, upper, reason, *sizes = answer = super().answer(pair, question)
        self.known[tuple(question)] = (lower, upper, str(reason), *sizes)
        return answer

    def format(self, pair: Pair) -> Format:
        if (key := (pair.new.oid,)) not in self.known:
            encoding, container = super().format(pair)
            self.known[key] = (str(encoding), container)
        return Format(Encoding(self.known[key][0]), self.known[key][1])


class Scanner:
    def __init__(
        self, repo: Repository, options: ScanOptions, workspace: Workspace, cache_folder: str
    ) -> None:
        self._repo, self._options, self._workspace = repo, options, workspace
        self._cache = ScanCache(cache_folder if options.use_cache else None)
        self._judge = _RecallingJudge(repo, workspace, options.threshold, options.exact)
        self._finder = PairFinder(repo, workspace, wanted=_path_filter(options.paths))
        # What a shallow or partial clone can tell of a commit changes as it fetches more.
        self._gaps = repo.gaps()
        self._versions: list[Version] | None = None
        self._scope = sha256(repr((repo.roots, self._gaps, *options.paths)).encode()).digest()

    def close(self) -> None:
        self._cache.close()

    def commits(self) -> list[bytes]:
        """Oldest first, so that each version is still in memory when it becomes a base."""
        everything = self._options.everything
        revisions = self._options.revisions or ([] if everything else ["HEAD"])
        ends = endpoints(self._repo, revisions, everything=everything)
        key = b"commits %s %s" % (repr((ends, self._repo.grafts())).encode(), self._scope)
        commits: list[bytes] | None = self._cache.get(key)
        if commits is None:
            commits = walk(self._repo, *ends)
            self._cache.put(key, commits)
            self._cache.save()
        return commits

    def records(self, commits: Sequence[bytes]) -> Columns:
        """From the cache as a whole if nothing has changed, or else as far as it reaches."""
        circumstances = self._circumstances()
        key = b"records %s %s" % (circumstances, b"".join(commits))
        known: tuple[str, Columns] | None = self._cache.get(key)
        if known:
            attributes, columns = known
            if not columns or self._attributes(map(os.fsencode, {*columns[_PATH]})) == attributes:
                return columns
        keys = [b"commit %s %s" % (commit, self._scope) for commit in commits]
        saved = self._cache.get_many(keys)
        pairs = [
            [_decode(commit, fields) for fields in entry[0]]
            if entry
            else list(self._finder.of_commit(commit))
            for commit, entry in zip(commits, saved, strict=True)
        ]
        attributes = self._attributes({pair.new.path for pair in chain(*pairs)})
        try:
            columns = to_columns(
                [*chain.from_iterable(map(self._judge_commit, keys, pairs, saved))]
            )
            if self._is_lasting(chain(*pairs)) and circumstances == self._circumstances():
                self._cache.put(key, (attributes, columns))
            return columns
        finally:
            self._cache.save()

    def _judge_commit(self, key: bytes, pairs: list[Pair], saved: Any) -> list[Record]:
        """A commit's entry has its pairs, and every answer that any threshold has asked for."""
        self._workspace.stop.check()
        answers = self._judge.known = saved[1] if saved else {}
        count = len(answers)
        records = list(map(self._judge.record, pairs))
        if (not saved or len(answers) > count) and self._is_lasting(pairs):
            self._cache.put(key, (list(map(_encode, pairs)), answers))
        return records

    def _circumstances(self) -> bytes:
        """All but the attributes that can change a commit's records or a forecast."""
        repo, options = self._repo, self._options
        # A .keep, a bitmap or a multi-pack-index changes what `store` may do with a pack.
        packs = [
            sorted(glob.glob(os.path.join(glob.escape(folder), "pack", "*")))
            for folder in repo.objects.folders
        ]
        facts = (
            repo.location.objects,
            # What is read may lag behind what is listed, if git or `store` is at work.
            sorted(pack.stem for pack in repo.objects.packs),
            packs,
            repo.settings.values,
            options.threshold,
            options.exact,
        )
        return repr(facts).encode() + self._scope

    def _attributes(self, distinct: Iterable[bytes]) -> str:
        paths = sorted(distinct)
        self._repo.attributes.prefetch(paths)
        if self._options.threshold is None:
            self._repo.attributes.require_sound()
        return repr([(path, *found) for path in paths if any(found := self._repo.attributes[path])])

    def _is_lasting(self, pairs: Iterable[Pair]) -> bool:
        """An object that a full clone lacks may be restored at any time."""
        return self._gaps is not None or not any(pair.is_incomplete for pair in pairs)

    def forecast(self, candidates: Columns) -> Forecast:
        """`candidates` are the records of whole versions whose decision is `delta`, in order."""
        from gitdelta._jobs.store.job import forecast

        circumstances = self._circumstances()
        key = b"forecast %s %s" % (circumstances, repr(candidates).encode())
        if known := self._cache.get(key):
            sizes, counts, notes = known
            dry_run = StoreResult(**counts, notes=[Note.from_plain(*note) for note in notes])
            return Forecast(sizes, dry_run)
        pairs = map(_pair_of, from_columns(candidates))
        found = forecast(self._repo, self._judge, pairs, self._workspace)
        if circumstances == self._circumstances():
            counts = (found.dry_run or StoreResult())._asdict()
            self._cache.put(key, (found.sizes, counts, list(map(Note.plain, counts.pop("notes")))))
            self._cache.save()
        return found

    def estimate(self, share: Share, extracts: Sequence[bytes]) -> Sizes:
        """`extracts` are of all the scan's records, in order."""
        circumstances = self._circumstances()
        key = b"estimate %s %s %s" % (share.name.encode(), circumstances, b"".join(extracts))
        sizes: Sizes | None = self._cache.get(key)
        if sizes is None:
            from gitdelta._jobs.scan.estimates import estimate

            self._versions = self._versions or versions_of(extracts)
            sizes = estimate(share, self._versions, self._repo, self._workspace)
            if circumstances == self._circumstances():
                self._cache.put(key, sizes)
                self._cache.save()
        if share is Share.ARCHIVES:
            attributes = self._repo.attributes
            attributes.prefetch(map(os.fsencode, sizes[PATTERN]))
            sizes[PATTERN] = {
                path: pattern
                for path, pattern in sizes[PATTERN].items()
                if not attributes[os.fsencode(path)].has_filter
            }
        return sizes


def _encode(pair: Pair) -> tuple[Any, ...]:
    _, time, new, new_size, old, *rest = pair
    return time, tuple(new), new_size, old and tuple(old), *rest


def _decode(commit: bytes, fields: tuple[Any, ...]) -> Pair:
    time, new, new_size, old, old_size, past_is_missing, is_renamed = fields
    return Pair(
        commit=commit,
        time=time,
        new=File(*new),
        new_size=new_size,
        old=old and File(*old),
        old_size=old_size,
        past_is_missing=past_is_missing,
        is_renamed=is_renamed,
    )


def _pair_of(record: Record) -> Pair:
    new = File(os.fsencode(record.path), bytes.fromhex(record.new_oid))
    old = File(os.fsencode(record.old_path or ""), bytes.fromhex(record.old_oid or ""))
    commit = bytes.fromhex(record.commit or "")
    return Pair(
        commit=commit,
        time=record.time,
        new=new,
        new_size=record.new_size,
        old=old,
        old_size=record.old_size,
    )


def _path_filter(globs: Sequence[str]) -> Callable[[bytes], bool]:
    """As git's pathspecs: a path, a folder above it, or a glob whose stars also match slashes."""
    patterns = [os.fsencode(each).removeprefix(b"./").rstrip(b"/") for each in globs]
    if not patterns or {b"", b"."}.intersection(patterns):
        return lambda path: True
    return lambda path: any(
        (path + b"/").startswith(pattern + b"/")
        or fnmatchcase(path, pattern)
        or fnmatchcase(path, pattern + b"/*")
        for pattern in patterns
    )
