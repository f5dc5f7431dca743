"""What is wrong with a repository's hooks, for `gitdelta doctor`."""

import os
from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from gitdelta._jobs.install.active import hooks_without_shims
from gitdelta._jobs.install.global_job import broken_install
from gitdelta._jobs.install.hooks_folder import (
    ALL_HOOKS,
    MIRROR,
    content_of,
    find_earlier,
    find_shim,
    is_mirror_used,
    is_shared,
    live_shim,
    moved_shims,
    names_in,
    needed_hooks,
    temporary_files,
)
from gitdelta._jobs.install.job import Change, install
from gitdelta._jobs.install.lfs import misses_uploads
from gitdelta._jobs.install.shim_text import FORMAT, Condition, Shim
from gitdelta._jobs.install.tuning import was_tuned
from gitdelta._repo.location import Location


class HookFault(Enum):
    INTERPRETER_GONE = "interpreter-gone"
    NOT_EXECUTABLE = "not-executable"
    CUT_SHORT = "cut-short"
    EDITED = "edited"
    """Our part was changed. `install` writes it anew, and keeps a copy."""
    OLD_FORMAT = "old-format"
    DEAD_LINES = "dead-lines"
    """Appended lines that never run. After `install` they do."""
    NEWER_FORMAT = "newer-format"
    MISSING = "missing"
    OVERWRITTEN = "overwritten"
    """Another tool's hook is in the shim's place. `install` chains it."""
    EARLIER_GONE = "earlier-gone"
    """The shim runs an earlier hook, at `path`, which is not there."""
    EARLIER_STRANDED = "earlier-stranded"
    """No shim runs the earlier hook that is kept at `path`."""
    IGNORED = "ignored"
    """core.hooksPath points away from the shim."""
    LFS_NOT_RUN = "lfs-not-run"
    """A push would not upload the Git LFS files."""
    GLOBAL_GONE = "global-gone"
    """The program or the files of `install --global`, whose folder is `path`, have gone."""
    LEFTOVER = "leftover"


class HookFinding(NamedTuple):
    fault: HookFault
    hook: str | None
    """None for a leftover, and for the global install."""
    path: str
    is_repairable: bool = False


# Mending the others would move someone's hook, or change which of their lines run.
_REPAIRABLE = {
    HookFault.INTERPRETER_GONE,
    HookFault.NOT_EXECUTABLE,
    HookFault.CUT_SHORT,
    HookFault.OLD_FORMAT,
    HookFault.MISSING,
    HookFault.EARLIER_GONE,
    HookFault.LEFTOVER,
}
_STOPS_A_REWRITE = {HookFault.EDITED, HookFault.DEAD_LINES, HookFault.EARLIER_STRANDED}


def diagnose_hooks(location: Location) -> list[HookFinding]:
    """Empty for a repository in which gitdelta was never installed."""
    folder = location.hooks_folder()
    findings = [*_of_folder(folder, _expected(location, folder)), *_ignored(location, folder)]
    is_installed = findings or any(live_shim(folder, hook) for hook in ALL_HOOKS)
    if is_installed and location.work_tree and misses_uploads(location, folder):
        path = os.path.join(folder, "pre-push")
        findings.append(HookFinding(HookFault.LFS_NOT_RUN, "pre-push", path))
    if broken := broken_install(location.git):
        findings.append(HookFinding(HookFault.GLOBAL_GONE, None, broken))
    if is_shared(location, folder) or any(f.fault is HookFault.NEWER_FORMAT for f in findings):
        return findings
    held = {finding.hook for finding in findings if finding.fault in _STOPS_A_REWRITE}
    held |= {hook for hook in ALL_HOOKS if any(not s.is_link for _, s in moved_shims(folder, hook))}
    return [
        finding._replace(is_repairable=finding.fault in _REPAIRABLE and finding.hook not in held)
        for finding in findings
    ]


def repair_hooks(location: Location, sharing: int) -> list[Change]:
    """Mends each finding that `is_repairable`."""
    faulty = {finding.hook for finding in diagnose_hooks(location) if finding.is_repairable}
    if not faulty:
        return []
    return install(
        location, location.hooks_folder(), sharing, [h for h in ALL_HOOKS if h in faulty]
    )


def _expected(location: Location, folder: str) -> tuple[str, ...]:
    """A bare repository has no second hook to show that the first was there, but it is tuned."""
    covered = hooks_without_shims(location)
    needed = tuple(hook for hook in needed_hooks(location) if hook not in covered)
    has_some = any(_working_shim(folder, hook) for hook in needed)
    return needed if has_some or (not is_shared(location, folder) and was_tuned(location)) else ()


def _working_shim(folder: str, hook: str) -> tuple[str, Shim] | None:
    live = live_shim(folder, hook)
    return None if live and live[1].has_lapsed else live


def _of_folder(folder: str, expected: tuple[str, ...]) -> Iterator[HookFinding]:
    for hook in ALL_HOOKS:
        if live := _working_shim(folder, hook):
            yield from _of_shim(folder, hook, *live)
            continue
        path, link = find_shim(folder, hook)
        if hook in expected:
            fault = HookFault.OVERWRITTEN if os.path.lexists(path) else HookFault.MISSING
            yield HookFinding(fault, hook, path)
        earlier = find_earlier(folder, hook)
        if earlier and not link and content_of(earlier) != content_of(path):
            yield HookFinding(HookFault.EARLIER_STRANDED, hook, earlier)
    for path in temporary_files(folder):
        yield HookFinding(HookFault.LEFTOVER, None, path)
    mirror = folder + MIRROR
    has_links = any(os.path.islink(os.path.join(mirror, name)) for name in names_in(mirror))
    if has_links and not is_mirror_used(folder):
        yield HookFinding(HookFault.LEFTOVER, None, mirror)


def _of_shim(folder: str, hook: str, path: str, shim: Shim) -> Iterator[HookFinding]:
    if shim.version > FORMAT:
        yield HookFinding(HookFault.NEWER_FORMAT, hook, path)
        return
    faults = {
        HookFault.NOT_EXECUTABLE: not os.access(path, os.X_OK),
        HookFault.CUT_SHORT: shim.condition is Condition.CUT_SHORT,
        HookFault.EDITED: shim.condition is Condition.EDITED,
        HookFault.INTERPRETER_GONE: shim.python and not os.access(shim.python, os.X_OK),
        HookFault.DEAD_LINES: shim.has_dead_lines,
        HookFault.OLD_FORMAT: shim.version < FORMAT and not shim.has_dead_lines,
    }
    yield from (HookFinding(fault, hook, path) for fault, found in faults.items() if found)
    chained = os.path.normpath(os.path.join(folder, shim.chained))
    if shim.chained and not (os.path.lexists(chained) and find_earlier(folder, hook)):
        yield HookFinding(HookFault.EARLIER_GONE, hook, chained)
    elif shim.chained and shim.version > 1:
        link = os.path.join(folder + MIRROR, hook)
        has_no_links = os.path.isdir(folder + MIRROR) and not names_in(folder + MIRROR)
        if os.path.realpath(link) != os.path.realpath(chained) and not has_no_links:
            yield HookFinding(HookFault.EARLIER_GONE, hook, link)


def _ignored(location: Location, folder: str) -> Iterator[HookFinding]:
    default = os.path.realpath(os.path.join(location.common_dir, "hooks"))
    if default == folder:
        return
    covered = hooks_without_shims(location)
    for hook in ALL_HOOKS:
        if hook in covered:
            continue
        if (live := _working_shim(default, hook)) and not live_shim(folder, hook):
            yield HookFinding(HookFault.IGNORED, hook, live[0])
