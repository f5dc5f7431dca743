"""The commits that hooks have queued, kept in the repository until they are stored.

The hook shims write the entries, as empty files in gitdelta/queue named "1-commit-ID",
"1-range-FROM-TO" or "1-amend-OLD-NEW". The 1 is the format's version. An entry that fails moves to
gitdelta/failed, with the error as its content, and is tried again with the next ones.
"""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from gitdelta._errors import CancelledError, GitDeltaError
from gitdelta._files import make_folder, remove, replace_file
from gitdelta._repo.location import Location
from gitdelta._requests import StoreResult

if TYPE_CHECKING:
    from gitdelta._repo.repository import Repository
    from gitdelta._workspace import Workspace

_ID = "[0-9a-f]{40}|[0-9a-f]{64}"
_NAME = re.compile(rf"1-(commit|range|amend)-(?:({_ID})-)?({_ID})")
_MOST_FAILURES = 20


class Entry(NamedTuple):
    path: str
    kind: str
    old: bytes
    new: bytes


def _entries(location: Location, which: str) -> list[Entry]:
    """Oldest first."""
    found = []
    with (
        suppress(FileNotFoundError),
        os.scandir(os.path.join(location.state_folder, which)) as files,
    ):
        for file in files:
            if match := _NAME.fullmatch(file.name):
                ids = bytes.fromhex(match[2] or ""), bytes.fromhex(match[3])
                with suppress(FileNotFoundError):
                    found.append((file.stat().st_mtime_ns, Entry(file.path, match[1], *ids)))
    return [entry for _, entry in sorted(found)]


def queued(location: Location) -> list[Entry]:
    return _entries(location, "queue")


def enqueue(repo: "Repository", commits: Iterable[bytes]) -> None:
    folder = os.path.join(repo.location.state_folder, "queue")
    for path in (repo.location.state_folder, folder):
        make_folder(path, repo.settings.sharing)
    for commit in commits:
        with open(os.path.join(folder, f"1-commit-{commit.hex()}"), "ab"):
            pass


def failures(location: Location) -> list[str]:
    messages = []
    for entry in _entries(location, "failed"):
        with suppress(FileNotFoundError), open(entry.path, "rb") as file:
            cause = os.fsdecode(file.read()) or "the cause could not be saved; check the disk"
            messages.append(f"commit {entry.new.hex()[:12]} was not stored: {cause}")
    return messages


def store_pending(
    repo: "Repository",
    workspace: "Workspace",
    on_stored: Callable[[StoreResult], None] | None = None,
) -> StoreResult:
    """An entry goes only when its commits are stored. An error is raised once all were tried."""
    failed, fresh = _entries(repo.location, "failed"), queued(repo.location)
    for entry in failed[:-_MOST_FAILURES]:
        remove(entry.path)
    total, errors = StoreResult(), []
    batches = [[entry] for entry in failed[-_MOST_FAILURES:]] + ([fresh] if fresh else [])
    while batches:
        batch = batches.pop()
        try:
            result = _store(repo, batch, workspace)
        except CancelledError:
            raise
        except GitDeltaError as error:
            if len(batch) > 1:
                # One damaged file must not hold back the other commits.
                batches += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
            else:
                _fail(repo, batch[0], error)
                errors.append(error)
        else:
            for entry in batch:
                remove(entry.path)
            total = total.plus(result)
            if on_stored:
                on_stored(result)
    if errors:
        raise errors[0]
    return total


def discard_pending(location: Location) -> None:
    for entry in (*queued(location), *_entries(location, "failed")):
        remove(entry.path)


def _store(repo: "Repository", entries: list[Entry], workspace: "Workspace") -> StoreResult:
    from gitdelta._repo.history import read_commit, walk
    from gitdelta._store.job import store_unasked

    commits, amends = [], {}
    for _, kind, old, new in entries:
        # A commit that was dropped and pruned meanwhile leaves nothing to store.
        if repo.objects.kind(new) is None:
            continue
        if kind == "range" and old and repo.objects.kind(old) is not None:
            commits += walk(repo, [new], [old])
        elif len(parents := read_commit(repo, new).parents) > 1 and repo.objects.kind(parents[0]):
            commits += walk(repo, [new], parents[:1])
        else:
            commits.append(new)
        if kind == "amend":
            amends[new] = old
    return store_unasked(repo, list(dict.fromkeys(commits)), amends, workspace)


def _fail(repo: "Repository", entry: Entry, error: GitDeltaError) -> None:
    folder = os.path.join(repo.location.state_folder, "failed")
    path = os.path.join(folder, os.path.basename(entry.path))
    # On a full or read-only disk the entry stays queued, and `status --wait` shows the error.
    with suppress(OSError):
        make_folder(folder, repo.settings.sharing)
        os.replace(entry.path, path)
        replace_file(path, os.fsencode(str(error)), sharing=repo.settings.sharing)
