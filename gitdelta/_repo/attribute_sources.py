"""The files from which git takes a repository's attributes, as they were saved."""

import os
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from gitdelta._repo.filtered import attribute_files
from gitdelta._repo.location import GitError, Location
from gitdelta._repo.pattern_file import NAME


class AttributeSource(NamedTuple):
    name: str
    """From the top of the repository if it is inside."""
    content: bytes
    is_link: bool = False
    """Git follows none in a work tree."""
    is_blob: bool = False


def attribute_sources(location: Location) -> Iterator[AttributeSource]:
    """Those that can be read, each before those that override it."""
    default = os.path.join(os.environ.get("XDG_CONFIG_HOME") or "~/.config", "git", "attributes")
    users = location.git("config", "--type=path", "--default", default, "core.attributesFile")
    yield from _read(location, os.fsdecode(users[:-1]))
    if location.work_tree is None:
        yield from _committed(location)
    else:
        for name in sorted(attribute_files(location), key=lambda name: name.count("/")):
            if os.path.islink(os.path.join(location.top, name)):
                yield AttributeSource(name, b"", is_link=True)
            else:
                yield from _read(location, name)
    yield from _read(location, os.path.join(location.common_dir, "info", "attributes"))


def _read(location: Location, name: str) -> Iterator[AttributeSource]:
    if os.path.isfile(path := os.path.join(location.top, name)):
        with suppress(OSError), open(path, "rb") as file:
            yield AttributeSource(location.shortened(path), file.read())


def _committed(location: Location) -> Iterator[AttributeSource]:
    """HEAD may be unborn, and a partial clone may lack a blob."""
    with suppress(GitError):
        for entry in os.fsdecode(location.git("ls-tree", "-r", "-z", "HEAD")).split("\0"):
            fields, _, name = entry.partition("\t")
            if fields.startswith("100") and os.path.basename(name) == NAME:
                with suppress(GitError):
                    content = location.git("cat-file", "blob", fields.split()[2])
                    yield AttributeSource(name, content, is_blob=True)
