"""What `doctor` found, in words."""

from gitdelta._jobs.doctor.problems import Fault, Problem
from gitdelta._jobs.install.diagnosis import HookFault
from gitdelta._report.note_words import PLACES
from gitdelta._report.setup_words import mistake_words
from gitdelta._report.words import size
from gitdelta._storage.protection import Protection

_INSTALL = "run 'gitdelta install'"
# What is wrong, and what to do where --repair cannot. An error's own words have both.
_WORDS: dict[Fault | HookFault, tuple[str, str]] = {
    Fault.ROOTS_FILES: (
        "{path} is root's, and the repository's owner cannot use it",
        "run 'sudo gitdelta doctor --repair', or give it back with chown",
    ),
    Fault.UNREADABLE: ("{detail}", "make it readable"),
    Fault.STALE_INDEX: (
        "{path} is out of date, which can hide objects from git",
        "delete it",
    ),
    Fault.REFUSED_DELTA: (
        "{path} holds a delta that git refuses",
        "",
    ),
    Fault.MISNAMED_PACK: (
        "{path} is not named by its checksum, so go-git refuses the repository",
        "",
    ),
    Fault.CANNOT_CHECK: ("a check could not be made: {detail}", ""),
    Fault.UNINDEXED_PACK: (
        "{path} has no usable index, so git does not see its objects",
        "remove any .idx of that name, and run 'git index-pack' on it",
    ),
    Fault.DAMAGED: ("{detail}", "restore it from a backup or another clone"),
    Fault.FSCK_FAILS: (
        "'git fsck' fails in {path}",
        "run it to see why; copy any objects that are missing from another clone",
    ),
    Fault.LEFTOVER_LOCK: (
        "{path} was left behind, and stops git's maintenance",
        "if no git on another machine or in a container holds it, delete it",
    ),
    Fault.LEFTOVER_KEEP: ("{path} was left behind, and keeps git from repacking", "delete it"),
    Fault.LEFTOVER_FILE: ("{path} was left behind", "run 'gitdelta store'"),
    Fault.UNFINISHED_WRITE: (
        "a write was not finished, so some objects are stored twice",
        "run 'gitdelta status --wait'",
    ),
    Fault.FAILED_WORK: ("{detail}", "once that is mended, run 'gitdelta status --wait'"),
    Fault.UNCOMPRESSED: (
        "objects take {size} more than need be, and nothing is compressing them",
        "run 'gitdelta status --wait'",
    ),
    Fault.UNTENDED: (
        "git leaves new objects for gitdelta to compress, but no hook of gitdelta's runs",
        "run 'gitdelta install', or 'gitdelta uninstall'",
    ),
    Fault.FILTER_OFF: ("archives are tracked, but the filter is not set up here", _INSTALL),
    Fault.FILTER_GONE: ("the filter for tracked archives names a gitdelta that is gone", _INSTALL),
    Fault.BAD_SETTING: ("{detail}", ""),
    Fault.PRECIOUS_OBJECTS: (
        "extensions.preciousObjects keeps the hooks from storing anything",
        "unset it, or run 'gitdelta uninstall'",
    ),
    Fault.OLD_GIT: ("git {detail} is too old", "install 2.34 or later"),
    Fault.OLD_DAEMON: ("the daemon runs the earlier release {detail}", "restart it"),
    Fault.DAEMON_SILENT: ("{detail}", ""),
    Fault.DAEMON_DOWN: (
        "the repository is watched, but no daemon is running",
        "run 'gitdelta daemon start'",
    ),
    HookFault.INTERPRETER_GONE: ("the hook {path} names a Python that is gone", _INSTALL),
    HookFault.NOT_EXECUTABLE: ("the hook {path} is not executable", _INSTALL),
    HookFault.CUT_SHORT: ("the hook {path} is cut short", _INSTALL),
    HookFault.EDITED: (
        "gitdelta's part of the hook {path} was edited",
        "run 'gitdelta install', which keeps a copy, and put your lines outside that part",
    ),
    HookFault.OLD_FORMAT: ("the hook {path} is from an earlier release", _INSTALL),
    HookFault.DEAD_LINES: (
        "the lines at the end of the hook {path} never run",
        "run 'gitdelta install', after which they do",
    ),
    HookFault.NEWER_FORMAT: ("the hook {path} is from a newer release", "upgrade gitdelta"),
    HookFault.MISSING: ("the hook {path} is missing", _INSTALL),
    HookFault.OVERWRITTEN: (
        "another hook has taken the place of gitdelta's at {path}",
        "run 'gitdelta install', after which both run",
    ),
    HookFault.EARLIER_GONE: ("a hook calls {path}, which is gone", _INSTALL),
    HookFault.EARLIER_STRANDED: (
        "your earlier hook {path} no longer runs",
        "run 'gitdelta install', or delete it",
    ),
    HookFault.IGNORED: (
        "git ignores the hook {path}, as core.hooksPath points elsewhere",
        "call 'gitdelta-hook NAME' from the hooks there, or run 'gitdelta uninstall'",
    ),
    HookFault.LFS_NOT_RUN: (
        "{path} does not run Git LFS, so a push would leave its files out",
        _INSTALL,
    ),
    HookFault.GLOBAL_GONE: (
        "the global install in {path} has lost its files or its program",
        "run 'gitdelta install --global', or 'gitdelta uninstall --global'",
    ),
    HookFault.LEFTOVER: ("{path} was left behind", "delete it"),
}


def what_is_wrong(problem: Problem) -> str:
    if problem.mistake:
        return mistake_words(problem.mistake)
    words = _WORDS[problem.cause][0]
    return words.format(path=problem.path, detail=problem.detail, size=size(problem.size))


def what_to_do(problem: Problem) -> str:
    """Empty where `what_is_wrong` says it."""
    if problem.is_repairable:
        return "run 'gitdelta doctor --repair'"
    if problem.cause not in (Fault.REFUSED_DELTA, Fault.MISNAMED_PACK):
        return _WORDS[problem.cause][1]
    if problem.protection is None:
        return "unset extensions.preciousObjects, and repair again"
    if problem.protection is Protection.KEEP:
        return "remove its .keep file, and repair again"
    return f"gitdelta does not rewrite {PLACES[problem.protection]}, so clone a sound copy"
