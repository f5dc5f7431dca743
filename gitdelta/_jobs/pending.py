"""The commits that hooks have queued, kept in the repository until they are stored.

The hook shims write the entries, as files in gitdelta/queue named "1-commit-ID", "1-range-FROM-TO",
"1-amend-OLD-NEW" or "1-push-OLD-NEW". The 1 is the format's version. The last kind lists the refs
that were moved, and the others are empty. An entry that fails moves to gitdelta/failed, with the
error as its content, and is tried again with the next ones.
"""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from gitdelta._jobs.requests import StoreResult
from gitdelta._repo.location import Location
from gitdelta._storage.journal import journal_path
from gitdelta._storage.locking import without_writers
from gitdelta._storage.markers import our_keeps
from gitdelta._system.errors import CancelledError, GitDeltaError
from gitdelta._system.files import create, make_folder, remove, replace_file
from gitdelta._system.stop import Stop

if TYPE_CHECKING:
    from gitdelta._decide.workspace import Workspace
    from gitdelta._repo.repository import Repository

_ID = "[0-9a-f]{40}|[0-9a-f]{64}"
_NAME = re.compile(rf"1-(commit|range|amend|push)-(?:({_ID})-)?({_ID})")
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


def has_unfinished_write(location: Location) -> bool:
    """A write that is under way counts too, once it has published."""
    packs = os.path.join(location.objects, "pack")
    return os.path.exists(journal_path(location.state_folder)) or bool(our_keeps(packs))


def wait_for_writers(location: Location, stop: Stop) -> None:
    """A `store` or `repack` leaves no trace in the queue, but holds the lock from its start."""
    with without_writers(location.objects, location.state_folder, stop):
        pass


def enqueue(repo: "Repository", commits: Iterable[bytes]) -> None:
    folder = os.path.join(repo.location.state_folder, "queue")
    for path in (repo.location.state_folder, folder):
        make_folder(path, repo.settings.sharing)
    for commit in commits:
        with suppress(FileExistsError):
            os.close(create(os.path.join(folder, f"1-commit-{commit.hex()}")))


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
    """An entry goes only when its commits are stored. An error is raised once all were tried.

    BusyError is raised at once, and leaves the rest queued.
    """
    from gitdelta._repo.writing import finish_write
    from gitdelta._storage.blockers import find_process
    from gitdelta._storage.storage import BusyError

    failed, fresh = _entries(repo.location, "failed"), queued(repo.location)
    for entry in failed[:-_MOST_FAILURES]:
        remove(entry.path)
    total, errors = StoreResult(), []
    batches = [[entry] for entry in failed[-_MOST_FAILURES:]] + ([fresh] if fresh else [])
    while batches:
        batch = batches.pop()
        try:
            result = _store(repo, batch, workspace)
        except (BusyError, CancelledError):
            raise
        except GitDeltaError as error:
            # It may be the cause, as `rm -r` is, and recording the failure would get in its way.
            if blocker := find_process(repo.objects.folder):
                raise BusyError(blocker) from error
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
    wait_for_writers(repo.location, workspace.stop)
    if has_unfinished_write(repo.location):
        finish_write(repo, workspace.stop)
    return total


def discard_pending(location: Location) -> None:
    for entry in (*queued(location), *_entries(location, "failed")):
        remove(entry.path)
    # Without it no user's daemon follows the repository.
    with suppress(OSError):
        os.rmdir(os.path.join(location.state_folder, "queue"))


def _store(repo: "Repository", entries: list[Entry], workspace: "Workspace") -> StoreResult:
    from gitdelta._jobs.store.job import store_automatically
    from gitdelta._repo.history import read_commit, walk

    commits, amends = _pushed(repo, [entry for entry in entries if entry.kind == "push"]), {}
    for _, kind, old, new in entries:
        # A commit that was dropped and pruned meanwhile leaves nothing to store.
        if kind == "push" or repo.objects.kind(new) is None:
            continue
        if kind == "range" and old and repo.objects.kind(old) is not None:
            commits += walk(repo, [new], [old])
        elif len(parents := read_commit(repo, new).parents) > 1 and repo.objects.kind(parents[0]):
            commits += walk(repo, [new], parents[:1])
        else:
            commits.append(new)
        if kind == "amend":
            amends[new] = old
    return store_automatically(repo, list(dict.fromkeys(commits)), amends, workspace)


def _pushed(repo: "Repository", entries: list[Entry]) -> list[bytes]:
    """The commits that those pushes brought."""
    from gitdelta._repo.history import peel, tips_without, walk

    def commits(oids: Iterable[bytes]) -> set[bytes]:
        return {commit for oid in oids if oid.strip(b"\0") and (commit := peel(repo, oid))}

    if not (new := commits(entry.new for entry in entries)):
        return []
    known, settled = commits(entry.old for entry in entries), set()
    if not all(entry.old.strip(b"\0") for entry in entries):
        # A new ref brings what no other has, leaving aside those whose pushes still wait.
        waiting = {*entries, *(entry for entry in queued(repo.location) if entry.kind == "push")}
        refs = {entry: _refs_of(entry) for entry in waiting}
        unnamed = commits(entry.new for entry in waiting if not refs[entry])
        settled = set(tips_without(repo, set().union(*refs.values()))) - unnamed
    return walk(repo, sorted(new), sorted(known - new | settled))


def _refs_of(entry: Entry) -> set[bytes]:
    with suppress(OSError), open(entry.path, "rb") as file:
        return {line for line in file.read().splitlines() if line.startswith(b"refs/")}
    return set()


def _fail(repo: "Repository", entry: Entry, error: GitDeltaError) -> None:
    folder = os.path.join(repo.location.state_folder, "failed")
    path = os.path.join(folder, os.path.basename(entry.path))
    # On a full or read-only disk the entry stays queued, and `status --wait` shows the error.
    with suppress(OSError):
        make_folder(folder, repo.settings.sharing)
        os.replace(entry.path, path)
        replace_file(path, os.fsencode(str(error)), sharing=repo.settings.sharing)
