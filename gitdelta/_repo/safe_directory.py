"""Git's safe.directory, for folders that a caller names.

Git checks the owner only of a repository that it finds by itself. It takes GIT_DIR and its kin,
and a `commondir` file, on trust.
"""

import os
from contextlib import suppress

from gitdelta._repo.location import Location, locate
from gitdelta._system.errors import AccessError, GitDeltaError

# From a quarantine to the objects, the git folder and the work tree.
_STEPS_UP = 3


def require_trusted(location: Location) -> None:
    """Each part must be this user's, or belong to a repository that git agrees to open."""
    index = location.index_file and os.path.realpath(location.index_file)
    parts = (location.work_tree, location.git_dir, location.common_dir, location.objects)
    accepted: list[Location] = []
    for path in filter(None, (*parts, *location.alternates, index)):
        if _is_foreign(path) and not any(_belongs(path, other) for other in accepted):
            accepted.append(_repository_of(path, location.git_program))


def _is_foreign(path: str) -> bool:
    try:
        return os.stat(path).st_uid != os.geteuid()
    except FileNotFoundError:
        return False


def _belongs(path: str, location: Location) -> bool:
    folders = (location.git_dir, location.common_dir, location.objects)
    return path == location.work_tree or any(
        os.path.commonpath([path, folder]) == folder for folder in folders
    )


def _repository_of(path: str, git_program: str | None) -> Location:
    """safe.directory may name the work tree or the git folder, so git is asked from each."""
    environment = {name: value for name, value in os.environ.items() if name[:4] != "GIT_"}
    start = path
    for _ in range(1 + _STEPS_UP):
        with suppress(GitDeltaError):
            if _belongs(path, found := locate(start, environment, git_program)):
                return found
        start = os.path.dirname(start)
    raise AccessError(
        f"{path} belongs to another user than the daemon's; "
        "if its operator trusts that repository, they can add it to safe.directory"
    )
