"""Putting the hook shims in place, and taking them away again.

Each step is one rename, and what a step overwrites has been copied first. So at every instant a
hook is whole, and runs the earlier hook and any added lines.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import Enum, auto
from typing import NamedTuple

from gitdelta._jobs.install import shim_text as script
from gitdelta._jobs.install.chaining import (
    copy_hook,
    is_same,
    keep_earlier,
    may_search_folder,
    redirect_links,
    remove_mirror,
    restore_earlier,
    shell_for,
    unused_name,
    update_mirror,
    write_with_mode,
)
from gitdelta._jobs.install.hooks_folder import (
    ALL_HOOKS,
    EARLIER,
    EDITED,
    MIRROR,
    content_of,
    earlier_names,
    find_earlier,
    find_shim,
    hooks_to_install,
    is_gitolites,
    is_mirror_used,
    is_pre_commit_tool,
    moved_shims,
    seems_to_call,
    temporary_files,
)
from gitdelta._jobs.install.shim_text import Condition, Shim
from gitdelta._repo.location import Location
from gitdelta._system.errors import StorageError
from gitdelta._system.files import make_folder, remove, replace_file, sync_folder


class Event(Enum):
    ADDED = auto()
    UPGRADED = auto()
    REMOVED = auto()
    CHAINED = auto()
    """The shim runs the earlier hook at `path`."""
    DISABLED = auto()
    """The earlier hook at `path` is not executable, so the shim passes it over, as git did."""
    SEES_LINKS = auto()
    """The earlier hook may search the folder that it is called through, which is `path`."""
    GITOLITES = auto()
    """The earlier hook at `path` is gitolite's link, which it will put in the shim's place."""
    STRANDED = auto()
    """Another hook has the earlier hook's place, so it stays at `path`, and does not run."""
    DISPLACED = auto()
    """An even earlier hook, from before another tool overwrote the shim, no longer runs."""
    RESTORED = auto()
    LINKED = auto()
    """Added lines are in the earlier hook's place, so it stays at `path`, and they run it."""
    LINES_KEPT = auto()
    LINES_REVIVED = auto()
    """They followed a shim of format 1, or were joined to the closing mark, and never ran."""
    EDITS_COPIED = auto()
    """Our part had been changed. The file as it was is at `path`."""
    RETIRED = auto()
    """Our part was taken out of a shim that another tool had moved to `path`."""


class Change(NamedTuple):
    event: Event
    hook: str
    path: str


def install(
    location: Location, folder: str, sharing: int, hooks: Sequence[str] | None = None
) -> list[Change]:
    hooks = hooks_to_install(location, folder) if hooks is None else hooks
    with _changing(folder):
        _make_hooks_folder(location, folder, sharing)
        for path in (location.state_folder, os.path.join(location.state_folder, "queue")):
            make_folder(path, sharing)
        return [change for hook in hooks for change in _install_one(folder, hook, sharing)]


def uninstall(folder: str) -> list[Change]:
    changes: list[Change] = []
    folder = os.path.realpath(folder)
    with _changing(folder):
        for hook in ALL_HOOKS:
            changes += _retire_moved(folder, hook)
            changes += _uninstall_one(folder, hook)
    return changes


def remove_leftovers(folder: str) -> None:
    for path in temporary_files(folder):
        remove(path)
    if not is_mirror_used(folder):
        remove_mirror(folder)


@contextmanager
def _changing(folder: str) -> Iterator[None]:
    for hook in ALL_HOOKS:
        path, shim = find_shim(folder, hook)
        if shim and shim.version > script.FORMAT:
            raise StorageError(f"{path} was written by a newer gitdelta; upgrade this one")
    try:
        yield
        remove_leftovers(folder)
    except OSError as error:
        path = error.filename or folder
        raise StorageError(f"cannot change {path}: {error.strerror}; make it writable") from None


def _make_hooks_folder(location: Location, folder: str, sharing: int) -> None:
    """core.hooksPath may name several new levels, but a repository that is gone stays gone."""
    parent = os.path.dirname(folder)
    if not os.path.exists(parent) and parent not in (location.common_dir, location.top):
        _make_hooks_folder(location, parent, sharing)
    make_folder(folder, sharing)


