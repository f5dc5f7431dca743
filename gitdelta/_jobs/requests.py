"""What the jobs are asked and what they answer, whether in this process or through the daemon."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gitdelta._decide.record import Record
from gitdelta._jobs.notes import Note


class CheckOptions(NamedTuple):
    revision: str | None = None
    """None for the staged changes."""
    threshold: str | None = None
    exact: bool = False
    min_size: int = 0


class ScanOptions(NamedTuple):
    revisions: Sequence[str] = ()
    everything: bool = False
    paths: Sequence[str] = ()
    threshold: str | None = None
    exact: bool = False
    use_cache: bool = True
    forecast: bool = False
    estimates: bool = False


class StoreOptions(NamedTuple):
    revisions: Sequence[str] = ()
    everything: bool = False
    threshold: str | None = None
    dry_run: bool = False


class StoreResult(NamedTuple):
    commits: int = 0
    versions: int = 0
    """Those that the commits add or modify."""
    stored: int = 0
    already_deltas: int = 0
    bytes_removed: int = 0
    bytes_written: int = 0
    notes: Sequence[Note] = ()
    """Why a version stayed whole, or why storing it takes a copy of its base."""

    @property
    def bytes_saved(self) -> int:
        return self.bytes_removed - self.bytes_written

    def plus(self, other: "StoreResult") -> "StoreResult":
        counts = (a + b for a, b in zip(self[:-1], other[:-1], strict=True))
        return StoreResult._make([*counts, [*self.notes, *other.notes]])


class Estimate(NamedTuple):
    """The bytes on disk that the blobs which first appear at one path are expected to take."""

    after_gc: int
    after_repack: int
    after_track: int | None = None
    """Had `pattern` been tracked from the start. Only for archives that are not tracked."""
    pattern: str | None = None


class Forecast(NamedTuple):
    sizes: Mapping[str, int]
    """The bytes on disk that blobs would take after `store`, by id, where that is a change."""
    dry_run: StoreResult | None = None
    estimates: Mapping[str, Estimate] = {}
    """By path."""


class ScanStep(NamedTuple):
    records: Sequence[Record]
    done: int
    total: int
    forecast: Forecast = Forecast({})


class RepositoryStatus(NamedTuple):
    hooks: Sequence[str]
    watched: bool
    pending: int
    failures: Sequence[str]
    bytes_saved: int
    versions_stored: int
    bytes_uncompressed: int = 0
    """What compressing the loose objects would save, where that is gitdelta's work."""
    followed: bool = False
    bytes_lasting: int = 0
    bytes_ahead_of_gc: int = 0
    bytes_repacked: int = 0
