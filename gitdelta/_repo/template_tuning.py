"""The file from which a clone of the global template includes its tuning.

It is copied into each clone: git dies of an include that it may not read, or whose condition it
cannot test, and for one in a home folder that depends on the user and on HOME. So that the tuning
can be changed or ended, the home lists the clones in which a hook has run, as links.
"""

import os
from contextlib import suppress
from hashlib import sha256

from gitdelta._repo.location import Location
from gitdelta._system.files import remove
from gitdelta._system.home import Home

NAME = "gitdelta/tuning-1.config"
"""In the git folder. hooks/global.sh removes it too."""


def _list(home: Home) -> str:
    return os.path.join(home.state, "tuned-clones-1")


def _links(home: Home) -> list[str]:
    with suppress(FileNotFoundError):
        return [entry.path for entry in os.scandir(_list(home))]
    return []


def note_clone(home: Home, location: Location) -> None:
    if os.path.exists(path := os.path.join(location.common_dir, NAME)):
        os.makedirs(_list(home), 0o700, exist_ok=True)
        with suppress(FileExistsError):
            os.symlink(path, os.path.join(_list(home), sha256(os.fsencode(path)).hexdigest()[:32]))


def forget_missing_clones(home: Home) -> None:
    for link in _links(home):
        if not os.path.exists(link):
            remove(link)
    with suppress(OSError):
        os.rmdir(_list(home))


def known_clones(home: Home) -> list[str]:
    """Their git folders."""
    return [os.readlink(link).removesuffix(NAME) for link in _links(home)]
