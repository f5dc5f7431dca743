"""Telling the daemon of a repository as a hook does, without waiting for it."""

import os
import subprocess
import sys
from contextlib import suppress

from gitdelta._repo.location import Location
from gitdelta._system.home import find_home
from gitdelta._system.installed import hook_program

_TELL = '{ "$0" --tell "$2" || "$1" -P -m gitdelta _hook "$2"; } &'


def wake_daemon(command: str) -> None:
    """For the repository of the current folder. One is started if none is running."""
    with open(os.devnull, "r+b") as null:
        words = ["/bin/sh", "-c", _TELL, hook_program(), sys.executable, command]
        subprocess.run(words, stdin=null, stdout=null, stderr=null, start_new_session=True)


def start_following(location: Location) -> None:
    """For `install`, since a fetch or a stash may come before any hook has run."""
    from gitdelta._jobs.watchlist import follow
    from gitdelta._repo.history import tips
    from gitdelta._repo.repository import Repository

    # Without a home there is no daemon either, which the hooks will say.
    with Repository(location) as repo, suppress(OSError):
        is_followed = follow(find_home(), location, lambda: tips(repo))
        if is_followed and (repo.settings.compresses or location.git("remote")):
            wake_daemon("install")
