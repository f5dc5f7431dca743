"""What is known of one version of one file."""

from collections.abc import Sequence
from enum import StrEnum
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple, TypeAlias

from gitdelta._decide.encoding import Encoding
from gitdelta._edits.comparison import Verdict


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

    @cached_property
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
    compressed_delta_size: int | None = None
    is_renamed: bool = False
    """The commit deletes `old_path`."""
    base_copy_size: int = 0
    """Of a staged delta whose base must stay where it is: the copy that storing it takes."""
    encoding: Encoding | None = None
    """Of a large version that stays whole."""


# The fields of the json, jsonl and csv formats.
FIELDS = Record._fields[: Record._fields.index("delta_size") + 1]

Columns: TypeAlias = list[tuple[Any, ...]]
"""Records by field, in built-in types: many times quicker to save or send than the records."""

_ENUMS = [Record._fields.index(name) for name in ("verdict", "decision", "reason", "encoding")]
_MEMBERS = {member.value: member for member in (*Verdict, *Decision, *Reason, *Encoding)}
_VALUES = {member: value for value, member in _MEMBERS.items()}


def to_columns(records: Sequence[Record]) -> Columns:
    return _translate(list(zip(*records, strict=True)), _VALUES)


def from_columns(columns: Columns) -> list[Record]:
    rows = zip(*_translate(columns, _MEMBERS), strict=True)
    return list(map(tuple.__new__, repeat(Record), rows))


def _translate(columns: Columns, words: dict[Any, Any]) -> Columns:
    return [tuple(map(words.get, c)) if at in _ENUMS else c for at, c in enumerate(columns)]
