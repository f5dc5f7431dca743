"""`install --global` and `uninstall --global`, in words."""

from gitdelta._cli.tracking import print_expanded
from gitdelta._cli.tuning_changes import in_words, print_tuning
from gitdelta._jobs.install.global_job import Method, install_globally, uninstall_globally
from gitdelta._jobs.install.tuning import Outcome
from gitdelta._report.words import printable
from gitdelta._system.errors import InvalidArgumentError
from gitdelta._system.home import find_home


def install(*, tunes: bool) -> int:
    method, config, obstacle, tuning = install_globally(find_home(), tunes=tunes)
    theirs = printable(in_words(obstacle)) if obstacle else ""
    if method is Method.NONE:
        raise InvalidArgumentError(
            f"before git 2.54 this needs a template and git's own hooks folder, but you have "
            f"{theirs}; have the hooks there run 'gitdelta-hook NAME', run 'gitdelta install' in "
            "each repository, or upgrade git"
        )
    if method is Method.CONFIG_HOOKS:
        print(f"Installed the hooks for all of your repositories, in {printable(config)}.")
    else:
        print(f"Installed the hooks for new clones, by init.templateDir in {printable(config)}.")
    is_tuned = any(result.outcome is Outcome.SET for result in tuning)
    if obstacle and is_tuned:
        print(f"New clones are not tuned: that takes a template, and you have {theirs}.")
        print("Run 'gitdelta install' in a repository to tune it.")
        return 0
    print_tuning(tuning, " in new clones")
    if method is Method.TEMPLATE:
        print("In a repository that you have already, run 'gitdelta install'.")
    elif is_tuned:
        print("To tune any other repository, run 'gitdelta install' in it.")
    return 0


def uninstall() -> None:
    if not (result := uninstall_globally(find_home())):
        print("Nothing was installed globally.")
        return
    print(f"Took gitdelta out of {printable(result.config)}.")
    print("Its hooks and tuning have stopped, except where you ran 'gitdelta install'.")
    print("A clone in which no hook has run stays tuned; 'gitdelta uninstall' there ends that.")
    print_expanded(result.expanded)
    for error in result.errors:
        print(f"Tracked archives may show as modified in {printable(error)}")
    if result.leftover:
        print(f"Kept the files that were added or changed in {printable(result.leftover)}.")
