"""Which files of a work tree have which filter, as git itself matches them."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from gitdelta._repo.location import Location, locate
from gitdelta._repo.pattern_file import NAME, line_text
from gitdelta._system.errors import GitDeltaError

FILTER = "gitdelta"
_PROBE = "gitdelta-probe"
_KNOWN_FILES = ("ls-files", "-z", "--cached", "--others", "--exclude-standard")


class IndexEntry(NamedTuple):
    mode: bytes
    oid: str
    path: bytes


def files_matching(location: Location, patterns: Iterable[str]) -> list[bytes]:
    """Those that the patterns would cover in the top .gitattributes, unless they are ignored."""
    # An attr pathspec would miss the untracked files of a folder that does not match itself.
    known = _listed(location, ".")
    with tempfile.NamedTemporaryFile(prefix="gitdelta-") as file:
        file.write(b"".join(line_text(each, _PROBE.encode()) + b"\n" for each in patterns))
        file.flush()
        values = _values(location, known, _PROBE, "-c", f"core.attributesFile={file.name}")
    return [path for path, value in values if value == "set"]


def attribute_files(location: Location) -> list[str]:
    """From the top of the work tree."""
    found = map(os.fsdecode, _listed(location, f":(glob)**/{NAME}"))
    return sorted({NAME, *found})


def filters_of(location: Location, paths: Iterable[bytes]) -> dict[bytes, str]:
    """For those that have one."""
    values = _values(location, paths, "filter")
    return {path: value for path, value in values if value not in ("unspecified", "unset", "set")}


def filtered_entries(location: Location) -> list[IndexEntry]:
    """The regular files with our filter that git compares with the index."""
    entries = []
    for line in _listing(location, "ls-files", "-zsv", "--", f":(attr:filter={FILTER})"):
        fields, _, path = line.partition(b"\t")
        tag, mode, oid, stage = fields.split()
        if (tag, stage) == (b"H", b"0") and mode.startswith(b"100"):
            entries.append(IndexEntry(mode, oid.decode(), path))
    return entries


def forget_stat_data(location: Location, entries: Iterable[IndexEntry]) -> None:
    """Git takes a file of another size as modified, unread, unless the index gives no size."""
    lines = (b"%s %s\t%s\0" % (mode, oid.encode(), path) for mode, oid, path in entries)
    location.git("update-index", "-z", "--index-info", stdin=b"".join(lines))


def work_trees(location: Location) -> Iterator[Location]:
    """This one, and the others that share its config and can be reached."""
    if location.work_tree:
        yield location
    if not os.path.isdir(os.path.join(location.common_dir, "worktrees")):
        return
    for line in os.fsdecode(location.git("worktree", "list", "--porcelain")).split("\n"):
        if line.startswith("worktree "):
            other = locate_work_tree(line.partition(" ")[2])
            if other and other.common_dir == location.common_dir and other.top != location.top:
                yield other


def locate_work_tree(top: str) -> Location | None:
    """Whatever repository our own environment names."""
    ours = Location("", "", "", None, "").variables()
    with suppress(GitDeltaError):
        found = locate(top, {name: value for name, value in os.environ.items() if name not in ours})
        return found if found.work_tree == os.path.realpath(top) else None
    return None


def _values(
    location: Location, paths: Iterable[bytes], attribute: str, *options: str
) -> Iterator[tuple[bytes, str]]:
    stdin = b"".join(path + b"\0" for path in paths)
    output = location.git(*options, "check-attr", "-z", "--stdin", attribute, stdin=stdin)
    fields = output.split(b"\0")
    return zip(fields[::3], map(os.fsdecode, fields[2::3]), strict=False)


def _listed(location: Location, pathspec: str) -> list[bytes]:
    return list(dict.fromkeys(_listing(location, *_KNOWN_FILES, "--", pathspec)))


def _listing(location: Location, *arguments: str) -> list[bytes]:
    return location.git("--no-literal-pathspecs", *arguments).split(b"\0")[:-1]
