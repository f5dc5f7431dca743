"""Adding entries to a git config file so that taking them out leaves every byte as it was.

`git config` cannot promise that: it drops blank lines and empty sections that are the user's,
leaves its own section after a comment, and gives the file to root under sudo. So entries are
appended under headers of their own, by git's protocol of writing FILE.lock and renaming it.
"""

import os
import re
import stat
from collections.abc import Callable, Iterable
from itertools import groupby
from typing import NamedTuple

from gitdelta._repo.location import Git, Location, config_query, keys_pattern, parse_config
from gitdelta._system.errors import StorageError
from gitdelta._system.files import create, remove, write_synced


class Entry(NamedTuple):
    key: str
    value: str
    file: str = ""
    """Empty for one from git's command line or environment."""


def config_path(location: Location) -> str:
    return os.path.join(location.common_dir, "config")


def read_entries(git: Git, keys: Iterable[str], *options: str) -> list[Entry]:
    """Every value of the keys, in git's order. The keys come back as they were given."""
    names = {key.lower(): key for key in keys}
    output = git(*config_query(keys_pattern(names), *options), allow=1)
    return [Entry(names[key.lower()], value, file) for key, value, file in parse_config(output)]


def config_text(entries: Iterable[Entry]) -> bytes:
    return b"".join(
        header + b"\n" + b"".join(_line(entry) + b"\n" for entry in section)
        for header, section in groupby(entries, _header)
    )


def add_entries(path: str, entries: Iterable[Entry]) -> None:
    """All of them, or none."""
    if text := config_text(entries):
        _rewrite(path, lambda old: old + (b"\n" + text[:-1] if _is_unended(old) else text))


def remove_entry(git: Git, path: str, entry: Entry) -> bool:
    """Only where the key has this value. Returns whether it had."""

    def is_there() -> bool:
        found = read_entries(git, [entry.key], "--file", path)
        return any(each.value == entry.value for each in found)

    if not is_there():
        return False
    _rewrite(path, lambda old: _without(old, entry))
    if is_there():
        # Someone has laid it out differently.
        git("config", "--file", path, "--fixed-value", "--unset-all", entry.key, entry.value)
    return True


def _header(entry: Entry) -> bytes:
    section, _, subsection = entry.key.rpartition(".")[0].partition(".")
    return os.fsencode(f'[{section} "{subsection}"]' if subsection else f"[{section}]")


def _line(entry: Entry) -> bytes:
    value = entry.value
    if not re.fullmatch(r"[\w/.-]+", value):
        value = '"' + re.sub(r'["\\]', r"\\\g<0>", value).replace("\n", r"\n") + '"'
    return os.fsencode(f"\t{entry.key.rpartition('.')[2]} = {value}")


def _is_unended(content: bytes) -> bool:
    return content[-1:] not in (b"", b"\n")


def _without(content: bytes, entry: Entry) -> bytes:
    """The header goes too, unless another entry has come to depend on it."""
    header, line = _header(entry) + b"\n", _line(entry) + b"\n"
    ended = content + b"\n" * _is_unended(content)
    before, found, after = (b"\n" + ended).rpartition(b"\n" + header + line)
    if not found:
        return content
    is_needed = re.match(rb"(?:\s|[#;].*\n)*[^\s#;\[]", after)
    rest = (before + b"\n")[1:] + (header if is_needed else b"") + after
    return rest[:-1] if _is_unended(content) else rest


def _rewrite(path: str, change: Callable[[bytes], bytes]) -> None:
    path = os.path.realpath(path)
    if os.path.exists(path) and not os.path.isfile(path):
        raise StorageError(f"cannot change {path}: it is not a file")
    lock = path + ".lock"
    try:
        descriptor = create(lock)
    except FileExistsError:
        raise StorageError(f"{lock} exists; if no git is changing that file, delete it") from None
    except OSError as error:
        raise StorageError(f"cannot change {path}: {error.strerror}; make it writable") from None
    try:
        content = b""
        if os.path.exists(path):
            with open(path, "rb") as file:
                content = file.read()
                os.fchmod(descriptor, stat.S_IMODE(os.fstat(file.fileno()).st_mode))
        write_synced(descriptor, change(content))
        os.replace(lock, path)
    except BaseException:
        remove(lock)
        raise
