"""What the pre-commit hook says of the staged files."""

from collections.abc import Iterator, Sequence

from gitdelta._jobs.guard import Review
from gitdelta._repo.settings import Settings
from gitdelta._report.cause_words import explanation
from gitdelta._report.saving_words import staged_saving
from gitdelta._report.words import size

_MOST_LINES = 10


def review_lines(review: Review, settings: Settings) -> Iterator[str]:
    if not review.is_blocked:
        savings = [staged_saving(r, settings.big_file_threshold) for r in review.deltas]
        yield from _some(savings, "deltas")
    start = "blocked" if review.is_blocked else "warning"
    costly = [
        f"{start}: {r.path} will add {size(r.cost or 0)}: "
        + explanation(r, review.remedies.get(r.path))
        for r in review.costly
    ]
    yield from _some(costly, "costly files")
    if review.is_blocked:
        limit = size(settings.guard_size)
        yield f"gitdelta.guardSize is {limit}; raise it, or commit with GITDELTA_SKIP=1"
    if review.added_slowly:
        yield (
            f"hint: git compressed all of {review.added_slowly.path} to stage it; "
            "'gitdelta add' stages such files faster"
        )


def _some(lines: Sequence[str], noun: str) -> Iterator[str]:
    yield from lines[:_MOST_LINES]
    if len(lines) > _MOST_LINES:
        yield f"and {len(lines) - _MOST_LINES:,} more {noun}; 'gitdelta check' lists them"
