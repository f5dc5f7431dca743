"""`install --global` and `uninstall --global`.

The user's config gets a marker that names a folder of ours, and entries that point into it. Tuning
is never global, since it must not reach a repository whose hooks do not run: a new clone gets it
from the template.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from typing import NamedTuple

from gitdelta._jobs.install import config_hooks, shim_text
from gitdelta._jobs.install.global_files import Files, GlobalFolder
from gitdelta._jobs.install.hooks_folder import ALL_HOOKS
from gitdelta._jobs.install.tuning import (
    INCLUDES,
    SETTINGS,
    Outcome,
    Setting,
    Tuned,
    is_needed,
    retune_clones,
    settings_text,
    users_entry,
)
from gitdelta._jobs.track import drivers
from gitdelta._jobs.track.job import end_global_filtering
from gitdelta._repo import outside, template_tuning
from gitdelta._repo.config_file import Entry, add_entries, config_text, read_entries, remove_entry
from gitdelta._repo.location import Git
from gitdelta._repo.maintenance import version_of
from gitdelta._system.errors import StorageError
from gitdelta._system.home import Home

_MARKER = "gitdelta.global.folder"
_HOOKS, _TEMPLATE = "hooks.config", "template"
_TEMPLATE_KEY, _TEMPLATE_VARIABLE = "init.templateDir", "GIT_TEMPLATE_DIR"


class Method(Enum):
    CONFIG_HOOKS = auto()
    TEMPLATE = auto()
    NONE = auto()
    """This git needs a template, and the obstacle rules that out. Nothing was changed."""


class Installed(NamedTuple):
    method: Method
    config: str
    obstacle: Entry | None = None
    """The user's own template or hooks path."""
    tuning: tuple[Tuned, ...] = ()
    """Of new clones."""


class Uninstalled(NamedTuple):
    config: str
    leftover: str | None
    """Our folder, if others have put files in it."""
    expanded: int
    """The count of tracked archives that were given their blobs' bytes."""
    errors: list[str]
    """Of work trees in which tracked archives may come to show as modified."""


def install_globally(home: Home, *, tunes: bool) -> Installed:
    has_config_hooks = version_of(outside.git) >= config_hooks.SINCE
    marker = _find_marker(outside.git) or Entry(
        _MARKER, os.path.join(home.state, "global"), outside.global_config_path()
    )
    folder, (include, template) = GlobalFolder(marker.value), _entries(marker)
    obstacle = _obstacle(template, minds_hooks_path=not has_config_hooks)
    if obstacle and not has_config_hooks:
        return Installed(Method.NONE, marker.file, obstacle)
    tuning = tuple(_plan_tuning()) if tunes else ()
    files: dict[str, tuple[bytes, int]] = {}
    wanted = [marker]
    if has_config_hooks:
        files[_HOOKS] = config_text(config_hooks.entries()), 0o666
        wanted.append(include)
    settings = [result.setting for result in tuning if result.outcome is Outcome.SET]
    retune_clones(home, settings)
    if not obstacle and (settings or not has_config_hooks):
        files |= _template(folder, settings, has_hooks=not has_config_hooks)
        wanted.append(template)
    for entry in {include, template} - set(wanted):
        remove_entry(outside.git, marker.file, entry)
    with _changing(folder):
        folder.write(files)
    present = read_entries(outside.git, [entry.key for entry in wanted])
    add_entries(marker.file, [entry for entry in wanted if entry not in present])
    if tunes:
        drivers.set_up(outside.git, marker.file, is_global=True)
    method = Method.CONFIG_HOOKS if has_config_hooks else Method.TEMPLATE
    return Installed(method, marker.file, obstacle, tuning)


def uninstall_globally(home: Home) -> Uninstalled | None:
    if not (marker := _find_marker(outside.git)):
        return None
    retune_clones(home, [])
    expanded, errors = end_global_filtering(home, marker.file)
    for entry in reversed(_entries(marker)):
        remove_entry(outside.git, marker.file, entry)
    with _changing(folder := GlobalFolder(marker.value)):
        is_gone = folder.clear()
    remove_entry(outside.git, marker.file, marker)
    return Uninstalled(marker.file, None if is_gone else folder.path, expanded, errors)


def broken_install(git: Git) -> str | None:
    """The folder of a global install whose hooks can no longer run."""
    marker = _find_marker(git)
    is_broken = marker and not os.access(GlobalFolder(marker.value).program, os.X_OK)
    return marker.value if marker and is_broken else None


@contextmanager
def _changing(folder: GlobalFolder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        path = error.filename or folder.path
        raise StorageError(f"cannot change {path}: {error.strerror}; make it writable") from None


def _find_marker(git: Git) -> Entry | None:
    """`git config --global` would overlook the XDG file once there is a ~/.gitconfig."""
    markers = read_entries(git, [_MARKER])
    of_system = markers and read_entries(git, [_MARKER], "--system", "--includes")
    return next((marker for marker in reversed(markers) if marker not in of_system), None)


def _entries(marker: Entry) -> tuple[Entry, Entry]:
    """The template is not set in an included file, where it could override a later choice."""
    return (
        Entry("include.path", os.path.join(marker.value, _HOOKS), marker.file),
        Entry(_TEMPLATE_KEY, os.path.join(marker.value, _TEMPLATE), marker.file),
    )


def _obstacle(template: Entry, *, minds_hooks_path: bool) -> Entry | None:
    if _TEMPLATE_VARIABLE in os.environ:
        return Entry(_TEMPLATE_VARIABLE, os.environ[_TEMPLATE_VARIABLE])
    keys = [_TEMPLATE_KEY, *["core.hooksPath"] * minds_hooks_path]
    return next((e for e in reversed(read_entries(outside.git, keys)) if e != template), None)


def _plan_tuning() -> Iterator[Tuned]:
    for setting in SETTINGS:
        if is_needed(outside.git, setting):
            theirs = users_entry(outside.git, setting)
            yield Tuned(Outcome.USERS if theirs else Outcome.SET, setting, theirs)


def _template(folder: GlobalFolder, settings: list[Setting], *, has_hooks: bool) -> Files:
    """Git uses one template, so ours has what git's own has."""
    files = outside.default_template()
    for hook in ALL_HOOKS * has_hooks:
        shim = shim_text.shim(hook, global_record=folder.record)
        files[os.path.join("hooks", hook)] = shim_text.SHEBANG + shim, 0o777
    if settings:
        files["config"] = config_text(INCLUDES), 0o666
        files[template_tuning.NAME] = settings_text(settings), 0o666
    return {os.path.join(_TEMPLATE, name): file for name, file in files.items()}
