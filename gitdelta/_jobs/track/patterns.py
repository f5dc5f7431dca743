"""The patterns that have our filter. All are written as from the top of the work tree."""

import os
import posixpath
import re
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from typing import NamedTuple

from gitdelta._repo.conversions import Conversions
from gitdelta._repo.filtered import FILTER, attribute_files, files_matching, filters_of
from gitdelta._repo.location import GitError, Location
from gitdelta._repo.pattern_file import NAME, Line, PatternFile, line_text
from gitdelta._system.errors import InvalidArgumentError

_OURS = (f"filter={FILTER}".encode(), f"diff={FILTER}".encode())
_WILDCARD = re.compile(r"\\(.)|\[([^\]!^])[^\]]*\]|\*+|\?")


class Tracked(NamedTuple):
    pattern: str
    file: PatternFile
    line: Line


def from_top(location: Location, pattern: str) -> str:
    """For a pattern that was typed in the current folder."""
    top = location.top
    if pattern.startswith("!"):
        raise InvalidArgumentError(f"{pattern}: git allows no negative pattern for attributes")
    if not pattern.strip() or pattern.endswith("/") or os.path.isdir(pattern):
        example = posixpath.join(pattern.strip(), "*.xlsx")
        raise InvalidArgumentError(f"{pattern!r} names no files; use a pattern, as in '{example}'")
    # The shell may have expanded a pattern, to a name such as "report[1].xlsx".
    quote = _quoted if os.path.isfile(pattern) else str
    if pattern.startswith("/") and os.path.isdir(folder := os.path.dirname(pattern)):
        inside = os.path.relpath(os.path.realpath(folder), top)
        if inside.split("/")[0] != "..":
            return _within(inside, "/" + quote(os.path.basename(pattern)))
    here, rest = os.path.relpath(os.getcwd(), top), pattern
    while (step := rest.partition("/"))[0] in (".", "..") or rest.startswith(("/./", "/../")):
        here, rest = posixpath.normpath(posixpath.join(here, step[0])), step[2]
    if here.split("/")[0] == "..":
        raise InvalidArgumentError(f"{pattern} is outside the repository at {top}")
    return _within(here, quote(pattern if rest == pattern else "/" + rest))


def tracked(location: Location) -> list[Tracked]:
    return [
        Tracked(_within(folder, line.pattern), file, line)
        for folder, file in _files(location)
        for line in file.lines
        if _OURS[0] in line.attributes
    ]


def require_free(location: Location, patterns: Sequence[str], files: Sequence[bytes]) -> None:
    """Git runs one filter for a file, so ours would turn the other off."""
    examples = list(map(_example_path, patterns))
    for path, name in filters_of(location, [*files, *examples]).items():
        what = os.fsdecode(path) if path in files else patterns[examples.index(path)]
        if name == "lfs":
            raise InvalidArgumentError(
                f"{what} belongs to Git LFS, which keeps it outside git's objects; "
                "run 'git lfs untrack' first, or use a narrower pattern"
            )
        if name != FILTER:
            raise InvalidArgumentError(
                f"{what} has filter={name}, and git runs only one filter; use a narrower pattern"
            )


def add(location: Location, patterns: Sequence[str]) -> None:
    """Lines further down, and files further in, win. So another filter keeps even the files that
    do not exist yet: one that encrypts must."""
    file = _open(location, NAME)
    place = next((at for at, line in enumerate(file.lines) if _has_other_filter(line)), None)
    for count, pattern in enumerate(patterns):
        text = line_text(pattern, *_OURS, *_shields(location, pattern))
        file.insert(len(file.lines) if place is None else place + count, text)
    file.save()


def remove(lines: Sequence[Tracked]) -> None:
    for _, file, line in lines:
        file.lines[file.lines.index(line)] = line.without(_OURS)
    for file in {each.file for each in lines}:
        file.save()


def _shields(location: Location, pattern: str) -> list[bytes]:
    """Against lines such as `* text eol=lf`. `untrack` leaves them, since the blobs stay."""
    if pattern.endswith("*"):
        # It may cover text files too. The filter will say what to do.
        return []
    paths = [_example_path(pattern), *files_matching(location, [pattern])]
    with closing(Conversions(location)) as conversions:
        return list(dict.fromkeys(word.encode() for path in paths for word in conversions.of(path)))


def _files(location: Location) -> Iterator[tuple[str, PatternFile]]:
    """Those that git can read."""
    for name in attribute_files(location):
        with suppress(InvalidArgumentError):
            yield posixpath.dirname(name), _open(location, name)
    with suppress(InvalidArgumentError):
        yield "", PatternFile(os.path.join(location.common_dir, "info", "attributes"))


def _open(location: Location, name: str) -> PatternFile:
    path, staged = os.path.join(location.top, name), b""
    if not os.path.lexists(path):
        with suppress(GitError):
            staged = location.git("cat-file", "blob", f":0:{name}")
    return PatternFile(path, staged)


def _within(folder: str, pattern: str) -> str:
    """A pattern with no slash matches at any depth, and any other from its file's folder."""
    if folder in ("", "."):
        return pattern.removeprefix("/") if "/" in pattern[1:] else pattern
    folder = _quoted(folder)
    return f"{folder}/{pattern.removeprefix('/')}" if "/" in pattern else f"{folder}/**/{pattern}"


def _quoted(path: str) -> str:
    return re.sub(r"[*?\[\\]|^!", r"\\\g<0>", path)


def _example_path(pattern: str) -> bytes:
    return os.fsencode(_WILDCARD.sub(_example, pattern).lstrip("/"))


def _example(wildcard: re.Match[str]) -> str:
    return wildcard[1] or wildcard[2] or "x"


def _has_other_filter(line: Line) -> bool:
    return any(word.startswith(b"filter=") and word != _OURS[0] for word in line.attributes)
