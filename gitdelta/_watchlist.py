"""The repositories that the daemon watches: one file each, in the folder "watch"."""

import os
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from typing import NamedTuple

from gitdelta._files import read_document, remove, write_document
from gitdelta._home import Home
from gitdelta._repo.confine import Roots
from gitdelta._repo.location import Location

WATCH_VERSION = 1


class Watch(NamedTuple):
    location: Location
    roots: Roots
    tips: list[str]
    """The commits whose history has been dealt with."""
    failure: str = ""


def _path(home: Home, common_dir: str) -> str:
    name = sha256(os.fsencode(common_dir)).hexdigest()[:32]
    return os.path.join(home.state, "watch", name + ".json")


def _read(path: str) -> Watch | None:
    document = read_document(path, WATCH_VERSION)
    try:
        roots = None if document["roots"] is None else tuple(document["roots"])
        return Watch(Location(**document["location"]), roots, document["tips"], document["failure"])
    except (KeyError, TypeError):
        return None


def read_watch(home: Home, common_dir: str) -> Watch | None:
    return _read(_path(home, common_dir))


def read_watches(home: Home) -> Iterator[Watch]:
    with suppress(FileNotFoundError):
        for name in sorted(os.listdir(folder := os.path.join(home.state, "watch"))):
            if name.endswith(".json") and (watch := _read(os.path.join(folder, name))):
                yield watch


def write_watch(home: Home, watch: Watch) -> None:
    path = _path(home, watch.location.common_dir)
    os.makedirs(os.path.dirname(path), 0o700, exist_ok=True)
    write_document(path, WATCH_VERSION, {**watch._asdict(), "location": watch.location._asdict()})


def remove_watch(home: Home, common_dir: str) -> None:
    remove(_path(home, common_dir))
