"""What a push will send."""

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gitdelta._repo.history import peel
from gitdelta._repo.repository import Repository

_MOST_TIPS = 16
# As many as git looks in for bases, with the default pack.window.
_MOST_EDGES = 10


class Outgoing(NamedTuple):
    paths: dict[bytes, bytes]
    """Of each object to be sent. That of a commit or a root tree is empty."""
    edges: list[bytes]
    """Parents of the commits to be sent, which the remote has."""
    tips: list[bytes]
    """Commits that the remote is likely to have at a ref."""
    tracked: str
    """The option with which git lists the remote's branches."""


def outgoing(repo: Repository, remote: str, updates: Sequence[tuple[bytes, bytes]]) -> Outgoing:
    """`updates` has each ref's new id and its id on the remote, as pre-push is told. Without any,
    HEAD is taken to be pushed. Without a `remote`, the only one is meant."""
    git = repo.location.git
    remotes = [remote] if remote else os.fsdecode(git("remote")).split()
    if len(remotes) != 1:
        return Outgoing({}, [], [], "")
    tracked = f"--remotes={remotes[0]}"
    news = [new.hex() for new, _ in updates if any(new)] if updates else ["HEAD"]
    tips = [tip for _, old in updates if any(old) and (tip := peel(repo, old))]
    excluded: tuple[str, ...] = ()
    if len(tips) < len(news):
        # Git goes by all that the remote lists, which we know only from the last fetch.
        excluded = ("--not", tracked)
        newest = git("rev-list", "--no-walk", "--ignore-missing", tracked, "--").split()
        tips += (bytes.fromhex(word.decode()) for word in newest[:_MOST_TIPS])
    found = Outgoing({}, [], list(dict.fromkeys(tips)), tracked)
    if news and tips:
        revisions = (*news, *(f"^{tip.hex()}" for tip in tips), *excluded)
        # Git cuts a path short at a line break.
        for line in git("rev-list", "--objects-edge", *revisions, "--").split(b"\n")[:-1]:
            name, _, path = line.partition(b" ")
            if not name.startswith(b"-"):
                found.paths[bytes.fromhex(name.decode())] = path
            elif len(found.edges) < _MOST_EDGES:
                found.edges.append(bytes.fromhex(name[1:].decode()))
    return found


def only_in_history(repo: Repository, push: Outgoing, oids: Iterable[bytes]) -> set[bytes]:
    """Those that the remote's commits reach, though no tip or edge has them in its own tree."""

    def listed(*revisions: str) -> list[bytes]:
        options = ("--objects", "--no-object-names")
        return repo.location.git("rev-list", *options, *revisions, "--").split()

    newest = [commit.hex() for commit in (*push.tips, *push.edges)]
    found = {oid.hex().encode() for oid in oids}.difference(listed("--no-walk", *newest))
    found.intersection_update(listed(*newest, push.tracked))
    return {bytes.fromhex(name.decode()) for name in found}


def versions_at(
    repo: Repository, commits: Sequence[bytes], paths: Sequence[bytes]
) -> dict[bytes, set[bytes]]:
    """For each path, the objects that the commits have there."""
    wanted = [(commit, path) for commit in commits for path in paths]
    request = b"".join(b"%s:%s\n" % (commit.hex().encode(), path) for commit, path in wanted)
    lines = repo.location.git("cat-file", "--batch-check=%(objectname)", stdin=request)
    found: dict[bytes, set[bytes]] = {path: set() for path in paths}
    for (_, path), line in zip(wanted, lines.split(b"\n"), strict=False):
        if b" " not in line:
            found[path].add(bytes.fromhex(line.decode()))
    return found
