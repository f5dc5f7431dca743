"""The file from which a clone of the global template includes its tuning.

It is copied into each clone: git dies of an include that it may not read, or whose condition it
cannot test, and for one in a home folder that depends on the user and on HOME. So that the tuning
can be changed or ended, the home lists the clones in which a hook has run, as links.
"""

import os

from gitdelta._repo.clone_list import CloneList
from gitdelta._repo.location import Location
from gitdelta._system.home import Home

NAME = "gitdelta/tuning-1.config"
"""In the git folder. hooks/global.sh removes it too."""


def _list(home: Home) -> CloneList:
    return CloneList(os.path.join(home.state, "tuned-clones-1"))


def note_clone(home: Home, location: Location) -> None:
    if os.path.exists(path := os.path.join(location.common_dir, NAME)):
        _list(home).add(path)


def forget_missing_clones(home: Home) -> None:
    _list(home).forget(only_missing=True)


def known_clones(home: Home) -> list[str]:
    """Their git folders."""
    return [path.removesuffix(NAME) for path in _list(home).paths()]
