"""The git settings that `install` makes, and taking exactly those back.

Beside each, in the same file, is a marker with the value that we gave it. A value that differs
from its marker, or has none, is the user's.
"""

import glob
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

from gitdelta._repo import maintenance, template_tuning
from gitdelta._repo.config_file import (
    Entry,
    add_entries,
    config_path,
    config_text,
    read_entries,
    remove_entry,
)
from gitdelta._repo.location import Git, Location, locate
from gitdelta._repo.marks import UNCOMPRESSED, set_mark
from gitdelta._system.errors import GitDeltaError
from gitdelta._system.files import remove, replace_file
from gitdelta._system.home import Home


class Setting(NamedTuple):
    key: str
    value: str
    overrides: tuple[str, ...] = ()
    """Keys that git would no longer heed."""

    @property
    def marker(self) -> str:
        return "gitdelta.tuned." + self.key.rpartition(".")[2]

    @property
    def entries(self) -> list[Entry]:
        return [Entry(self.marker, self.value), Entry(self.key, self.value)]


LOOSE_COMPRESSION = Setting("core.looseCompression", "0", ("core.compression",))
STRATEGY = Setting("maintenance.strategy", maintenance.STRATEGY)
SETTINGS = (LOOSE_COMPRESSION, STRATEGY)
INCLUDES = tuple(
    Entry(f"includeIf.gitdir:{pattern}.path", template_tuning.NAME)
    for pattern in ("**/.git", "**/.git/")
)
"""How a clone of the global template gets them. A bare one does not: it may only ever fetch, as a
mirror or a cache does, and that runs no hook."""


class Outcome(Enum):
    SET = auto()
    ALREADY_SET = auto()
    USERS = auto()
    """The user's own value, `entry`, stays."""
    PRECIOUS = auto()
    """No object may be deleted, so none could be compressed later."""
    UNSET = auto()
    LEFT_TEMPLATE = auto()
    """The repository no longer includes the settings of the global install."""
    SCHEDULED = auto()
    """It stays: `git maintenance start` has since found it set, and relies on it."""


class Tuned(NamedTuple):
    outcome: Outcome
    setting: Setting
    entry: Entry | None = None


def tune(location: Location) -> list[Tuned]:
    """Comes after the hooks are in place. It also yields to what the user has set since."""
    results = _leave_template(location)
    is_precious = location.read_settings().precious_objects
    for setting in SETTINGS:
        if not is_needed(location.git, setting):
            continue
        theirs = _users_entry(location, setting)
        if theirs or is_precious:
            results += _take_back(location, setting)
            results.append(Tuned(Outcome.USERS if theirs else Outcome.PRECIOUS, setting, theirs))
            continue
        present = {entry.key: entry.value for entry in _local_entries(location, setting)}
        missing = [entry for entry in setting.entries if present.get(entry.key) != entry.value]
        add_entries(config_path(location), missing)
        results.append(Tuned(Outcome.SET if missing else Outcome.ALREADY_SET, setting))
    return results


def untune(location: Location) -> list[Tuned]:
    """Comes before the hooks go."""
    results = [result for setting in SETTINGS for result in _take_back(location, setting)]
    return results + _leave_template(location)


def _leave_template(location: Location) -> list[Tuned]:
    had_file = _retune_clone(location, [])
    was_included = [remove_entry(location.git, config_path(location), each) for each in INCLUDES]
    return [Tuned(Outcome.LEFT_TEMPLATE, LOOSE_COMPRESSION)] * (had_file and any(was_included))


def retune_clones(home: Home, settings: Sequence[Setting]) -> None:
    """Gives the known clones of the global template these settings, in place of theirs."""
    for folder in template_tuning.known_clones(home):
        # One that has gone, or cannot be changed, must not hold up the others.
        with suppress(GitDeltaError, OSError):
            _retune_clone(locate(folder), settings)
    template_tuning.forget_missing_clones(home)


def _retune_clone(location: Location, settings: Sequence[Setting]) -> bool:
    """False if it has no settings from the template."""
    if not os.path.exists(path := os.path.join(location.common_dir, template_tuning.NAME)):
        return False
    dropped, sharing = (
        set(tuned_settings(location)) - set(settings),
        location.read_settings().sharing,
    )
    if LOOSE_COMPRESSION in dropped:
        set_mark(location, UNCOMPRESSED, sharing)
    if STRATEGY in dropped and maintenance.is_scheduled(location):
        add_entries(config_path(location), [Entry(STRATEGY.key, STRATEGY.value)])
    if settings:
        replace_file(path, settings_text(settings), sharing=sharing)
    else:
        remove(path)
    return True


def settings_text(settings: Sequence[Setting]) -> bytes:
    return config_text(entry for setting in settings for entry in setting.entries)


def tuned_settings(location: Location) -> list[Setting]:
    """Those that have our value, in whichever file."""
    return [
        setting
        for setting in SETTINGS
        if {entry.key: entry.value for entry in _entries(location.git, setting)}.items()
        >= {entry[:2] for entry in setting.entries}
    ]


def was_tuned(location: Location) -> bool:
    """Whether `install` tuned this very repository, and `uninstall` has not run since."""
    markers = [setting.marker for setting in SETTINGS]
    return bool(read_entries(location.git, markers, "--file", config_path(location)))


def users_entry(git: Git, setting: Setting, *options: str) -> Entry | None:
    entries = _entries(git, setting, *options)
    ours = {entry._replace(key=setting.key) for entry in entries if entry.key == setting.marker}
    return next((e for e in reversed(entries) if e.key != setting.marker and e not in ours), None)


def is_needed(git: Git, setting: Setting) -> bool:
    return setting is not STRATEGY or maintenance.merges_packs(git)


def _entries(git: Git, setting: Setting, *options: str) -> list[Entry]:
    return read_entries(git, [setting.marker, setting.key, *setting.overrides], *options)


def _local_entries(location: Location, setting: Setting) -> list[Entry]:
    return _entries(location.git, setting, "--file", config_path(location))


def _users_entry(location: Location, setting: Setting) -> Entry | None:
    """Our value would reach the other worktrees too."""
    others = glob.glob(os.path.join(glob.escape(location.common_dir), "worktrees", "*"))
    files = [os.path.join(folder, "config.worktree") for folder in (location.common_dir, *others)]
    places = [(), *(("--includes", "--file", file) for file in filter(os.path.exists, files))]
    return next(filter(None, (users_entry(location.git, setting, *each) for each in places)), None)


def _take_back(location: Location, setting: Setting) -> Iterator[Tuned]:
    path = config_path(location)
    for marker in _local_entries(location, setting):
        if marker.key != setting.marker:
            continue
        if setting is STRATEGY and maintenance.is_scheduled(location):
            if setting in tuned_settings(location):
                yield Tuned(Outcome.SCHEDULED, setting)
        elif remove_entry(location.git, path, marker._replace(key=setting.key)):
            yield Tuned(Outcome.UNSET, setting)
        remove_entry(location.git, path, marker)
