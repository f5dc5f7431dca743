"""Finding what else is at work in an object folder, and must end before we delete anything.

No lock would do: `git repack` takes none, and `git multi-pack-index` lists the packs before it
takes its own. So this looks at the processes. One that starts after the look cannot know of a pack
that was taken away before it.
"""

import os
import pwd
import re
import stat
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import psutil

from gitdelta._storage.markers import MIDX_LOCKS, is_ours

GITS_LOCKS = ("maintenance.lock", *(os.path.join("pack", name) for name in MIDX_LOCKS))
# A killed git leaves its locks for good. One this old, with no process in sight, is taken as such.
STALE_AFTER = 3600

# The first four act on a list of packs that they made earlier. The others fail if a pack goes.
_HOUSEKEEPING = ("gc", "maintenance", "repack", "multi-pack-index", "commit-graph", "fsck", "prune")
# These go through a folder file by file, and would miss an object that moved meanwhile.
_COPIER = re.compile("7z|borg|(bsd|g)?tar|s?cp|ditto|mv|restic|rm|rsync|zip")
# Git's own options whose value may be the next word.
_TAKES_A_VALUE = re.compile(
    "-[Cc]|--(git-dir|work-tree|namespace|config-env|attr-source|super-prefix|shallow-file)"
)


class Blocker(NamedTuple):
    name: str
    """A command, or the path of a lock whose holder cannot be seen."""
    pid: int | None = None

    def __str__(self) -> str:
        return f"{self.name} (pid {self.pid})" if self.pid else f"the git that holds {self.name}"


def find_blocker(objects: str) -> Blocker | None:
    # A lock also shows a git on another machine, or in another container.
    holders = (lock_holder(os.path.join(objects, name)) for name in GITS_LOCKS)
    return find_process(objects) or next(filter(None, holders), None)


def lock_holder(path: str) -> Blocker | None:
    with suppress(FileNotFoundError, NotADirectoryError):
        if abs(time.time() - os.lstat(path).st_mtime) < STALE_AFTER and not is_ours(path):
            return Blocker(path)
    return None


def find_process(objects: str) -> Blocker | None:
    for pid in psutil.pids():
        with suppress(psutil.Error):
            name = _name_of(pid)
            if _COPIER.fullmatch(name) and _copies(psutil.Process(pid), objects):
                return Blocker(name, pid)
            if name.startswith("git") and (command := _git_at_work(psutil.Process(pid), objects)):
                return Blocker(f"git {command}", pid)
    return None


def _name_of(pid: int) -> str:
    """Each write asks this of every process several times, and psutil takes ten times as long."""
    if sys.platform == "linux":
        try:
            descriptor = os.open(f"/proc/{pid}/comm", os.O_RDONLY)
            try:
                return os.fsdecode(os.read(descriptor, 64)[:-1])
            finally:
                os.close(descriptor)
        except (FileNotFoundError, PermissionError, ProcessLookupError):
            return ""
    return psutil.Process(pid).name()


def _git_at_work(process: psutil.Process, objects: str) -> str | None:
    program, *words = process.cmdline() or [""]
    name = os.path.basename(program)
    command = name[4:] if name.startswith("git-") else _subcommand(words)
    if command == "clone":
        # A local clone copies the folder. By a URL it asks upload-pack, which follows a move.
        paths = _paths(process, [word + end for word in words for end in ("", ".git")], objects)
        return command if any(_is_same(_objects_at(p), objects) for p in paths) else None
    if command not in _HOUSEKEEPING:
        return None
    try:
        folders = list(_object_folders(process.cwd(), words, process.environ(), _root(process)))
    except psutil.AccessDenied:
        folders = [None]
    if any(_is_same(folder, objects) for folder in folders):
        return command
    return command if None in folders and _may_write(process, objects) else None


def _subcommand(words: Sequence[str]) -> str:
    rest = iter(words)
    for word in rest:
        if _TAKES_A_VALUE.fullmatch(word):
            next(rest, None)
        elif not word.startswith("-"):
            return word
    return ""


def _values(words: Sequence[str], option: str) -> Iterator[str]:
    """Git accepts a subcommand's option by any clear prefix."""
    for word, following in zip(words, [*words[1:], ""], strict=False):
        name, has_value, value = word.partition("=")
        if len(name) > 2 and option.startswith(name):
            yield value if has_value else following


