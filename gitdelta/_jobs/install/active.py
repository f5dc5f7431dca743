"""Which hooks run gitdelta in a repository, however they were installed."""

from gitdelta._jobs.install.config_hooks import enabled_hooks
from gitdelta._jobs.install.global_job import broken_install
from gitdelta._jobs.install.hooks_folder import (
    ALL_HOOKS,
    calls_gitdelta,
    find_shim,
    hooks_with_shims,
    needed_hooks,
)
from gitdelta._repo.location import Location


def _global_hooks(location: Location) -> list[str]:
    hooks = enabled_hooks(location)
    return [] if hooks and broken_install(location.git) else hooks


def _managed_hooks(location: Location) -> list[str]:
    folder = location.hooks_folder()
    return [hook for hook in needed_hooks(location) if calls_gitdelta(location.top, folder, hook)]


def hooks_without_shims(location: Location) -> list[str]:
    """Those that run gitdelta, and need no shim for it."""
    found = {*_global_hooks(location), *_managed_hooks(location)}
    return [hook for hook in ALL_HOOKS if hook in found]


def installed_hooks(location: Location) -> list[str]:
    found = {*hooks_with_shims(location), *hooks_without_shims(location)}
    return [hook for hook in ALL_HOOKS if hook in found]


def is_only_global(location: Location) -> bool:
    """Whether the hooks here are those of `install --global`, even broken, and no others."""
    folder = location.hooks_folder()
    shims = [find_shim(folder, hook)[1] for hook in hooks_with_shims(location)]
    if shims:
        return all(shim and shim.global_record for shim in shims)
    return bool(enabled_hooks(location)) and not _managed_hooks(location)
