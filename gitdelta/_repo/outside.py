"""Git outside any repository: the user's own config, and what a new repository starts with."""

import os
import tempfile
from pathlib import Path

from gitdelta._repo.location import run_git

_MADE_BY_INIT = ("HEAD", "config", "objects", "refs", "reftable")


def git(*arguments: str, allow: int = 0) -> bytes:
    """Finds no repository, even if there is one at the root."""
    # For `includeIf "gitdir:"` git resolves this path, of which only the last name may be missing.
    environment = {**os.environ, "GIT_DIR": os.devnull + ".git"}
    environment.pop("GIT_CONFIG", None)
    return run_git(arguments, os.sep, environment, allow)


def global_config_path() -> str:
    """The file that `git config --global` writes."""
    if chosen := os.environ.get("GIT_CONFIG_GLOBAL"):
        return os.path.abspath(chosen)
    usual = os.path.expanduser("~/.gitconfig")
    folder = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")
    other = os.path.join(folder, "git", "config")
    return other if os.path.exists(other) and not os.path.exists(usual) else usual


def default_template() -> dict[str, tuple[bytes, int]]:
    """The content and mode of each file. Git tells where they are only by copying them."""
    environment = {name: value for name, value in os.environ.items() if name[:4] != "GIT_"}
    environment |= {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    with tempfile.TemporaryDirectory() as folder:
        run_git(["init", "--quiet", "--bare"], folder, environment)
        return {
            str(path.relative_to(folder)): (path.read_bytes(), path.stat().st_mode & 0o777)
            for path in Path(folder).rglob("*")
            if path.is_file() and path.relative_to(folder).parts[0] not in _MADE_BY_INIT
        }
