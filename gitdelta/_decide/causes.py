"""Why a version is stored whole. `_report/cause_words.py` puts it into words."""

from enum import StrEnum

from gitdelta._decide.encoding import Encoding
from gitdelta._decide.record import Decision, Reason, Record
from gitdelta._edits.delta import MAX_SIZE


class Cause(StrEnum):
    """The values are public, as the `cause` of a path in scan's JSON."""

    NEW = "new"
    EXCLUDED = "excluded"
    TOO_LARGE = "too-large"
    MISSING = "missing"
    ENCRYPTED = "encrypted"
    COMPRESSED = "compressed"
    COMPRESSED_OR_ENCRYPTED = "compressed-or-encrypted"
    NEWLY_TRACKED = "newly-tracked"
    NO_GAIN = "no-gain"
    OVER_THRESHOLD = "over-threshold"
    REWRITTEN = "rewritten"


BY_ENCODING = {
    Encoding.TRACKABLE: Cause.COMPRESSED,
    Encoding.COMPRESSED: Cause.COMPRESSED,
    Encoding.MEDIA: Cause.COMPRESSED,
    Encoding.PARQUET: Cause.COMPRESSED,
    Encoding.ENCRYPTED: Cause.ENCRYPTED,
    Encoding.RANDOM: Cause.COMPRESSED_OR_ENCRYPTED,
    Encoding.NEWLY_TRACKED: Cause.NEWLY_TRACKED,
}


def cause_of(record: Record) -> Cause | None:
    """None for a delta."""
    if record.decision is Decision.DELTA:
        return None
    if record.reason is Reason.EXCLUDED:
        return Cause.EXCLUDED
    if record.reason is Reason.NEW_FILE:
        return Cause.NEW
    if record.reason is Reason.UNAVAILABLE:
        is_large = max(record.old_size or 0, record.new_size or 0) > MAX_SIZE
        return Cause.TOO_LARGE if is_large else Cause.MISSING
    if record.encoding in BY_ENCODING:
        return BY_ENCODING[record.encoding]
    return Cause.NO_GAIN if record.reason is Reason.NO_GAIN else Cause.OVER_THRESHOLD
