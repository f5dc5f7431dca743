"""From a pair of blobs to its record: reads the two versions and applies the policy."""

import os
from typing import NamedTuple

from gitdelta._decide.encoding import START_SIZE, Encoding, Format, format_of
from gitdelta._decide.pairs import Pair
from gitdelta._decide.policy import Outcome, decide, is_lfs_pointer, may_be_lfs_pointer
from gitdelta._decide.record import Decision, Reason, Record
from gitdelta._decide.workspace import Workspace
from gitdelta._edits.comparison import verdict_of
from gitdelta._edits.delta import MAX_SIZE
from gitdelta._edits.threshold import parse_threshold
from gitdelta._repo.repository import Repository
from gitdelta._repo.trees import File
from gitdelta._system.buffers import Bytes

# Smaller versions are not worth explaining.
_NOTABLE = 4096


class Question(NamedTuple):
    """All that an outcome depends on."""

    old: bytes
    new: bytes
    max_edits: int
    is_strict: bool
    """Someone set the threshold."""
    exact: bool


class Answer(NamedTuple):
    """An outcome without its delta."""

    lower: int
    upper: int
    reason: Reason
    delta_size: int | None
    compressed_size: int | None


class Judge:
    def __init__(
        self, repo: Repository, workspace: Workspace, threshold: str | None, exact: bool = False
    ) -> None:
        """`threshold`, if given, overrides both the attribute and the setting."""
        self._repo, self._workspace, self._exact = repo, workspace, exact
        self._given = None if threshold is None else parse_threshold(threshold)
        self._looked_at: set[bytes] = set()
        self._default = self._given or repo.settings.threshold

    def question(self, pair: Pair) -> Question | Reason:
        """A bare reason where there is nothing to compare."""
        repo, size = self._repo, pair.new_size
        attributes = repo.attributes[pair.new.path]
        if attributes.excluded:
            return Reason.EXCLUDED
        threshold = self._given or attributes.threshold(pair.new.path)
        is_strict = threshold is not None or repo.settings.has_threshold
        if threshold is None:
            repo.attributes.require_sound()
            threshold = self._default
        if size is None or size > MAX_SIZE:
            return Reason.UNAVAILABLE
        if may_be_lfs_pointer(size) and is_lfs_pointer(
            self._workspace.blob(repo, pair.new.oid, size)
        ):
            return Reason.EXCLUDED
        if pair.old is None:
            return Reason.UNAVAILABLE if pair.past_is_missing else Reason.NEW_FILE
        if pair.old_size is None or pair.old_size > MAX_SIZE:
            return Reason.UNAVAILABLE
        max_edits = threshold.max_edits(size)
        return Question(pair.old.oid, pair.new.oid, max_edits, is_strict, self._exact)

    def outcome(self, pair: Pair, question: Question) -> Outcome:
        repo, workspace = self._repo, self._workspace
        outcome = workspace.warm.outcomes.get((question, repo.roots))
        if outcome is None:
            old_size, new_size = pair.old_size or 0, pair.new_size or 0
            # The work tree has one version of a path, so it is tried only once.
            path = None if pair.new.path in self._looked_at else pair.new.path
            self._looked_at.add(pair.new.path)
            with workspace.cores(old_size + new_size) as threads:
                base = workspace.blob(repo, question.old, old_size)
                same = question.old == question.new
                target = base if same else workspace.blob(repo, question.new, new_size, path)
                *_, max_edits, is_strict, exact = question
                known = workspace.last_delta.pop((question.old, question.new), None)
                outcome = decide(
                    base, target, max_edits, is_strict, exact, threads, workspace.stop, known
                )
            weight = len(outcome.delta or b"") + 600
            workspace.warm.outcomes.put((question, repo.roots), outcome, weight)
        return outcome

    def answer(self, pair: Pair, question: Question) -> Answer:
        comparison, reason, delta, compressed_size = self.outcome(pair, question)
        size = None if delta is None else len(delta)
        return Answer(comparison.lower, comparison.upper, reason, size, compressed_size)

    def format(self, pair: Pair) -> Format:
        """Of the new version, which must be here."""
        found = self._format_of(pair.new, pair.new_size or 0)
        is_tracked = found.encoding is Encoding.TRACKED
        if is_tracked and pair.old and self._format_of(pair.old, pair.old_size or 0).container:
            return Format(Encoding.NEWLY_TRACKED)
        return found

    def _format_of(self, file: File, size: int) -> Format:
        def read() -> Bytes:
            with self._workspace.cores(size):
                return self._workspace.blob(self._repo, file.oid, size, file.path)

        return format_of(self._repo.objects.first_bytes(file.oid, START_SIZE), size, read)

    def record(self, pair: Pair) -> Record:
        commit, time, new, new_size, old, old_size, _, is_renamed = pair
        question = self.question(pair)
        max_edits = verdict = lower = upper = delta_size = compressed_size = None
        if isinstance(question, Reason):
            reason = question
        else:
            lower, upper, reason, delta_size, compressed_size = self.answer(pair, question)
            max_edits = question.max_edits
            verdict = verdict_of(lower, upper, max_edits)
        objects, decision = self._repo.objects, reason.decision

        disk_size, is_delta, is_packed = objects.footprint(new.oid) or (None, False, False)
        cost = disk_size
        if disk_size is not None:
            # A staged blob that git has already packed is an old one, come back.
            if (old and old.oid == new.oid) or (is_packed and commit is None):
                cost = 0
            elif decision is Decision.DELTA and not is_delta:
                cost = min(disk_size, compressed_size or 0)
        encoding = container = None
        if (cost or 0) >= _NOTABLE and decision is Decision.FULL:
            encoding, container = self.format(pair)
            # Only its start was tried. Hex, the loosest wrapping, compresses to a half.
            if encoding is Encoding.RANDOM and not is_delta and 2 * (cost or 0) < (new_size or 0):
                encoding = Encoding.PLAIN
        path = os.fsdecode(new.path)
        return Record(
            commit=commit.hex() if commit else None,
            path=path,
            old_path=(path if old.path == new.path else os.fsdecode(old.path)) if old else None,
            old_oid=old.oid.hex() if old else None,
            new_oid=new.oid.hex(),
            old_size=old_size,
            new_size=new_size,
            max_edits=max_edits,
            verdict=verdict,
            lower=lower,
            upper=upper,
            distance=lower if lower == upper else None,
            decision=decision,
            reason=reason,
            delta_size=delta_size,
            disk_size=disk_size,
            cost=cost,
            container=container,
            is_delta=is_delta,
            time=time,
            compressed_delta_size=compressed_size,
            is_renamed=is_renamed,
            encoding=encoding,
        )
