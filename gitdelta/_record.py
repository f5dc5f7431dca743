"""What is known of one version of one file."""

from enum import StrEnum
from typing import NamedTuple

from gitdelta._comparison import Verdict


class Decision(StrEnum):
    DELTA = "delta"
    FULL = "full"


class Reason(StrEnum):
    WITHIN_THRESHOLD = "within-threshold"
    SMALL_DELTA = "small-delta"
    OVER_THRESHOLD = "over-threshold"
    NO_GAIN = "no-gain"
    NEW_FILE = "new-file"
    EXCLUDED = "excluded"
    UNAVAILABLE = "unavailable"

    @property
    def decision(self) -> Decision:
        is_delta = self in (Reason.WITHIN_THRESHOLD, Reason.SMALL_DELTA)
        return Decision.DELTA if is_delta else Decision.FULL


class Record(NamedTuple):
    """Paths are decoded by `os.fsdecode`. What does not apply is None."""

    commit: str | None
    path: str
    old_path: str | None
    old_oid: str | None
    new_oid: str
    old_size: int | None
    new_size: int | None
    max_edits: int | None
    verdict: Verdict | None
    lower: int | None
    upper: int | None
    distance: int | None
    decision: Decision
    reason: Reason
    delta_size: int | None

    disk_size: int | None = None
    """What the new version takes on disk now."""
    cost: int | None = None
    """What the new version adds to the object store once the decision is carried out."""
    container: str | None = None
    """The compressed or encrypted format of a version that stays whole, such as "gzip"."""
    is_delta: bool = False
    """Whether the repository already stores the new version as a delta."""
    time: int = 0


# The fields of the json, jsonl and csv formats.
FIELDS = Record._fields[: Record._fields.index("delta_size") + 1]
