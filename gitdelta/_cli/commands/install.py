import os
from argparse import Namespace

from gitdelta._cli import global_install
from gitdelta._cli.hook_changes import print_changes
from gitdelta._cli.setup_warnings import warn_of_mistakes
from gitdelta._cli.tuning_changes import print_tuning
from gitdelta._cli.waking import start_following
from gitdelta._jobs.install import is_shared
from gitdelta._jobs.install.hooks_folder import hooks_to_install
from gitdelta._jobs.install.job import Event, install
from gitdelta._jobs.install.tuning import tune, tuned_settings
from gitdelta._jobs.track import drivers
from gitdelta._jobs.track.job import is_asked_for
from gitdelta._repo.config_file import config_path
from gitdelta._repo.location import Location, locate
from gitdelta._repo.maintenance import maintenance_advice
from gitdelta._repo.repository import Repository
from gitdelta._repo.staged import large_files
from gitdelta._report.words import counted, printable, size
from gitdelta._system.errors import GitDeltaError, InvalidArgumentError

_MOST_FILES = 5


def run(options: Namespace) -> int:
    if options.is_global:
        return global_install.install(tunes=not options.no_tune)
    location = locate(".")
    if location.work_tree is None and not location.is_bare():
        raise GitDeltaError(f"{os.getcwd()} is inside the git folder; run this in the work tree")
    folder = location.hooks_folder()
    shared = is_shared(location, folder)
    if shared and not options.force:
        raise InvalidArgumentError(
            f"the hooks folder {folder} (core.hooksPath, or a link) may be tracked, or shared with "
            "other repositories; call 'gitdelta-hook NAME' from its hooks, use 'gitdelta watch', "
            "or change it with --force"
        )
    with Repository(location) as repo:
        # A bad setting is better met now than at the next commit.
        settings = repo.settings
        settings.validate()
        files = large_files(repo) if location.work_tree else []
    hooks = hooks_to_install(location, folder)
    changes = install(location, folder, settings.sharing, hooks)

    events = {change.event for change in changes}
    verb = "Upgraded" if Event.UPGRADED in events else "Already installed:"
    verb = "Installed" if Event.ADDED in events else verb
    print(f"{verb} {counted(len(hooks), 'hook')} in {printable(folder)}.")
    if shared:
        print("They run in every repository that uses that folder.")
    print_changes(changes, folder)
    if options.no_tune:
        _print_untuned(location)
    else:
        print_tuning(tune(location))
    if is_asked_for(location):
        _set_up_filter(location, may_change=not options.no_tune)
    start_following(location)
    scope = f"files of {size(settings.min_size)} or more (gitdelta.minSize)"
    if location.work_tree is None:
        print(f"Pushed {scope} will be stored as deltas, after each push has returned.")
        print("For those that are here already, run 'gitdelta store --all'.")
    else:
        print(f"The hooks act on {scope}{':' if files else '; there is none yet.'}")
        _print_files(files)
    warn_of_mistakes(location)
    return 0


def _set_up_filter(location: Location, *, may_change: bool) -> None:
    if may_change:
        drivers.set_up(location.git, config_path(location))
        print("Set up the filter for the archives that 'gitdelta track' lists.")
    elif drivers.state(location.git) is not drivers.State.ON:
        print("The filter for tracked archives is a git setting, so --no-tune leaves it off.")


def _print_files(files: list[tuple[int, bytes]]) -> None:
    for file_size, path in files[:_MOST_FILES]:
        print(f"  {size(file_size):>9}  {printable(os.fsdecode(path))}")
    if len(files) > _MOST_FILES:
        print(f"  and {len(files) - _MOST_FILES:,} more")


def _print_untuned(location: Location) -> None:
    if keys := " and ".join(setting.key for setting in tuned_settings(location)):
        print(f"An earlier install set {keys}; 'gitdelta uninstall' takes that back.")
    if advice := maintenance_advice(location):
        print(advice)
