"""Revisions, and the commits that they select."""

import os
import re
from binascii import unhexlify
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from string import hexdigits
from typing import NamedTuple

from gitdelta._pack.format import COMMIT, TAG
from gitdelta._repo.location import GitError, GitFailure
from gitdelta._repo.repository import Repository
from gitdelta._system import address_space
from gitdelta._system.errors import CorruptError, InvalidArgumentError, NotFoundError

# Old histories have commits with odd or missing dates, which git accepts.
_HEADER = re.compile(
    rb"tree (%(id)s)\n((?:parent (?:%(id)s)\n)*)(?!parent )"
    rb"(?:(?:.+\n)*?committer .*> *([0-9]{1,11})(?![^ \n]))?"
    % {b"id": rb"[0-9a-fA-F]{40}|[0-9a-fA-F]{64}"}
)


class Commit(NamedTuple):
    oid: bytes
    tree: bytes
    parents: tuple[bytes, ...]
    time: int


def read_commit(repo: Repository, oid: bytes) -> Commit:
    header = _HEADER.match(repo.objects.read(oid, COMMIT))
    if not header or len(header[1]) != 2 * len(oid):
        raise CorruptError(f"commit {oid.hex()} is malformed; run 'git fsck'")
    tree, parents, time = header.groups()
    return Commit(
        oid, unhexlify(tree), tuple(map(unhexlify, parents.split()[1::2])), int(time or 0)
    )


def head(repo: Repository) -> bytes | None:
    """None before the first commit."""
    output = repo.location.git("rev-parse", "--quiet", "--verify", "HEAD", allow=1)
    return bytes.fromhex(output.decode()) if output else None


def peel(repo: Repository, oid: bytes) -> bytes | None:
    """The commit that `oid` is or tags, if any."""
    while (kind := repo.objects.kind(oid)) == TAG:
        oid = bytes.fromhex(bytes(repo.objects.read(oid, TAG)).split(None, 2)[1].decode())
    return oid if kind == COMMIT else None


def parse_revision(repo: Repository, revision: str) -> list[str]:
    """The object ids that a revision or range stands for; those left out start with a caret."""
    if not revision or revision.startswith("-") or "\0" in revision:
        raise InvalidArgumentError(
            f"{revision!r} is not a revision; name a commit, branch or range"
        )
    try:
        return repo.location.git("rev-parse", revision, "--").decode().split()[:-1]
    except GitError as error:
        if revision.startswith(("HEAD", "@")) and head(repo) is None:
            raise _no_commits(repo) from None
        cause = "" if error.failure is GitFailure.BAD_REVISION else f" ({error})"
        raise NotFoundError(
            f"unknown revision {revision!r} in {repo.location.top}{cause}; "
            "name a commit, branch or range"
        ) from None


def one_commit(repo: Repository, revision: str) -> bytes:
    words = parse_revision(repo, revision.removesuffix("^!"))
    if len(words) != 1 or words[0].startswith("^"):
        raise InvalidArgumentError(f"{revision!r} is a range; name one commit")
    return _commit_named(repo, words[0], revision)


def object_named(repo: Repository, name: str) -> bytes:
    if len(name) == 2 * repo.hash.size and not name.strip(hexdigits):
        return bytes.fromhex(name)
    if not name or name.startswith("-") or "\0" in name:
        raise InvalidArgumentError(f"{name!r} is not an object's name; use an id, or COMMIT:PATH")
    try:
        return bytes.fromhex(repo.location.git("rev-parse", "--verify", name).decode())
    except (GitError, ValueError):
        raise NotFoundError(f"{repo.location.top} has no object named {name!r}") from None


def tips(repo: Repository) -> list[bytes]:
    """The commits of all refs, and of every worktree's HEAD."""
    return _commits_of(repo, "--all")


def fetched_tips(repo: Repository) -> list[bytes]:
    """The commits of the refs that a fetch moves."""
    if repo.location.work_tree is None:
        return tips(repo)
    return _commits_of(repo, "--remotes", "FETCH_HEAD")


def tips_without(repo: Repository, refs: Container[bytes]) -> list[bytes]:
    """The commits of all refs but those named."""
    listing = repo.location.git("for-each-ref", "--format=%(objectname) %(refname)")
    lines = (line.partition(b" ") for line in listing.splitlines())
    others = b"".join(oid + b"\n" for oid, _, name in lines if name not in refs)
    return _commits_of(repo, "--stdin", stdin=others)


