"""Whether the objects that git leaves uncompressed are being compressed."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress

from gitdelta._jobs.compress import find_uncompressed
from gitdelta._jobs.doctor.problems import Fault, Problem
from gitdelta._jobs.install import installed_hooks
from gitdelta._jobs.watchlist import read_any_watch
from gitdelta._repo.location import Location
from gitdelta._repo.marks import owes_compression
from gitdelta._system.home import Home

# A running daemon looks at least every five minutes.
_OVERDUE_SECONDS = 600


def check_compression(location: Location, home: Home, has_daemon: bool) -> Iterator[Problem]:
    settings = location.read_settings()
    if not owes_compression(location, settings):
        return
    is_followed = read_any_watch(home, location.common_dir) is not None
    if settings.compresses and not is_followed and not installed_hooks(location):
        yield Problem(Fault.UNTENDED)
    is_tended = has_daemon and (is_followed or not settings.compresses)
    due, excess = time.time() - _OVERDUE_SECONDS * is_tended, 0
    for each in find_uncompressed(location, settings, everywhere=True):
        with suppress(FileNotFoundError):
            excess += each.excess * (os.path.getmtime(each.path) <= due)
    if excess:
        yield Problem(Fault.UNCOMPRESSED, is_repairable=True, size=excess)
