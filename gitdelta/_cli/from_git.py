"""The filter and the diff driver. Git's config names them, so they stay as they are."""

import os
import sys
from contextlib import suppress

from gitdelta._archive.model import Cause, Refusal
from gitdelta._cli.output import say
from gitdelta._report.archive_words import why_it_passes
from gitdelta._system.errors import describe

_ANSWERS = 3
"""The descriptor that git reads."""


def run_filter(*flags: str) -> int:
    from gitdelta._jobs.track.filtering import Filter
    from gitdelta._repo.filter_protocol import Channel
    from gitdelta._repo.location import locate

    location = locate(".")
    if "--global" in flags and location.work_tree:
        from gitdelta._jobs.track.drivers import global_users
        from gitdelta._system.home import find_home

        with suppress(OSError):
            global_users(find_home()).add(location.work_tree)
    with suppress(BrokenPipeError), open(_ANSWERS, "wb") as answers:
        Filter(location, _warn).serve(Channel(sys.stdin.buffer, answers))
    return 0


def print_text() -> int:
    from gitdelta._archive.listing import as_text

    sys.stdout.buffer.writelines(as_text(sys.stdin.buffer))
    return 0


def _warn(path: bytes, error: Exception) -> None:
    if isinstance(error, Refusal):
        if error.cause is not Cause.NOT_COMPRESSED:
            say(f"{os.fsdecode(path)}: stored as it is, since {why_it_passes(error)}")
    else:
        cause = describe(error) if isinstance(error, OSError) else str(error) or "out of memory"
        say(f"{os.fsdecode(path)}: left as it is: {cause}")
