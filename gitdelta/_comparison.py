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


def from_bounds(lower: int, upper: int, max_edits: int) -> Comparison:
    if upper <= max_edits:
        verdict = Verdict.WITHIN
    elif lower > max_edits:
        verdict = Verdict.OVER
    else:
        verdict = Verdict.UNDECIDED
    return Comparison(verdict, lower, upper, lower if lower == upper else None, max_edits)
