"""What a scan has found of one file."""

from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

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
    excluded: bool = False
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
            repacked if self.after_repack and repacked > stored + self.after_store / 12 else stored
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
    def obstacle(self) -> str | None:
        """Why a large file with several versions never deltas, if that is so."""
        if self.deltas or self.largest < LARGE or 2 * self.stored_as_deltas >= self.versions:
            return None
        if self.excluded:
            return "excluded by -delta" if self.versions > 1 else None
        typical = self.typical
        if self.container and (typical or self.is_in_series):
            is_encrypted = self.container == "encrypted"
            return "encrypted" if is_encrypted else f"compressed ({self.container})"
        if typical is None:
            return None
        if typical.upper <= self.largest // 3:
            return "over the threshold"
        if self.whole_content and self.whole_disk >= 0.95 * self.whole_content:
            return "compressed or encrypted"
        return "rewritten"
