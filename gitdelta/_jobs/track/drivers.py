"""The settings by which git runs our filter and our diff driver."""

import os
import re
import shlex
import sys
from enum import Enum, auto

from gitdelta._archive.model import HEADING
from gitdelta._repo import filter_protocol as protocol
from gitdelta._repo.clone_list import CloneList
from gitdelta._repo.config_file import Entry, add_entries, read_entries, remove_entry
from gitdelta._repo.filtered import FILTER
from gitdelta._repo.location import Git
from gitdelta._system.home import Home
from gitdelta._system.installed import hook_program

_PROCESS = f"filter.{FILTER}.process"
_KEYS = (_PROCESS, f"diff.{FILTER}.textconv", f"diff.{FILTER}.xfuncname")
_MISSING = "gitdelta: it is gone or has moved, so archives pass through; run gitdelta install"
_TEST = re.compile(r"\bif (test -x .*?); then printf", re.DOTALL)


class State(Enum):
    OFF = auto()
    ON = auto()
    GONE = auto()
    """It names a gitdelta that is no longer there."""


def set_up(git: Git, file: str, *, is_global: bool = False) -> bool:
    """Returns whether that changed anything."""
    return _replace(git, file, _entries(is_global))


def take_down(git: Git, file: str) -> bool:
    return _replace(git, file, [])


def turn_off(git: Git, file: str) -> None:
    """Overrides the filter of a global install."""
    _replace(git, file, [Entry(_PROCESS, "")])


def is_set_in(git: Git, file: str) -> bool:
    return bool(read_entries(git, [_PROCESS], "--file", file))


def state(git: Git) -> State:
    entries = read_entries(git, [_PROCESS])
    if not entries or not entries[-1].value:
        return State.OFF
    programs = shlex.split(found[1])[2::4] if (found := _TEST.search(entries[-1].value)) else []
    return State.ON if all(os.access(path, os.X_OK) for path in programs) else State.GONE


def global_users(home: Home) -> CloneList:
    """The work trees in which the filter of a global install has run."""
    return CloneList(os.path.join(home.state, "filtered-clones-1"))


def _entries(is_global: bool) -> list[Entry]:
    """Git dies if a filter ends before its handshake or prints anything stray, even one that is
    not required. So the shell makes the handshake, and gitdelta answers on another descriptor."""
    python = shlex.quote(sys.executable)
    is_there = f"test -x {python} && test -x {shlex.quote(hook_program())}"
    process = (
        f"{_printf(protocol.WELCOME)}; if {is_there}; then {_printf(protocol.CAPABILITIES)}; "
        f"exec {python} -P -m gitdelta _filter{' --global' * is_global} 3>&1 >&2; fi; "
        f"{_printf(protocol.NO_CAPABILITIES)}; echo '{_MISSING}' >&2; "
        "while read -r x; do :; done"
    )
    textconv = (
        f'f() {{ {{ {is_there} && {python} -P -m gitdelta _text; }} <"$1" || cksum <"$1"; }}; f'
    )
    return list(map(Entry, _KEYS, (process, textconv, f"^{HEADING}.*")))


def _printf(packets: bytes) -> str:
    return "printf '" + packets.decode().replace("\n", r"\n") + "'"


def _replace(git: Git, file: str, wanted: list[Entry]) -> bool:
    """The new entries come first, so that git never finds none."""
    found = read_entries(git, _KEYS, "--file", file) if os.path.exists(file) else []
    present = [Entry(entry.key, entry.value) for entry in found]
    add_entries(file, [entry for entry in wanted if entry not in present])
    for entry in present:
        if entry not in wanted:
            remove_entry(git, file, entry)
    return set(present) != set(wanted)
