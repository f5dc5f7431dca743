"""Which command, if any, would let the later versions of a compressed file delta."""

import os
import posixpath
import re
from collections.abc import Iterable
from enum import Enum, auto

from gitdelta._decide.encoding import Encoding
from gitdelta._decide.record import Reason, Record
from gitdelta._jobs.track import drivers
from gitdelta._repo.filtered import FILTER, filters_of
from gitdelta._repo.location import Location
from gitdelta._system.errors import GitDeltaError

_ENDING = re.compile(r"(?<=[^.])(\.[A-Za-z]{1,7}(?=\.gz\Z))?\.[A-Za-z0-9]*[A-Za-z][A-Za-z0-9]*\Z")


class Remedy(Enum):
    TRACK = auto()
    INSTALL = auto()
    """The attributes ask for the filter, and this clone does not have it."""


def find_remedies(location: Location, records: Iterable[Record]) -> dict[str, Remedy]:
    """By path. Runs git only if there is an archive, and gives no advice rather than fail."""
    paths = [
        record.path
        for record in records
        if record.encoding is Encoding.TRACKABLE and record.reason is not Reason.EXCLUDED
    ]
    if not paths or location.work_tree is None:
        return {}
    try:
        filters = filters_of(location, map(os.fsencode, paths))
        is_off = FILTER in filters.values() and drivers.state(location.git) is not drivers.State.ON
    except (GitDeltaError, OSError, ValueError):
        return {}
    # Git runs one filter for a file, so one that has another's cannot be tracked.
    by_filter = {None: Remedy.TRACK} | ({FILTER: Remedy.INSTALL} if is_off else {})
    found = ((path, by_filter.get(filters.get(os.fsencode(path)))) for path in paths)
    return {path: remedy for path, remedy in found if remedy}


def track_pattern(path: str) -> str:
    """For the files that end as this one does, such as `*.xlsx` or `*.sql.gz`, or else for it."""
    if ending := _ENDING.search(posixpath.basename(path)):
        return "*" + ending[0]
    return "./" + re.sub(r"[*?\[\\]", r"\\\g<0>", path)
