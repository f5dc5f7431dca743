"""The answer to "is the new version within the threshold of the old one?"."""

from dataclasses import dataclass
from enum import StrEnum


class Verdict(StrEnum):
    WITHIN = "within"
    OVER = "over"
    UNDECIDED = "undecided"


@dataclass(frozen=True, slots=True)
class Comparison:
    """Proved bounds on an edit distance, `lower <= distance <= upper`, and what they settle."""

    verdict: Verdict
    lower: int
    upper: int
    distance: int | None
    """Set only where the bounds meet."""
    max_edits: int


def verdict_of(lower: int, upper: int, max_edits: int) -> Verdict:
    if upper <= max_edits:
        return Verdict.WITHIN
    return Verdict.OVER if lower > max_edits else Verdict.UNDECIDED


def from_bounds(lower: int, upper: int, max_edits: int) -> Comparison:
    verdict = verdict_of(lower, upper, max_edits)
    return Comparison(verdict, lower, upper, lower if lower == upper else None, max_edits)
