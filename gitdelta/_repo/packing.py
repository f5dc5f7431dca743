"""What `repack` asks of git: which objects are reachable, how they are related, and a bitmap."""

import os
import re
import tempfile
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from gitdelta._repo.location import FRUGAL, GitError, Location, git_error

# What `git gc` keeps: refs, reflogs and indexes, of every worktree.
_EVERYTHING = ("--all", "--reflog", "--indexed-objects")
_CHANGE = re.compile(rb":(?::*)(?:[0-7]{6} )+([0-9a-f ]+) [A-Z]+\0([^\0]*)\0")
# In a commit that deletes more files than this, only equal names suggest a rename.
_FEW_DELETIONS = 3


class Listing(NamedTuple):
    """Newest first."""

    ids: bytearray
    path_numbers: "array[int]"
    paths: list[bytes]
    """The first is empty: that of commits and root trees."""
    is_complete: bool


def list_reachable(location: Location) -> Listing:
    return _list(location, _EVERYTHING)


def list_checked_out(location: Location) -> Listing:
    return _list(location, ("--ignore-missing", "--no-walk", "HEAD"))


def list_unpushed(location: Location) -> Listing | None:
    """None if no remote is tracked."""
    if not location.git("for-each-ref", "--count=1", "refs/remotes"):
        return None
    return _list(location, ("--ignore-missing", "HEAD", "--branches", "--not", "--remotes"))


def _list(location: Location, revisions: Sequence[str]) -> Listing:
    ids, numbers, paths, is_complete = bytearray(), array("i"), {b"": 0}, True
    arguments = (*FRUGAL, "rev-list", "--objects", "--missing=print", *revisions, "--")
    # Not a pipe: git may warn of every entry of a reflog, and would stop when it was full.
    with tempfile.TemporaryFile() as errors:
        with location.start_git(*arguments, stderr=errors.fileno()) as process:
            assert process.stdout is not None
            for line in process.stdout:
                if line.startswith(b"?"):
                    is_complete = False
                    continue
                name, _, path = line[:-1].partition(b" ")
                ids += bytes.fromhex(name.decode())
                numbers.append(paths.setdefault(path, len(paths)))
        if process.returncode:
            errors.seek(0)
            raise git_error(errors.read(), process.returncode)
    return Listing(ids, numbers, list(paths), is_complete)


def successions(location: Location, commits: Sequence[bytes]) -> bytes:
    """Pairs of ids: a tree or blob of one of the commits, and the one that it replaced.

    They are only hints, so where a partial clone lacks a tree there are none.
    """
    request = b"".join(oid.hex().encode() + b"\n" for oid in commits)
    pairs: list[bytes] = []
    with suppress(GitError):
        options = ("--stdin", "-z", "--raw", "-r", "-t", "-c", "--no-abbrev", "--no-renames")
        output = location.git(*FRUGAL, "diff-tree", *options, stdin=request)
        for changes in re.split(rb"\0[0-9a-f]{%d}\0(?=:)" % (2 * len(commits[0])), output):
            pairs += _changed_pairs(changes + b"\0")
        pairs += _root_pairs(location, request)
    return bytes.fromhex(b"".join(pairs).decode())


def _changed_pairs(changes: bytes) -> Iterator[bytes]:
    added, deleted = [], {}
    for ids, path in _CHANGE.findall(changes):
        *olds, new = ids.split()
        olds = [old for old in olds if old.strip(b"0")]
        name = path.rpartition(b"/")[2]
        if not olds:
            added.append((name, new))
        elif not new.strip(b"0"):
            deleted[name] = olds[0]
        else:
            yield from (new + old for old in olds)
    for name, new in added:
        if name in deleted:
            yield new + deleted[name]
        elif len(deleted) <= _FEW_DELETIONS:
            yield from (new + old for old in deleted.values())


def _root_pairs(location: Location, request: bytes) -> Iterator[bytes]:
    output = location.git("rev-list", "--no-walk", "--stdin", "--format=%H %T %P", stdin=request)
    lines = [line.split() for line in output.splitlines() if not line.startswith(b"commit")]
    trees = {commit: tree for commit, tree, *_ in lines}
    for _, tree, *parents in lines:
        yield from (tree + trees[parent] for parent in parents if parent in trees)


def ref_snapshot(location: Location) -> bytes:
    """The refs, as the lines of a packed-refs file."""
    return location.git("for-each-ref", "--format=%(objectname) %(refname)")


def copy_with_bitmap(
    location: Location, folder: str, pack: str, index: str, refs: bytes, depth: int
) -> str:
    """Has git copy a pack, deltas and all, and add a bitmap. Returns the copy's path less ".pack".

    Git writes a bitmap only for all the refs of a repository, and takes each object from any pack
    that has it. So the pack is given a repository of its own in the empty `folder`.
    """
    packs = os.path.join(folder, "objects", "pack")
    os.makedirs(packs)
    os.mkdir(os.path.join(folder, "refs"))
    os.symlink(pack, os.path.join(packs, "pack-source.pack"))
    os.symlink(index, os.path.join(packs, "pack-source.idx"))
    config = "[core]\nbare = true\n"
    if location.hash_name != "sha1":
        config += (
            f"repositoryFormatVersion = 1\n[extensions]\nobjectFormat = {location.hash_name}\n"
        )
    files = {"HEAD": b"ref: refs/heads/main\n", "config": config.encode(), "packed-refs": refs}
    for name, content in files.items():
        with open(os.path.join(folder, name), "wb") as file:
            file.write(content)

    objects, git = os.path.dirname(packs), location.git_program
    alone = Location(folder, folder, objects, None, location.hash_name, git_program=git)
    settings = (*FRUGAL, "-c", "pack.packSizeLimit=0", "-c", "pack.indexVersion=2")
    options = ("--all", "--keep-unreachable", "--write-bitmap-index", "--delta-base-offset", "-q")
    stem = os.path.join(folder, "pack")
    checksum = alone.git(
        *settings, "pack-objects", *options, "--window=0", f"--depth={depth}", stem
    )
    return f"{stem}-{checksum.decode().strip()}"