def _install_one(folder: str, hook: str, sharing: int) -> Iterator[Change]:
    yield from _retire_moved(folder, hook)
    path, shim = find_shim(folder, hook)
    if not shim or shim.is_link:
        yield Change(Event.ADDED, hook, path)
    elif shim.version < script.FORMAT:
        yield Change(Event.UPGRADED, hook, path)
    if shim and (tool := _chained_tool(folder, hook, path, shim)):
        if path.endswith(".legacy"):
            remove(tool)
        else:
            yield from _keep_lines(folder, hook, path, shim)
            restore_earlier(folder, hook, tool, path)
            path, shim = find_shim(folder, hook)
    displaced = keep_earlier(folder, hook, path) if not shim and os.path.lexists(path) else None
    earlier = find_earlier(folder, hook)
    # A link that was made to a shim is meant for the shim, but format 1 left older ones behind.
    if not shim or (earlier and shim.version == 1 and not shim.has_added_lines):
        names = earlier_names(folder, hook)
        redirect_links(folder, (path, *names), earlier or names[0])
    chained = shell = ""
    if earlier:
        chained, shell = os.path.basename(earlier), shell_for(folder, hook, earlier)
        update_mirror(folder, sharing)
        runs = os.access(earlier, os.X_OK)
        yield Change(Event.CHAINED if runs else Event.DISABLED, hook, earlier)
        if runs and not shell and may_search_folder(folder, hook, earlier):
            yield Change(Event.SEES_LINKS, hook, folder + MIRROR)
        if is_gitolites(folder, hook):
            yield Change(Event.GITOLITES, hook, earlier)
    if displaced:
        yield Change(Event.DISPLACED, hook, displaced)
    content = script.shim(hook, chained, shell)
    if shim:
        yield from _keep_lines(folder, hook, path, shim)
    content = shim.above + content + shim.below if shim else script.SHEBANG + content
    if content != content_of(path) or not os.access(path, os.X_OK):
        replace_file(path, content, mode=0o777, sharing=sharing)


def _chained_tool(folder: str, hook: str, path: str, shim: Shim) -> str | None:
    """The pre-commit tool's hook, if the shim runs it and can be run by it instead."""
    earlier = find_earlier(folder, hook)
    if not earlier or not is_pre_commit_tool(earlier):
        return None
    can_move = not shim.has_added_lines and os.access(earlier, os.X_OK)
    return earlier if can_move or path.endswith(".legacy") else None


def _uninstall_one(folder: str, hook: str) -> Iterator[Change]:
    path, shim = find_shim(folder, hook)
    earlier = find_earlier(folder, hook)
    if earlier and path.endswith(".legacy") and is_pre_commit_tool(earlier):
        remove(earlier)
        earlier = None
    if shim and shim.is_link and shim.has_added_lines and earlier:
        return
    if shim:
        yield Change(Event.REMOVED, hook, path)
        yield from _keep_lines(folder, hook, path, shim)
    if not earlier:
        if shim and shim.has_added_lines:
            _replace_part(path, shim, shim.filler)
        elif shim:
            os.unlink(path)
        redirect_links(folder, earlier_names(folder, hook), path)
    elif shim and shim.has_added_lines:
        # The earlier hook may be in any language, so the lines cannot be added to it.
        update_mirror(folder, 0)
        link = script.link(hook, os.path.basename(earlier), shell_for(folder, hook, earlier))
        _replace_part(path, shim, link)
        yield Change(Event.LINKED, hook, earlier)
    elif shim or not os.path.lexists(path) or is_same(earlier, path):
        restore_earlier(folder, hook, earlier, path)
        yield Change(Event.RESTORED, hook, path)
    else:
        yield Change(Event.STRANDED, hook, earlier)


def _retire_moved(folder: str, hook: str) -> Iterator[Change]:
    """Leaves in each moved shim's place what the tool would have moved there without gitdelta.

    The tool is about to get the name under which that shim runs the earlier hook. The check that
    a shim makes as it runs is not enough: the earlier hook would stop, and format 1 has no check.
    """
    home, current = find_shim(folder, hook)
    claims = {"", hook, *map(os.path.basename, earlier_names(folder, hook))}
    for path, shim in list(moved_shims(folder, hook)):
        if shim.is_link and os.path.basename(shim.chained) not in claims:
            continue
        earlier = find_earlier(folder, hook) if shim.chained and not current else None
        if earlier and (is_same(earlier, home) or seems_to_call(earlier, folder, hook, path)):
            # It is the same tool, from before it was installed again, and would call itself.
            earlier = None
        yield Change(Event.RETIRED, hook, path)
        yield from _keep_lines(folder, hook, path, shim)
        if not earlier:
            # The file stays, since the tool may fail without it.
            _replace_part(path, shim, shim.filler)
        elif shim.has_added_lines or os.path.islink(earlier):
            copy_hook(earlier, kept := unused_name(os.path.join(folder, f"{EARLIER}.{hook}")))
            way = os.path.relpath(kept, os.path.dirname(path))
            _replace_part(path, shim, script.link(hook, way))
            redirect_links(folder, [earlier], kept)
            remove(earlier)
            yield Change(Event.LINKED, hook, kept)
        else:
            restore_earlier(folder, hook, earlier, path)
            yield Change(Event.RESTORED, hook, path)


def _keep_lines(folder: str, hook: str, path: str, shim: Shim) -> Iterator[Change]:
    """Comes before our part of the file is replaced."""
    if shim.condition is not Condition.INTACT:
        copy = unused_name(os.path.join(folder, f"{EDITED}.{hook}"))
        replace_file(copy, content_of(path))
        sync_folder(folder)
        yield Change(Event.EDITS_COPIED, hook, copy)
    if shim.has_added_lines:
        yield Change(Event.LINES_REVIVED if shim.has_dead_lines else Event.LINES_KEPT, hook, path)


def _replace_part(path: str, shim: Shim, part: bytes) -> None:
    write_with_mode(path, shim.above + part + shim.below, os.stat(path).st_mode)
