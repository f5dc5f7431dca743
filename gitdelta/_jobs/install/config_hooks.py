"""Hooks that are named in git's config, and so need no file in any repository."""

import shlex

from gitdelta._jobs.install.hooks_folder import ALL_HOOKS, needed_hooks
from gitdelta._repo.config_file import Entry, add_entries, config_path, read_entries
from gitdelta._repo.location import Location
from gitdelta._repo.maintenance import git_version
from gitdelta._system.installed import hook_program

SINCE = (2, 54)


def entries() -> list[Entry]:
    """A name for each hook, since git does not tell a command its event."""
    program = shlex.quote(hook_program())
    return [
        entry
        for hook in ALL_HOOKS
        for entry in (
            # Git appends the arguments. A commit must not fail once the program has gone.
            Entry(_key(hook, "command"), f"[ ! -x {program} ] || exec {program} --global {hook}"),
            Entry(_key(hook, "event"), hook),
            # Or else git would run the user's hooks for that event one by one too.
            Entry(_key(hook, "parallel"), "true"),
        )
    ]


def enabled_hooks(location: Location) -> list[str]:
    """Those that this repository needs, and that git runs in it."""
    hooks = _enabled(location)
    return [hook for hook in needed_hooks(location) if hook in hooks] if hooks else []


def disable(location: Location) -> bool:
    """In this repository alone. Returns whether any was enabled."""
    switches = [Entry(_key(hook, "enabled"), "false") for hook in _enabled(location)]
    add_entries(config_path(location), switches)
    return bool(switches)


def _key(hook: str, name: str) -> str:
    return f"hook.gitdelta-{hook}.{name}"


def _enabled(location: Location) -> list[str]:
    events = {e.key: e.value for e in read_entries(location.git, _keys("event"))}
    if not events or git_version(location) < SINCE:
        return []
    keys = [*_keys("enabled"), *(f"hook.{hook}.enabled" for hook in ALL_HOOKS)]
    switches = {e.key: e.value for e in read_entries(location.git, keys, "--type=bool-or-str")}
    return [
        hook
        for hook in ALL_HOOKS
        if events.get(_key(hook, "event")) == hook
        and "false" not in map(switches.get, (_key(hook, "enabled"), f"hook.{hook}.enabled"))
    ]


def _keys(name: str) -> list[str]:
    return [_key(hook, name) for hook in ALL_HOOKS]
