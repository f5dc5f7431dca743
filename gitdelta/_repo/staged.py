"""What the next commit would add or modify."""

import os

from gitdelta._pack.format import TREE
from gitdelta._repo.history import head
from gitdelta._repo.repository import Repository
from gitdelta._repo.trees import Difference, File
from gitdelta._system.errors import NotFoundError

_NO_BLOB = (b"000000", b"160000")


def future_parents(repo: Repository) -> list[bytes]:
    first = head(repo)
    try:
        with open(os.path.join(repo.location.git_dir, "MERGE_HEAD")) as file:
            merged = [bytes.fromhex(word) for word in file.read().split()]
    except (FileNotFoundError, ValueError):
        merged = []
    return [first, *merged] if first else []


def staged_changes(repo: Repository, parents: list[bytes]) -> tuple[list[Difference], list[File]]:
    """As `Trees.differences` for the index, and the first parent's files that are gone from it."""
    if repo.location.work_tree is None:
        raise NotFoundError(
            f"{repo.location.top} has no work tree, so nothing is staged; name a commit"
        )
    diffs = [_diff_index(repo, oid) for oid in parents or [repo.hash.object_id(TREE, b"")]]
    differences = [
        Difference(path, new, next(filter(None, (diff[path][0] for diff in diffs)), None))
        for path, (_, new) in diffs[0].items()
        if new and all(path in diff and diff[path][0] != new for diff in diffs)
    ]
    gone = [File(path, old) for path, (old, new) in diffs[0].items() if old and not new]
    return differences, gone


def _diff_index(repo: Repository, against: bytes) -> dict[bytes, tuple[bytes | None, bytes | None]]:
    options = ("--cached", "-z", "--no-renames", "--ita-invisible-in-index", "--diff-filter=u")
    output = repo.location.git("diff-index", *options, "--ignore-submodules", against.hex(), "--")
    fields = output.split(b"\0")
    changes = {}
    for line, path in zip(fields[::2], fields[1::2], strict=False):
        old_mode, new_mode, old, new, _ = line[1:].split()
        changes[path] = (_blob(old_mode, old), _blob(new_mode, new))
    return changes


def _blob(mode: bytes, oid: bytes) -> bytes | None:
    return None if mode in _NO_BLOB else bytes.fromhex(oid.decode())


def large_files(repo: Repository) -> list[tuple[int, bytes]]:
    """The size and path of each tracked file that the hooks would act on, largest first."""
    found = []
    for line in repo.location.git("ls-files", "--stage", "-z").split(b"\0")[:-1]:
        fields, _, path = line.partition(b"\t")
        oid = _blob(*fields.split()[:2])
        size = repo.objects.size(oid) if oid else None
        if size and size >= repo.settings.min_size and not repo.attributes[path].excluded:
            found.append((size, path))
    return sorted(found, reverse=True)
