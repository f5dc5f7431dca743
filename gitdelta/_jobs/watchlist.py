"""The repositories that the daemon watches: one file each, in the folder "watch".

Those in which hooks have run are *followed*, and lie in "follow". The hooks see to their commits,
and the daemon to what runs no hook: fetches, and objects that are staged or stashed.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from gitdelta._repo.confine import Roots
from gitdelta._repo.location import Location
from gitdelta._repo.template_tuning import forget_missing_clones, note_clone
from gitdelta._system.files import read_document, remove, write_document
from gitdelta._system.home import Home

WATCH_VERSION = 1
_MOST_FOLLOWED, _FOLLOWED_FOR = 32, 30 * 86400
# Some readers of this version refuse any other field in "location", so the rest go in "caller".
_PLACE = ("git_dir", "common_dir", "objects", "work_tree", "hash_name", "index_file")


class Watch(NamedTuple):
    location: Location
    roots: Roots
    tips: list[str]
    """The commits whose history has been dealt with."""
    failure: str = ""
    is_followed: bool = False


def _folder(home: Home, is_followed: bool) -> str:
    return os.path.join(home.state, "follow" if is_followed else "watch")


def _path(home: Home, common_dir: str, is_followed: bool = False) -> str:
    name = sha256(os.fsencode(common_dir)).hexdigest()[:32]
    return os.path.join(_folder(home, is_followed), name + ".json")


def _read(path: str, is_followed: bool = False) -> Watch | None:
    document = read_document(path, WATCH_VERSION)
    try:
        roots = None if document["roots"] is None else tuple(document["roots"])
        caller = document.get("caller", {})
        location = Location(
            **document["location"],
            alternates=tuple(caller.get("alternates", ())),
            git_program=caller.get("git_program"),
        )
        return Watch(location, roots, document["tips"], document["failure"], is_followed)
    except (AttributeError, KeyError, TypeError):
        return None


def read_watch(home: Home, common_dir: str) -> Watch | None:
    return _read(_path(home, common_dir))


def read_any_watch(home: Home, common_dir: str) -> Watch | None:
    """Also of a repository that is only followed."""
    if watch := read_watch(home, common_dir):
        return watch
    watch = _read(_path(home, common_dir, is_followed=True), is_followed=True)
    if watch is None or not _has_hooks(watch.location):
        return None
    return watch._replace(location=_still_there(watch.location))


def _still_there(location: Location) -> Location:
    """The main worktree, in place of a linked one that has been removed."""
    if location.git_dir == location.common_dir or all(
        map(os.path.isdir, (location.git_dir, location.top))
    ):
        return location
    above, name = os.path.split(location.common_dir)
    work_tree = above if name == ".git" else None
    return location._replace(git_dir=location.common_dir, work_tree=work_tree)


def _has_hooks(location: Location) -> bool:
    """`install` and the hooks make the queue, and `uninstall` removes it, whoever runs that."""
    return os.path.isdir(os.path.join(location.state_folder, "queue"))


def read_watches(home: Home, *, followed: bool = False) -> Iterator[Watch]:
    with suppress(FileNotFoundError):
        for name in sorted(os.listdir(folder := _folder(home, followed))):
            if name.endswith(".json") and (watch := _read(os.path.join(folder, name), followed)):
                yield watch


def follow(home: Home, location: Location, read_tips: Callable[[], list[bytes]]) -> bool:
    """From now on, or for longer. False in another user's: a shared one needs only one."""
    if not _has_hooks(location) or os.stat(location.common_dir).st_uid != os.geteuid():
        return False
    path = _path(home, location.common_dir, is_followed=True)
    os.makedirs(os.path.dirname(path), 0o700, exist_ok=True)
    # The entry itself changes without any hook, so the time of the last use has its own file.
    Path(path + ".used").touch()
    note_clone(home, location)
    known = _read(path)
    # A work tree may be moved away from its git folder.
    if not known or not os.path.isdir(known.location.top):
        tips = known.tips if known else [oid.hex() for oid in read_tips()]
        write_watch(home, Watch(location._replace(index_file=None), None, tips, is_followed=True))
    return True


def drop_lapsed(home: Home) -> list[str]:
    """Stops following those that hooks have not used lately, and returns their git folders."""
    forget_missing_clones(home)
    uses = []
    for watch in read_watches(home, followed=True):
        used = 0.0
        if _has_hooks(watch.location):
            with suppress(FileNotFoundError):
                used = os.path.getmtime(_path(home, watch.location.common_dir, True) + ".used")
        uses.append((used, watch.location.common_dir))
    oldest = time.time() - _FOLLOWED_FOR
    ranked = enumerate(sorted(uses, reverse=True))
    lapsed = [folder for rank, (used, folder) in ranked if rank >= _MOST_FOLLOWED or used < oldest]
    for folder in lapsed:
        unfollow(home, folder)
    return lapsed


def unfollow(home: Home, common_dir: str) -> None:
    for extension in ("", ".used"):
        with suppress(NotADirectoryError):
            remove(_path(home, common_dir, is_followed=True) + extension)


def write_watch(home: Home, watch: Watch) -> None:
    path = _path(home, watch.location.common_dir, watch.is_followed)
    os.makedirs(os.path.dirname(path), 0o700, exist_ok=True)
    location = watch.location
    place = {name: getattr(location, name) for name in _PLACE}
    caller = {"alternates": location.alternates, "git_program": location.git_program}
    fields = {"roots": watch.roots, "tips": watch.tips, "failure": watch.failure}
    write_document(path, WATCH_VERSION, {"location": place, **fields, "caller": caller})


def remove_watch(home: Home, common_dir: str) -> None:
    remove(_path(home, common_dir))
