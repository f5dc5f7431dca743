import os
from argparse import Namespace

from gitdelta._errors import GitDeltaError, InvalidArgumentError
from gitdelta._install import install, is_shared
from gitdelta._repo.location import locate
from gitdelta._repo.maintenance import maintenance_advice
from gitdelta._repo.repository import Repository
from gitdelta._repo.staged import large_files
from gitdelta._report.words import counted, printable, size

_MOST_FILES = 5


def run(options: Namespace) -> int:
    location = locate(".")
    if location.work_tree is None and not location.is_bare():
        raise GitDeltaError(f"{os.getcwd()} is inside the git folder; run this in the work tree")
    if location.work_tree is None:
        raise GitDeltaError(
            f"{location.top} has no work tree, so no commit runs hooks in it; "
            "use 'gitdelta watch' to store what is pushed to it"
        )
    folder = location.hooks_folder()
    shared = is_shared(location, folder)
    if shared and not options.force:
        raise InvalidArgumentError(
            f"the hooks folder {folder} (core.hooksPath, or a link) may be tracked, or shared with "
            "other repositories; call 'gitdelta hook NAME' from its hooks, use 'gitdelta watch', "
            "or change it with --force"
        )
    with Repository(location) as repo:
        # A bad setting is better met now than at the next commit.
        settings = repo.settings
        settings.validate()
        files = large_files(repo)
    changes = install(location, folder, settings.sharing)

    verb = "Installed" if any(change.is_new for change in changes) else "Already installed:"
    print(f"{verb} {counted(len(changes), 'hook')} in {printable(folder)}.")
    if shared:
        print("They run in every repository that uses that folder.")
    for hook, _, earlier, displaced in changes:
        if earlier:
            print(f"Your {hook} hook still runs first, kept as {os.path.basename(earlier)}.")
        if displaced:
            print(
                f"One that it had replaced does not, and is kept as {os.path.basename(displaced)}."
            )
    scope = f"They act on files of {size(settings.min_size)} or more (gitdelta.minSize)"
    print(f"{scope}:" if files else f"{scope}; none is tracked yet.")
    for file_size, path in files[:_MOST_FILES]:
        print(f"  {size(file_size):>9}  {printable(os.fsdecode(path))}")
    if len(files) > _MOST_FILES:
        print(f"  and {len(files) - _MOST_FILES:,} more")
    if advice := maintenance_advice(location):
        print(advice)
    return 0
