"""Adding up a scan as its records arrive."""

from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from gitdelta._comparison import Verdict
from gitdelta._record import Decision, Reason, Record
from gitdelta._requests import ScanStep

OTHER_THRESHOLDS = (1, 2, 5, 10, 20, 50)
# The upper ends of the histogram's bars, as multiples of the threshold.
BAR_ENDS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3)
_LARGE = 16 << 10
_DAY = 86400
_PATH_FIELDS = (
    "repository",
    "path",
    "versions",
    "deltas",
    "typical_distance",
    "content_size",
    "disk_size",
    "after_store",
    "obstacle",
)


@dataclass(slots=True)
class PathTotals:
    """A blob that appears more than once counts, in bytes, where it first appears."""

    repository: str
    path: str
    versions: int = 0
    compared: int = 0
    deltas: int = 0
    largest: int = 0
    content_size: int = 0
    disk_size: int = 0
    after_store: int = 0
    edits: "array[int]" = field(default_factory=lambda: array("q"))
    container: str | None = None
    excluded: bool = False
    # Of the versions that are stored whole, which show how well the file compresses.
    whole_content: int = 0
    whole_disk: int = 0

    @property
    def typical_distance(self) -> int | None:
        """The median, taking the bound that settled the verdict where the distance is not known."""
        return sorted(self.edits)[(len(self.edits) - 1) // 2] if self.edits else None

    @property
    def obstacle(self) -> str | None:
        """Why a large file with several versions never deltas, if that is so."""
        if self.deltas or self.largest < _LARGE or not (self.compared or self.excluded):
            return None
        if self.excluded:
            return "excluded by -delta" if self.versions > 1 else None
        if self.container:
            return (
                "encrypted" if self.container == "encrypted" else f"compressed ({self.container})"
            )
        if self.whole_content and self.whole_disk >= 0.95 * self.whole_content:
            return "compressed or encrypted"
        return "rewritten"


@dataclass(slots=True)
class _Blob:
    path: PathTotals
    day: int
    content_size: int
    disk_size: int
    after_store: int


class Summary:
    def __init__(self) -> None:
        self.repositories: list[str] = []
        self.errors: list[dict[str, str]] = []
        self.commits = 0
        self.verdicts: Counter[Verdict] = Counter()
        self.reasons: Counter[Reason] = Counter()
        self.bars = [0] * (len(BAR_ENDS) + 1)
        self.thresholds = {percent: [0, 0] for percent in OTHER_THRESHOLDS}
        """For each: the versions that would certainly be deltas, and those that might be."""
        self._paths: dict[tuple[str, str], PathTotals] = {}
        self._blobs: list[dict[str, _Blob]] = []
        self._done = 0

    def begin(self, repository: str) -> None:
        self.repositories.append(repository)
        self._blobs.append({})
        self._done = 0

    def add(self, step: ScanStep) -> None:
        self.commits += step.done - self._done
        self._done = step.done
        for record in step.records:
            self._add_record(record)
        for oid, size in step.forecast.items():
            if blob := self._blobs[-1].get(oid):
                blob.path.after_store += size - blob.after_store
                blob.after_store = size

    def _add_record(self, record: Record) -> None:
        key = (self.repositories[-1], record.path)
        path = self._paths.get(key) or self._paths.setdefault(key, PathTotals(*key))
        size, disk_size = record.new_size or 0, record.disk_size or 0
        self.reasons[record.reason] += 1
        path.versions += 1
        path.largest = max(path.largest, size)
        path.container = record.container or path.container
        path.excluded = record.reason is Reason.EXCLUDED
        if record.new_oid not in self._blobs[-1]:
            blob = _Blob(path, record.time // _DAY, size, disk_size, disk_size)
            self._blobs[-1][record.new_oid] = blob
            path.content_size += size
            path.disk_size += disk_size
            path.after_store += disk_size
            if not record.is_delta:
                path.whole_content += size
                path.whole_disk += disk_size
        if record.verdict:
            self.verdicts[record.verdict] += 1
            self._add_comparison(record, path, size)

    def _add_comparison(self, record: Record, path: PathTotals, size: int) -> None:
        lower, upper, max_edits = record.lower or 0, record.upper or 0, record.max_edits or 0
        if record.old_oid != record.new_oid:
            path.compared += 1
            path.deltas += record.decision is Decision.DELTA
        if record.verdict is not Verdict.UNDECIDED:
            edits = upper if record.verdict is Verdict.WITHIN else lower
            path.edits.append(edits)
            self.bars[bisect_left(BAR_ENDS, edits / (max_edits or 0.1))] += 1
        if record.reason is Reason.NO_GAIN:
            return
        least_delta = max_edits + 1 if record.delta_size is None else record.delta_size
        certain, possible = min(upper, record.delta_size or upper), min(lower, least_delta)
        for percent, counts in self.thresholds.items():
            counts[0] += certain <= size * percent // 100
            counts[1] += possible <= size * percent // 100

    @property
    def versions(self) -> int:
        return self.reasons.total()

    @property
    def compared(self) -> int:
        return self.verdicts.total()

    @property
    def deltas(self) -> int:
        return self.reasons[Reason.WITHIN_THRESHOLD] + self.reasons[Reason.SMALL_DELTA]

    def paths(self) -> list[PathTotals]:
        """The costliest first."""
        return sorted(self._paths.values(), key=lambda p: (-p.disk_size, p.repository, p.path))

    def sizes(self) -> tuple[int, int, int]:
        """Of the content, on disk now, and on disk after `store`."""
        paths = self._paths.values()
        return (
            sum(path.content_size for path in paths),
            sum(path.disk_size for path in paths),
            sum(path.after_store for path in paths),
        )

    def growth(self) -> Iterator[tuple[int, int, int, int]]:
        """For each day with a commit: its time, then the bytes so far with every version
        compressed whole (an estimate), as they are now, and after `store`."""
        paths = self._paths.values()
        overall = sum(p.whole_disk for p in paths) / (sum(p.whole_content for p in paths) or 1)
        days: dict[int, list[int]] = {}
        for blob in (blob for blobs in self._blobs for blob in blobs.values()):
            path, day = blob.path, days.setdefault(blob.day, [0, 0, 0])
            ratio = path.whole_disk / path.whole_content if path.whole_content else overall
            day[0] += max(blob.disk_size, round(blob.content_size * min(ratio, 1)))
            day[1] += blob.disk_size
            day[2] += blob.after_store
        whole = now = after = 0
        for number, day in sorted(days.items()):
            whole, now, after = whole + day[0], now + day[1], after + day[2]
            yield number * _DAY, whole, now, after

    def as_json(self) -> dict[str, Any]:
        content_size, disk_size, after_store = self.sizes()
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
            "thresholds": {
                f"{percent}%": {"deltas_at_least": least, "deltas_at_most": most}
                for percent, (least, most) in self.thresholds.items()
            },
            "paths": [
                {name: getattr(path, name) for name in _PATH_FIELDS} for path in self.paths()
            ],
        }