def _commits_of(repo: Repository, *names: str, stdin: bytes = b"") -> list[bytes]:
    query = ("rev-list", "--ignore-missing", "--no-walk=unsorted", *names, "--")
    return list(map(unhexlify, repo.location.git(*query, stdin=stdin).split()))


def endpoints(
    repo: Repository, revisions: Sequence[str], *, everything: bool = False
) -> tuple[list[bytes], list[bytes]]:
    """The commits whose history the revisions include, and those whose history they leave out."""
    included = tips(repo) if everything else []
    excluded: list[bytes] = []
    if everything and not included:
        raise _no_commits(repo)
    for revision in revisions:
        words = parse_revision(repo, revision)
        for word in words:
            commit = _commit_named(repo, word.removeprefix("^"), revision)
            (excluded if word.startswith("^") else included).append(commit)
    return included, excluded


def walk(repo: Repository, included: Sequence[bytes], excluded: Sequence[bytes]) -> list[bytes]:
    """The commits that `git rev-list` would give, parents first."""
    if len(included) == 1 and included[0] not in excluded:
        # One commit is what a hook asks for, and needs no walk.
        parents = read_commit(repo, included[0]).parents
        if set(parents) == set(excluded):
            return list(included)
    # Given a commit-graph, libgit2 would follow the parents that a shallow clone or a graft hides.
    suits_libgit2 = repo.has_whole_history() and repo.location.has_usual_objects
    # It would also map packs a second time, where git has an address space of its own.
    suits_libgit2 &= address_space.cap() is None
    commits = _walk_with_pygit2(repo, included, excluded) if suits_libgit2 else None
    return _walk_with_git(repo, included, excluded) if commits is None else commits


def _walk_with_pygit2(
    repo: Repository, included: Iterable[bytes], excluded: Iterable[bytes]
) -> list[bytes] | None:
    """None where libgit2 refuses the repository: SHA-256, reftable, some extensions."""
    import pygit2
    from pygit2.enums import RepositoryOpenFlag, SortMode

    try:
        opened = pygit2.Repository(
            repo.location.common_dir, RepositoryOpenFlag.NO_SEARCH | RepositoryOpenFlag.BARE
        )
        try:
            walker = opened.walk(None, SortMode.TOPOLOGICAL | SortMode.TIME | SortMode.REVERSE)
            for oid in included:
                walker.push(oid.hex())
            for oid in excluded:
                walker.hide(oid.hex())
            return [commit.id.raw for commit in walker]
        finally:
            opened.free()
    except (pygit2.GitError, KeyError, ValueError, OSError):
        return None


def _walk_with_git(
    repo: Repository, included: Iterable[bytes], excluded: Iterable[bytes]
) -> list[bytes]:
    lines = [*(oid.hex() for oid in included), *("^" + oid.hex() for oid in excluded)]
    request = os.fsencode("".join(line + "\n" for line in lines))
    output = repo.location.git("rev-list", "--date-order", "--reverse", "--stdin", stdin=request)
    return [bytes.fromhex(word) for word in output.decode().split()]


def tracks_remote(repo: Repository) -> bool:
    return bool(repo.location.git("for-each-ref", "--count=1", "refs/remotes"))


def parent_is_pushed(repo: Repository, commit: bytes) -> bool:
    parents = [oid.hex() for oid in read_commit(repo, commit).parents[:1]]
    return not repo.location.git(
        "rev-list", "-1", "--ignore-missing", *parents, "--not", "--remotes"
    )


def last_change(repo: Repository, commit: bytes, path: bytes) -> bytes | None:
    """The commit that gave `path` the content that it has in the first parent of `commit`."""
    parents = [oid.hex() for oid in read_commit(repo, commit).parents[:1]]
    query = ("rev-list", "-1", "--ignore-missing", *parents, "--", os.fsdecode(path))
    with suppress(GitError):
        return bytes.fromhex(repo.location.git("--literal-pathspecs", *query).decode()) or None
    return None


def _commit_named(repo: Repository, name: str, revision: str) -> bytes:
    commit = peel(repo, bytes.fromhex(name))
    if commit is None:
        raise NotFoundError(
            f"{revision!r} is not a commit of {repo.location.top}; name a commit, branch or range"
        )
    return commit


def _no_commits(repo: Repository) -> NotFoundError:
    return NotFoundError(f"{repo.location.top} has no commits yet; make one first")
