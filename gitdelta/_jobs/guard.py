"""What the pre-commit hook waits for, and what it makes of the staged files' records."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from gitdelta._decide.record import Decision, Record
from gitdelta._jobs.remedies import Remedy, find_remedies
from gitdelta._pack.loose import loose_path
from gitdelta._repo.location import Location
from gitdelta._repo.marks import KNOWS_ADD, has_mark, set_mark
from gitdelta._repo.settings import Settings


class Review(NamedTuple):
    deltas: Sequence[Record]
    costly: Sequence[Record]
    remedies: Mapping[str, Remedy]
    is_blocked: bool
    added_slowly: Record | None
    """A file that `gitdelta add` would have staged faster, if the user has yet to hear of that."""


def smallest_awaited(location: Location, settings: Settings) -> int | None:
    """The size from which a commit waits for a staged file, as in hooks/shim.sh."""
    if not settings.asynchronous:
        return settings.min_size
    sizes = [] if has_mark(location, KNOWS_ADD) else [settings.big_file_threshold + 1]
    if settings.guard != "off":
        # What does not compress grows a little.
        sizes.append((settings.guard_size - 64) * 512 // 513)
    return max(settings.min_size, min(sizes)) if sizes else None


def review(location: Location, settings: Settings, records: Sequence[Record]) -> Review:
    is_guarded = settings.guard != "off"
    costly = [r for r in records if is_guarded and (r.cost or 0) > settings.guard_size]
    slow = next((r for r in records if _was_streamed(location, settings, r)), None)
    return Review(
        deltas=[r for r in records if r.decision is Decision.DELTA and r.cost],
        costly=costly,
        remedies=find_remedies(location, costly),
        is_blocked=bool(costly) and settings.guard == "block",
        added_slowly=slow if slow and _is_news(location, settings) else None,
    )


def _was_streamed(location: Location, settings: Settings, record: Record) -> bool:
    """`git add` compresses a file above the threshold straight into a pack."""
    if not record.cost or (record.new_size or 0) <= settings.big_file_threshold:
        return False
    return not os.path.exists(loose_path(location.objects, bytes.fromhex(record.new_oid)))


def _is_news(location: Location, settings: Settings) -> bool:
    """A hint that cannot be noted is not worth the guard's verdict."""
    with suppress(OSError):
        return set_mark(location, KNOWS_ADD, settings.sharing)
    return False
