import os
from argparse import Namespace

from gitdelta._errors import InvalidArgumentError
from gitdelta._home import find_home
from gitdelta._install import installed_hooks, is_shared, uninstall
from gitdelta._repo.location import Location, locate
from gitdelta._report.words import counted, printable
from gitdelta._watchlist import read_watch


def run(options: Namespace) -> int:
    location = locate(".")
    folder = location.hooks_folder()
    if is_shared(location, folder) and installed_hooks(location) and not options.force:
        raise InvalidArgumentError(
            f"the hooks folder {folder} may be tracked, or shared with other repositories; "
            "remove gitdelta from it with --force"
        )
    # core.hooksPath may have been set since they were installed.
    default = os.path.join(location.common_dir, "hooks")
    removed = False
    for place in dict.fromkeys([folder] if os.path.islink(default) else [folder, default]):
        if changes := uninstall(place):
            removed = True
            print(f"Removed {counted(len(changes), 'hook')} from {printable(place)}.")
        for change in changes:
            if change.earlier:
                print(f"Restored your {change.hook} hook.")
    if not removed:
        print("No hooks were installed.")
    if read_watch(find_home(), location.common_dir):
        print("The daemon still watches this repository; 'gitdelta unwatch' stops that.")
    elif os.path.isdir(location.state_folder):
        _clear_up(location)
    return 0


def _clear_up(location: Location) -> None:
    """Finishes any write that a crash cut short, since no later run will."""
    from gitdelta._pending import discard_pending
    from gitdelta._repo.repository import Repository
    from gitdelta._repo.writing import open_storage
    from gitdelta._stop import Stop

    discard_pending(location)
    with Repository(location) as repo, (storage := open_storage(repo, Stop())).locked():
        if storage.state.versions_stored:
            print("The deltas stay as they are: plain git reads them.")
