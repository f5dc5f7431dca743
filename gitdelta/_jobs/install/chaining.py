"""Keeping the hook that was there before ours, so that it still works."""

import os
import re
import stat
from collections.abc import Collection
from contextlib import suppress
from itertools import count

from gitdelta._jobs.install.hooks_folder import (
    ALL_HOOKS,
    EARLIER,
    EDITED,
    MIRROR,
    content_of,
    earlier_names,
    find_earlier,
    find_shim,
    names_in,
    temporary_files,
)
from gitdelta._system.files import NO_LINKS, create, make_folder, remove, sync_folder, write_synced

_SHELL = re.compile(rb"#!( *(?:/usr/bin/env +|/[\w/.-]*/)(?:ba|da)?sh(?: +-[a-z]+)?)\n")
# It could tell that it is read with `.`, or has another shell read $0, as husky does.
_MUST_BE_EXECUTED = re.compile(rb'(?<!dirname "\$\{)(?<!dirname "\$)BASH_SOURCE|\(return|husky\.sh')
_RUNS_ITSELF = re.compile(rb'\bexec .*?(\w*sh) "?\$0"? ')
_MAY_LIST_FILES = re.compile(
    rb"(?<!\$)\*|\0|\b(?:ls|find|run-parts)\b|glob|walk|(?:list|read|scan|iter|open)dir"
)


def unused_name(stem: str) -> str:
    return next(path for n in count(1) if not os.path.lexists(path := f"{stem}.{n}"))


def is_same(path: str, other: str) -> bool:
    if os.path.islink(path) and os.path.islink(other):
        return os.readlink(path) == os.readlink(other)
    return content_of(path) == content_of(other)


def copy_hook(path: str, copy: str) -> None:
    if os.path.islink(path):
        _replace_link(copy, os.readlink(path))
    else:
        with open(path, "rb") as file:
            status, content = os.fstat(file.fileno()), file.read()
        write_with_mode(copy, content, status.st_mode)
        os.utime(copy, ns=(status.st_atime_ns, status.st_mtime_ns), follow_symlinks=False)
    sync_folder(os.path.dirname(copy))


def write_with_mode(path: str, content: bytes, mode: int) -> None:
    """As `replace_file`, but whatever the umask: the permissions are someone else's choice."""
    descriptor = create(temporary := _temporary(path), 0o600)
    os.fchmod(descriptor, stat.S_IMODE(mode))
    write_synced(descriptor, content)
    os.replace(temporary, path)


def _temporary(path: str) -> str:
    return f"{path}.{os.urandom(4).hex()}.tmp"


def _replace_link(path: str, target: str) -> None:
    os.symlink(target, temporary := _temporary(path))
    if os.geteuid() == 0:
        owner = os.stat(os.path.dirname(path))
        # Refused where the file system has no owners.
        with suppress(OSError):
            os.lchown(temporary, owner.st_uid, owner.st_gid)
    os.replace(temporary, path)


def keep_earlier(folder: str, hook: str, path: str) -> str | None:
    """Copies the hook aside. Returns where an even earlier one went to make room for it."""
    displaced = None
    copy = earlier_names(folder, hook)[bool(_MAY_LIST_FILES.search(content_of(path)))]
    for older in filter(os.path.lexists, earlier_names(folder, hook)):
        if is_same(older, path):
            remove(older)
        else:
            os.rename(older, displaced := unused_name(older))
    copy_hook(path, copy)
    return displaced


def restore_earlier(folder: str, hook: str, earlier: str, path: str) -> None:
    """By a copy, so that no link to it dangles meanwhile."""
    copy_hook(earlier, path)
    redirect_links(folder, earlier_names(folder, hook), path)
    remove(earlier)


def redirect_links(folder: str, old: Collection[str], new: str) -> None:
    """Hooks that are links to a hook follow it. Only the last name changes, so it can be undone."""
    for name in names_in(folder):
        if os.path.islink(path := os.path.join(folder, name)) and path != new:
            start, slash, last = os.readlink(path).rpartition(os.sep)
            place = os.path.realpath(os.path.join(folder, start + slash))
            if os.path.join(place, last) in old and os.path.join(place, last) != new:
                _replace_link(path, start + slash + os.path.relpath(new, folder))


def may_search_folder(folder: str, hook: str, earlier: str) -> bool:
    """Whether it may use `find` on what is beside it, which sees no files in a folder of links."""
    folders = [name for name in names_in(folder) if os.path.isdir(os.path.join(folder, name))]
    uses_find = re.search(rb"(?<![.\w])find\b", content_of(earlier))
    return f"{hook}.d" in folders or bool(
        uses_find and (folders or _SHELL.match(content_of(earlier)))
    )


def shell_for(folder: str, hook: str, earlier: str) -> str:
    """The shell that is to read the earlier hook with the real $0. Empty to have it executed."""
    content = content_of(earlier)
    if os.path.islink(earlier) or not may_search_folder(folder, hook, earlier):
        return ""
    shell = _SHELL.match(content)
    if not shell or _MUST_BE_EXECUTED.search(content):
        return ""
    # A line that switches to bash does nothing in a script that bash is reading.
    switch = _RUNS_ITSELF.search(content)
    is_switched = switch and not re.search(rb"\b%s\b" % switch[1], shell[1])
    return "" if is_switched else shell[1].decode()


def update_mirror(folder: str, sharing: int) -> None:
    """In this folder of links each earlier hook has its own name, and its helpers beside it."""
    mirror, parent = folder + MIRROR, os.path.join(os.pardir, os.path.basename(folder))
    make_folder(mirror, sharing)
    leftovers = set(map(os.path.basename, temporary_files(folder)))
    targets = {
        name: os.path.join(parent, name)
        for name in set(names_in(folder)) - leftovers
        if EARLIER not in name and EDITED not in name and not name.endswith(".sample")
    }
    for name in ALL_HOOKS:
        if earlier := find_earlier(folder, name):
            # A hook that is a link out of the folder may read that link to find its helpers.
            way = os.readlink(earlier) if os.path.islink(earlier) else ""
            leads_out = way.startswith((os.sep, os.pardir + os.sep))
            targets[name] = way if leads_out else os.path.join(parent, os.path.basename(earlier))
        elif find_shim(folder, name)[0] == os.path.join(folder, name):
            targets.pop(name, None)
    try:
        for name in {*targets, *names_in(mirror)}:
            _update_link(os.path.join(mirror, name), targets.get(name))
    except OSError as error:
        # The file system has no links, so earlier hooks run under the names that they are kept by.
        if error.errno not in NO_LINKS:
            raise


def _update_link(path: str, target: str | None) -> None:
    """Keeps what a hook has written there, or what a copy that followed links made of ours."""
    if os.path.islink(path):
        if target is None:
            remove(path)
        elif os.readlink(path) != target:
            _replace_link(path, target)
    elif target:
        real = os.path.join(os.path.dirname(path), target)
        if os.path.isdir(path) or (os.path.exists(path) and not is_same(path, real)):
            os.rename(path, unused_name(path))
        _replace_link(path, target)


def remove_mirror(folder: str) -> None:
    """Any file that a hook has written there stays."""
    mirror = folder + MIRROR
    for name in names_in(mirror):
        if os.path.islink(path := os.path.join(mirror, name)):
            os.unlink(path)
    with suppress(OSError):
        os.rmdir(mirror)
