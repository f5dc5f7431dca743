"""What the pre-commit hook says of the staged files."""

from collections.abc import Iterator, Sequence

from gitdelta._decide.record import Decision, Reason, Record
from gitdelta._jobs.guard import Review
from gitdelta._report.words import size

_MOST_LINES = 10
_ARCHIVES = ("gzip", "xz", "zstd", "bzip2", "lz4", "zip", "7z", "rar", "parquet")


def review_lines(review: Review, guard_size: int) -> Iterator[str]:
    if not review.is_blocked:
        yield from _some(list(map(_saving, review.deltas)), "deltas")
    start = "blocked" if review.is_blocked else "warning"
    yield from _some(
        [f"{start}: {r.path} will add {size(r.cost or 0)}: {_cause(r)}" for r in review.costly],
        "costly files",
    )
    if review.is_blocked:
        yield f"gitdelta.guardSize is {size(guard_size)}; raise it, or commit with GITDELTA_SKIP=1"
    if review.added_slowly:
        yield (
            f"hint: git compressed all of {review.added_slowly.path} to stage it; "
            "'gitdelta add' stages such files faster"
        )


def _some(lines: Sequence[str], noun: str) -> Iterator[str]:
    yield from lines[:_MOST_LINES]
    if len(lines) > _MOST_LINES:
        yield f"and {len(lines) - _MOST_LINES:,} more {noun}; 'gitdelta check' lists them"


def _saving(record: Record) -> str:
    cost = record.cost or 0
    return f"{record.path}: delta of {size(cost)}, saving {size((record.disk_size or 0) - cost)}"


def _cause(record: Record) -> str:
    if record.decision is Decision.DELTA:
        return "even its delta is that large"
    if record.reason is Reason.EXCLUDED:
        return "its -delta attribute keeps it whole"
    if record.container in _ARCHIVES:
        return (
            f"it is compressed ({record.container}); committing it uncompressed would let it delta"
        )
    if record.container == "encrypted":
        return "it is encrypted, so its versions share no bytes; Git LFS may suit it"
    if record.container:
        return f"it is compressed ({record.container}), so it seldom deltas; Git LFS may suit it"
    if record.reason is Reason.NEW_FILE:
        return "it is a new file, so it is stored whole this once"
    if record.reason is Reason.UNAVAILABLE:
        return "its earlier version is not in this clone, or one is 2 GiB or larger"
    if record.reason is Reason.NO_GAIN:
        return "a delta would be no smaller"
    return f"more of it changed than the threshold of {record.max_edits:,} bytes allows"