def _object_folders(
    cwd: str, words: Sequence[str], environment: Mapping[str, str], root: str
) -> Iterator[str | None]:
    """Each that a git may be using. None stands for one that cannot be told."""
    named = [*_values(words, "--object-dir"), environment.get("GIT_OBJECT_DIRECTORY")]
    git_dirs = [*_values(words, "--git-dir"), *map(environment.get, ("GIT_DIR", "GIT_COMMON_DIR"))]
    for paths, resolve in ((named, str), (git_dirs, _objects_at)):
        for path in filter(None, paths):
            # Git may have changed to the work tree since it read a relative path.
            starts = (cwd, environment.get("PWD", cwd))
            tried = (resolve(root + os.path.join(start, path)) for start in starts)
            found = [folder for folder in tried if folder and os.path.isdir(folder)]
            yield from found
            if not found and not os.path.isabs(path) and os.path.isdir(root + cwd):
                yield None
    above = (_objects_at(root + folder) for folder in (*_enclosing(cwd), "/"))
    yield from islice(filter(None, above), 1)


def _objects_at(path: str) -> str | None:
    """The object folder of the work tree or git folder at `path`."""
    for git_dir in (os.path.join(path, ".git"), path):
        git_dir = _follow(git_dir, "gitdir: ") or git_dir
        common_dir = _follow(os.path.join(git_dir, "commondir"), "") or git_dir
        has_head = os.path.lexists(os.path.join(git_dir, "HEAD"))
        if has_head and os.path.isdir(folder := os.path.join(common_dir, "objects")):
            return folder
    return None


def _follow(path: str, start: str) -> str | None:
    """Where a file that holds `start` and a path leads."""
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                line = os.fsdecode(file.readline(4096)).rstrip("\r\n")
            if line.startswith(start):
                return os.path.join(os.path.dirname(path), line.removeprefix(start))
    return None


def _root(process: psutil.Process) -> str:
    """What to put before its paths: in a container they mean other files than they do to us."""
    with suppress(OSError):
        ours, theirs = (os.readlink(f"/proc/{pid}/ns/mnt") for pid in ("self", process.pid))
        if ours != theirs:
            return f"/proc/{process.pid}/root"
    return ""


def _paths(process: psutil.Process, words: Sequence[str], objects: str) -> Iterator[str]:
    """What its arguments may lead to."""
    words = [re.sub("^(-C|--[a-z-]+=|-.*)", "", word) for word in words]
    try:
        root, cwd = _root(process), process.cwd()
    except psutil.AccessDenied:
        # Another user's working folder is hidden, so a relative path is judged by its last name.
        names = {os.path.basename(word.rstrip("/")) for word in words if not os.path.isabs(word)}
        yield from filter(os.path.isabs, words)
        yield from (folder for folder in _enclosing(objects) if os.path.basename(folder) in names)
        return
    for word in filter(None, words):
        yield root + os.path.join(cwd, word)
        # rsync goes down a relative path before it starts.
        parts = [] if os.path.isabs(word) else word.split("/")
        for at, part in enumerate(parts, 1):
            if part in (os.path.basename(cwd), os.pardir):
                yield root + os.path.join(cwd, *parts[at:])


def _enclosing(path: str) -> Iterator[str]:
    """The path and the folders above it, but for the root."""
    while path != (above := os.path.dirname(path)):
        yield path
        path = above


def _copies(process: psutil.Process, objects: str) -> bool:
    """Whether it was given the pack folder, or one that encloses it."""
    given = {_identity(path) for path in _paths(process, process.cmdline()[1:], objects)} - {None}
    return not given.isdisjoint(map(_identity, (*_enclosing(os.path.join(objects, "pack")), "/")))


def _identity(path: str | None) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        status = os.stat(path or "")
        return status.st_dev, status.st_ino
    return None


def _is_same(folder: str | None, objects: str) -> bool:
    return (identity := _identity(folder)) is not None and identity == _identity(objects)


def _may_write(process: psutil.Process, objects: str) -> bool:
    """By the permission bits of the pack folder."""
    user = process.uids().effective
    try:
        status = os.stat(os.path.join(objects, "pack"))
        if user in (0, status.st_uid) or status.st_mode & stat.S_IWOTH:
            return True
        groups = os.getgrouplist(pwd.getpwuid(user).pw_name, process.gids().effective)
    except (KeyError, OSError):
        return True
    return bool(status.st_mode & stat.S_IWGRP) and status.st_gid in groups
