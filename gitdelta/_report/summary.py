"""Adding up a scan as its records arrive."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gitdelta._decide.causes import Cause
from gitdelta._decide.encoding import Encoding
from gitdelta._decide.record import Decision, Reason, Record
from gitdelta._edits.comparison import Verdict
from gitdelta._jobs.requests import Estimate, ScanStep, StoreResult
from gitdelta._jobs.setup_review import InForce
from gitdelta._report.note_words import in_words
from gitdelta._report.outlook import Outlook, apply_estimates, together
from gitdelta._report.paths import PathTotals
from gitdelta._report.rows import Rows
from gitdelta._report.setup_words import threshold_as_json

OTHER_THRESHOLDS = (1, 2, 5, 10, 20, 50)


@dataclass(slots=True)
class Blob:
    """As it first appears."""

    path: PathTotals
    time: int
    commit: int
    """Counted among those that add a blob."""
    content_size: int
    disk_size: int
    after_store: int
    is_delta: bool
    cause: Cause | None
    encoding: Encoding | None


class Summary:
    def __init__(self) -> None:
        self.repositories: list[str] = []
        self.errors: list[dict[str, str]] = []
        self.commits = 0
        self.verdicts: Counter[Verdict] = Counter()
        self.reasons: Counter[Reason] = Counter()
        self.changed: Counter[Verdict] = Counter()
        """As `verdicts`, less the renames and copies without an edit. So are the next three."""
        self.deltas = self.small_deltas = 0
        self.thresholds = {percent: [0, 0] for percent in OTHER_THRESHOLDS}
        """For each: the versions that would certainly be deltas, and those that might be."""
        self.absent = 0
        """Versions that the repository lacks."""
        self.dry_run: StoreResult | None = None
        self.in_force: list[InForce] = []
        """The threshold of each repository."""
        self._rows: list[Rows] = []
        self._estimates: list[dict[str, Estimate]] = []
        self._blobs: list[dict[str, Blob]] = []
        self._done = self._commits_with_blobs = 0
        self._last_commit: str | None = None

    def begin(self, repository: str) -> None:
        self.repositories.append(repository)
        self._blobs.append({})
        self._rows.append(Rows(repository))
        self._estimates.append({})
        self._done = 0

    def add(self, step: ScanStep) -> None:
        self.commits += step.done - self._done
        self._done = step.done
        for record in step.records:
            self._add_record(record)
        self._estimates[-1].update(step.forecast.estimates)
        if step.forecast.dry_run:
            self.dry_run = step.forecast.dry_run.plus(self.dry_run or StoreResult())
        for oid, size in step.forecast.sizes.items():
            if blob := self._blobs[-1].get(oid):
                blob.path.after_store += size - blob.after_store
                blob.after_store = size

    def _add_record(self, record: Record) -> None:
        path = self._rows[-1].of(record)
        size, disk_size = record.new_size or 0, record.disk_size or 0
        self.reasons[record.reason] += 1
        self.absent += record.new_size is None
        path.versions += 1
        path.stored_as_deltas += record.is_delta
        path.largest = max(path.largest, size)
        path.note_cause(record)
        if record.new_oid not in self._blobs[-1]:
            self._commits_with_blobs += record.commit != self._last_commit
            self._last_commit = record.commit
            self._blobs[-1][record.new_oid] = Blob(
                path=path,
                time=record.time,
                commit=self._commits_with_blobs,
                content_size=size,
                disk_size=disk_size,
                after_store=disk_size,
                is_delta=record.is_delta,
                cause=path.last_cause,
                encoding=record.encoding,
            )
            path.content_size += size
            path.disk_size += disk_size
            path.names[record.path] += disk_size
            path.after_store += disk_size
            if not record.is_delta:
                path.whole_content += size
                path.whole_disk += disk_size
        if record.verdict:
            self.verdicts[record.verdict] += 1
            if record.old_oid != record.new_oid:
                self.changed[record.verdict] += 1
                self._add_change(record, path, size)

    def _add_change(self, record: Record, path: PathTotals, size: int) -> None:
        lower, upper, max_edits = record.lower or 0, record.upper or 0, record.max_edits or 0
        path.lowers.append(lower)
        path.uppers.append(upper)
        if record.decision is Decision.DELTA:
            path.deltas += 1
            self.deltas += 1
            self.small_deltas += record.reason is Reason.SMALL_DELTA
        path.within += record.verdict is Verdict.WITHIN
        if record.reason is Reason.NO_GAIN:
            return
        least_delta = max_edits + 1 if record.delta_size is None else record.delta_size
        certain, possible = min(upper, record.delta_size or upper), min(lower, least_delta)
        for percent, counts in self.thresholds.items():
            if possible <= (limit := size * percent // 100):
                counts[0] += certain <= limit
                counts[1] += 1

    @property
    def versions(self) -> int:
        return self.reasons.total()

    @property
    def threshold(self) -> InForce | None:
        """None unless the repositories agree."""
        first = self.in_force[0] if self.in_force else None
        return first if all(each == first for each in self.in_force) else None

    @property
    def saving(self) -> int:
        """What `store` would save, less the indexes that it writes."""
        _, now, after = self.sizes()
        return self.dry_run.bytes_saved if self.dry_run else now - after

    @property
    def _paths(self) -> list[PathTotals]:
        return [path for rows in self._rows for path in rows.all]

    @cached_property
    def outlook(self) -> Outlook | None:
        """Once the scan has ended. None if it gave no estimates, as a daemon of 0.2 does not."""
        if self.sizes()[1] and not any(self._estimates):
            return None
        pairs = zip(self._rows, self._estimates, strict=True)
        return together([apply_estimates(rows.all, estimates) for rows, estimates in pairs])

    def paths(self) -> list[PathTotals]:
        """The costliest first."""
        series: dict[tuple[str, str], PathTotals] = {}
        _ = self.outlook
        for path in self._paths:
            if path.container:
                first = series.setdefault((path.repository, re.sub(r"\d+", "", path.path)), path)
                if first is not path:
                    first.is_in_series = path.is_in_series = True
        return sorted(self._paths, key=lambda p: (-p.disk_size, p.repository, p.path))

    def sizes(self) -> tuple[int, int, int]:
        """Of the content, on disk now, and on disk after `store`."""
        paths = self._paths
        return (
            sum(path.content_size for path in paths),
            sum(path.disk_size for path in paths),
            sum(path.after_store for path in paths),
        )

    def blobs(self) -> Iterator[Blob]:
        return (blob for blobs in self._blobs for blob in blobs.values())

    def as_json(self) -> dict[str, Any]:
        (content_size, disk_size, after_store), outlook = self.sizes(), self.outlook
        return {
            "repositories": self.repositories,
            "errors": self.errors,
            "commits": self.commits,
            "versions": self.versions,
            "verdicts": {verdict: self.verdicts[verdict] for verdict in Verdict},
            "reasons": {reason: self.reasons[reason] for reason in Reason},
            "content_size": content_size,
            "disk_size": disk_size,
            "after_store": after_store,
            "after_gc": outlook and outlook.after_gc,
            "after_repack": outlook and outlook.after_repack,
            "after_track": outlook and outlook.after_track,
            "track": [
                {"pattern": pattern, "saving": gain}
                for pattern, gain in (outlook.gains.items() if outlook else ())
            ],
            "saving": self.saving,
            "changed_versions": self.changed.total(),
            "notes": list(map(in_words, self.dry_run.notes if self.dry_run else ())),
            "threshold": self.threshold and threshold_as_json(self.threshold),
            "thresholds": {
                f"{percent}%": {"deltas_at_least": least, "deltas_at_most": most}
                for percent, (least, most) in self.thresholds.items()
            },
            "paths": [_path_as_json(path, bool(outlook)) for path in self.paths()],
        }


def _path_as_json(path: PathTotals, has_estimates: bool) -> dict[str, Any]:
    typical = path.typical
    return {
        "repository": path.repository,
        "path": path.path,
        "earlier_paths": [name for name in path.names if name != path.path],
        "versions": path.versions,
        "deltas": path.deltas,
        "typical_distance": typical and typical.figure,
        "typical_lower": typical and typical.lower,
        "typical_upper": typical and typical.upper,
        "content_size": path.content_size,
        "disk_size": path.disk_size,
        "after_store": path.after_store,
        "after_gc": path.after_gc if has_estimates else None,
        "after_repack": path.after_repack if has_estimates else None,
        "after_track": path.after_track if has_estimates else None,
        "obstacle": path.obstacle,
        "cause": path.cause,
    }
