"""Which repositories a scan is to take, and which paths in each, given the folders named."""

import glob
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress

from gitdelta._repo.location import locate
from gitdelta._system.errors import GitDeltaError

_LOCAL = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE")


def environment_for(named: Sequence[str]) -> Mapping[str, str]:
    """GIT_DIR and its like speak of the current repository, not of those named."""
    return {name: value for name, value in os.environ.items() if not (named and name in _LOCAL)}


def scopes(named: Sequence[str], globs: Sequence[str]) -> dict[str, list[str]]:
    """A folder in each repository, with the paths to scan from its top. With none, all."""
    if not named:
        return {os.getcwd(): list(globs)}
    folders: dict[str, str] = {}
    paths: dict[str, list[str]] = {}
    for folder in map(os.path.abspath, named):
        top, inside = _split(folder)
        first = folders.setdefault(top, folder)
        paths.setdefault(first, []).extend(_within(inside, each) for each in globs or ["."])
    return {folder: [] if "." in wanted else wanted for folder, wanted in paths.items()}


def _split(folder: str) -> tuple[str, str]:
    """The top of its work tree, and the way down from there."""
    folder = os.path.realpath(folder)
    if not os.path.lexists(os.path.join(folder, ".git")):
        # The scan itself reports a folder that cannot be opened.
        with suppress(GitDeltaError, OSError):
            location = locate(folder, environment_for([folder]))
            top = location.work_tree
            if top and _is_in(folder, top) and not _is_in(folder, location.git_dir):
                return top, os.path.relpath(folder, top)
    return folder, "."


def _is_in(path: str, folder: str) -> bool:
    return (path + "/").startswith(folder.rstrip("/") + "/")


def _within(inside: str, pattern: str) -> str:
    """A pattern that starts with the subfolder is from the top already."""
    if inside == "." or _is_in(os.path.normpath(pattern), inside):
        return pattern
    return os.path.normpath(os.path.join(glob.escape(inside), pattern))
