"""The `add` job. Git does the staging, so ids and index entries are its own."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress

from gitdelta._repo.adding import Added, add_uncompressed, index_path, rewrite_index
from gitdelta._repo.location import Location
from gitdelta._repo.marks import KNOWS_ADD, UNCOMPRESSED, set_mark
from gitdelta._repo.settings import Settings

_SECOND = 10**9
# A file system's clock may be a tick behind.
_TICK = 0.011


def add(location: Location, settings: Settings, arguments: Sequence[str]) -> Added:
    """The objects are left for the daemon to store as deltas, or to compress."""
    set_mark(location, KNOWS_ADD, settings.sharing)
    if not settings.compresses:
        set_mark(location, UNCOMPRESSED, settings.sharing)
    added = add_uncompressed(location, arguments)
    if not settings.compresses:
        # The daemon may have cleared it meanwhile.
        set_mark(location, UNCOMPRESSED, settings.sharing)
    paths = [os.path.join(os.fsencode(location.top), path) for path in added.paths]
    with suppress(OSError):
        _outlast_racy_second(location, paths, settings.big_file_threshold)
    return added


def _outlast_racy_second(location: Location, paths: Sequence[bytes], big_size: int) -> None:
    """Git reads a file again and again while it is from the same second as the index. A slow
    `git add` outlasts that second, so this waits too, and has git write the index again. Only
    changing its date would hide any edit that was made in that second."""
    second = os.stat(index_path(location)).st_mtime_ns // _SECOND
    files = map(os.lstat, paths)
    if any(each.st_size > big_size and each.st_mtime_ns // _SECOND == second for each in files):
        time.sleep(min(1, max(0, second + 1 - time.time())) + _TICK)
        rewrite_index(location)
