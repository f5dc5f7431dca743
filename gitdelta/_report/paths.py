"""What a scan has found of one file."""

from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

from gitdelta._decide.causes import BY_ENCODING, Cause, cause_of
from gitdelta._decide.encoding import Encoding
from gitdelta._decide.record import Record
from gitdelta._report.cause_words import label

LARGE = 16 << 10


class Typical(NamedTuple):
    """Proved bounds on the median distance."""

    lower: int
    upper: int
    is_within: bool

    @property
    def figure(self) -> int:
        """The bound that settled most verdicts. The other may be very loose."""
        return self.upper if self.is_within else self.lower

    def __str__(self) -> str:
        sign = "" if self.lower == self.upper else "<=" if self.is_within else ">="
        return f"{sign}{self.figure:,}"


@dataclass(slots=True)
class PathTotals:
    """A blob that appears more than once counts, in bytes, where it first appears."""

    repository: str
    path: str
    """The newest name."""
    names: dict[str, int] = field(default_factory=dict)
    """All that it has had, each with the bytes on disk of the blobs that first appear there."""
    named_in: str | None = None
    """The commit that gave it the newest."""
    versions: int = 0
    deltas: int = 0
    within: int = 0
    stored_as_deltas: int = 0
    largest: int = 0
    content_size: int = 0
    disk_size: int = 0
    after_store: int = 0
    # Estimates, filled in by `Summary.outlook`.
    after_gc: int = 0
    after_repack: int = 0
    after_track: int = 0
    # The bounds on each changed version's distance.
    lowers: "array[int]" = field(default_factory=lambda: array("q"))
    uppers: "array[int]" = field(default_factory=lambda: array("q"))
    container: str | None = None
    encoding: Encoding | None = None
    last_cause: Cause | None = None
    is_in_series: bool = False
    """Another path differs from it only in digits, as dated backups do."""
    # Of the versions that are stored whole, which show how well the file compresses.
    whole_content: int = 0
    whole_disk: int = 0

    @property
    def saving(self) -> int:
        """By the better of `store` and `repack`, where an estimate stands out from its error."""
        stored, repacked = self.disk_size - self.after_store, self.disk_size - self.after_repack
        return (
            repacked if self.after_repack and repacked > stored + self.after_store / 16 else stored
        )

    @property
    def is_saving_estimated(self) -> bool:
        return self.saving != self.disk_size - self.after_store

    @property
    def typical(self) -> Typical | None:
        if not self.lowers:
            return None
        middle = (len(self.lowers) - 1) // 2
        lower, upper = (sorted(bounds)[middle] for bounds in (self.lowers, self.uppers))
        return Typical(lower, upper, self.within > middle)

    @property
    def cause(self) -> Cause | None:
        """Why a large file has no delta, if that is so."""
        if self.deltas or self.largest < LARGE or 2 * self.stored_as_deltas >= self.versions:
            return None
        typical = self.typical
        if self.last_cause is Cause.EXCLUDED or not (typical or self.is_in_series):
            return self.last_cause
        if self.encoding in BY_ENCODING:
            return BY_ENCODING[self.encoding]
        if typical is None or self.last_cause is Cause.NO_GAIN:
            return self.last_cause
        return Cause.OVER_THRESHOLD if typical.upper <= self.largest // 3 else Cause.REWRITTEN

    @property
    def obstacle(self) -> str | None:
        """The cause in words, where there were versions to make a delta of."""
        cause, has_versions = self.cause, self.versions > 1 or self.lowers or self.is_in_series
        if cause in (None, Cause.NEW, Cause.MISSING) or not has_versions:
            return None
        return cause and label(cause, self.container)

    def note_cause(self, record: Record) -> None:
        """A rename or a copy without an edit says nothing."""
        if record.old_oid != record.new_oid:
            self.last_cause = cause_of(record)
        if record.encoding:
            self.encoding, self.container = record.encoding, record.container
