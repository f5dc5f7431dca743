"""Where gitdelta keeps what belongs to the user and not to a repository."""

import os
from typing import NamedTuple


class Home(NamedTuple):
    runtime: str
    """The daemon's socket, lock and address."""
    state: str
    """The log and the watch list."""
    cache: str

    @property
    def log(self) -> str:
        return os.path.join(self.state, "daemon.log")


def find_home() -> Home:
    if chosen := os.environ.get("GITDELTA_HOME"):
        chosen = os.path.realpath(os.path.expanduser(chosen))
        return Home(chosen, chosen, chosen)
    state = _xdg("XDG_STATE_HOME", "~/.local/state")
    # After `su`, the variable may still name the folder of another user.
    runtime = os.environ.get("XDG_RUNTIME_DIR", "")
    usable = os.path.isdir(runtime) and os.stat(runtime).st_uid == os.geteuid()
    runtime = os.path.join(runtime, "gitdelta") if usable else state
    return Home(runtime, state, _xdg("XDG_CACHE_HOME", "~/.cache"))


def _xdg(variable: str, default: str) -> str:
    folder = os.environ.get(variable, "")
    return os.path.join(
        folder if os.path.isabs(folder) else os.path.expanduser(default), "gitdelta"
    )
