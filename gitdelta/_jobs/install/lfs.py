"""Whether a push uploads the files of Git LFS, by the tests of hooks/lfs.sh."""

import glob
import os
import re
from contextlib import suppress

from gitdelta._jobs.install.hooks_folder import content_of, find_shim, live_shim
from gitdelta._jobs.install.shim_text import LFS_CALL, Condition
from gitdelta._repo.location import GitError, Location
from gitdelta._system.files import replace_file

# Lefthook runs Git LFS itself.
_UPLOAD = re.compile(LFS_CALL.encode() + rb"|^\s*(call_)?lefthook run ")


def misses_uploads(location: Location, folder: str) -> bool:
    return _has_files(location) and not _runs_lfs(folder)


def hand_back_uploads(location: Location, folder: str) -> None:
    """Has Git LFS write its own hooks, if there is no pre-push hook and a push needs one."""
    path = find_shim(folder, "pre-push")[0]
    if path.endswith(".legacy") and not os.path.lexists(path) and _has_files(location):
        # Git LFS does not know that the pre-commit tool runs this file.
        replace_file(path, b'#!/bin/sh\nexec git lfs pre-push "$@"\n', mode=0o777)
    # What it makes in another user's repository would not be that user's.
    is_own = os.stat(location.common_dir).st_uid == os.geteuid()
    if is_own and not os.path.lexists(os.path.join(folder, "pre-push")) and _has_files(location):
        # It writes pre-push first, and fails at any other hook that is in its way.
        with suppress(GitError):
            # The git commands that we run are otherwise told that there are no hooks.
            location.git("-c", f"core.hooksPath={folder}", "lfs", "update")


def _has_files(location: Location) -> bool:
    store = location.git("config", "--type=path", "--default=lfs", "lfs.storage")[:-1]
    objects = os.path.join(location.common_dir, os.fsdecode(store), "objects")
    return bool(
        glob.glob("??", root_dir=objects)
        and location.git("config", "--get-regexp", r"^filter\.lfs\.(clean|process)$", ".", allow=1)
    )


def _runs_lfs(folder: str) -> bool:
    if not os.access(first := os.path.join(folder, "pre-push"), os.X_OK):
        return False
    path, shim = live_shim(folder, "pre-push") or find_shim(folder, "pre-push")
    if not shim:
        texts = [content_of(first), _runnable_text(path)]
        if os.path.basename(folder) == "_":
            # Husky's hooks run their namesakes in the folder above.
            texts.append(content_of(os.path.join(folder, os.pardir, "pre-push")))
    elif not os.access(path, os.X_OK) or shim.condition is Condition.CUT_SHORT:
        return False
    elif shim.version > 1 and not shim.is_link:
        return True
    else:
        texts = [shim.above, _runnable_text(os.path.join(folder, shim.chained))]
        texts += [] if shim.has_dead_lines else [shim.below]
    return any(_UPLOAD.search(line) for text in texts for line in text.splitlines())


def _runnable_text(path: str) -> bytes:
    return content_of(path) if os.access(path, os.X_OK) else b""
