import os
from argparse import Namespace
from contextlib import suppress

from gitdelta._cli import global_install
from gitdelta._cli.hook_changes import print_changes
from gitdelta._cli.output import warn
from gitdelta._cli.tracking import print_expanded
from gitdelta._cli.tuning_changes import print_tuning
from gitdelta._jobs.install import config_hooks, is_shared
from gitdelta._jobs.install.active import is_only_global
from gitdelta._jobs.install.hooks_folder import find_shim, hooks_with_shims
from gitdelta._jobs.install.job import Event, uninstall
from gitdelta._jobs.install.lfs import hand_back_uploads, misses_uploads
from gitdelta._jobs.install.tuning import untune
from gitdelta._jobs.track.job import end_filtering
from gitdelta._jobs.watchlist import read_watch, read_watches, unfollow
from gitdelta._repo.location import Location, locate
from gitdelta._repo.marks import owes_compression
from gitdelta._report.words import counted, printable
from gitdelta._system.errors import GitDeltaError, InvalidArgumentError
from gitdelta._system.home import find_home


def run(options: Namespace) -> int:
    if options.is_global:
        return _uninstall_globally()
    location = locate(".")
    folder = location.hooks_folder()
    if is_shared(location, folder) and hooks_with_shims(location) and not options.force:
        raise InvalidArgumentError(
            f"the hooks folder {folder} may be tracked, or shared with other repositories; "
            "remove gitdelta from it with --force"
        )
    if (count := end_filtering(location)) is not None:
        print("Turned the filter for tracked archives off.")
        print_expanded(count)
    is_uncompressed = owes_compression(location, location.read_settings())
    print_tuning(untune(location))
    # core.hooksPath may have been set since they were installed.
    default = os.path.join(location.common_dir, "hooks")
    removed = False
    for place in dict.fromkeys([folder] if os.path.islink(default) else [folder, default]):
        changes = uninstall(place)
        if hooks := {c.hook for c in changes if c.event in (Event.REMOVED, Event.RETIRED)}:
            removed = True
            print(f"Removed {counted(len(hooks), 'hook')} from {printable(place)}.")
        print_changes(changes, place)
    if removed:
        _keep_uploading(location, folder)
    if config_hooks.disable(location):
        print("Turned the global hooks off in this repository, by hook.gitdelta-NAME.enabled.")
    elif not removed:
        print("No hooks were installed.")
    unfollow(find_home(), location.common_dir)
    if read_watch(find_home(), location.common_dir):
        print("The daemon still watches this repository; 'gitdelta unwatch' stops that.")
    elif os.path.isdir(location.state_folder):
        _clear_up(location)
    if is_uncompressed:
        _compress(location)
    return 0


def _uninstall_globally() -> int:
    """The daemon would go on following the clones, and would no longer compress for them."""
    home = find_home()
    followed = {}
    for watch in read_watches(home, followed=True):
        # One that has gone, or cannot be read, is for the daemon to drop.
        with suppress(GitDeltaError, OSError):
            if is_only_global(location := watch.location):
                followed[location] = owes_compression(location, location.read_settings())
    global_install.uninstall()
    for location, is_uncompressed in followed.items():
        unfollow(home, location.common_dir)
        if is_uncompressed:
            _compress(location)
    return 0


def _keep_uploading(location: Location, folder: str) -> None:
    """Our pre-push hook may have been all that ran Git LFS."""
    if not misses_uploads(location, folder):
        return
    hand_back_uploads(location, folder)
    warning = "Warning: a push will not upload your Git LFS files until"
    if not misses_uploads(location, folder):
        print("Git LFS now has a pre-push hook of its own, so pushes still upload its files.")
    elif os.path.lexists(os.path.join(folder, "pre-push")):
        path = printable(find_shim(folder, "pre-push")[0])
        warn(f'{warning} the hook {path} runs this line:\n  git lfs pre-push "$@" || exit')
    else:
        warn(f"{warning} you run 'git lfs install'.")


def _clear_up(location: Location) -> None:
    """Finishes any write that a crash cut short, since no later run will."""
    from gitdelta._jobs.pending import discard_pending
    from gitdelta._repo.repository import Repository
    from gitdelta._repo.writing import open_storage
    from gitdelta._storage.push_bitmap import drop_push_bitmap
    from gitdelta._system.stop import Stop

    location.require_unquarantined()
    discard_pending(location)
    drop_push_bitmap(location.objects)
    with Repository(location) as repo, (storage := open_storage(repo, Stop())).locked():
        if storage.state.versions_stored:
            print("The deltas stay as they are: plain git reads them.")


def _compress(location: Location) -> None:
    from gitdelta._jobs.compress import compress_loose
    from gitdelta._repo.repository import Repository
    from gitdelta._system.stop import Stop

    with Repository(location) as repo:
        compress_loose(repo, Stop(), everywhere=True)
