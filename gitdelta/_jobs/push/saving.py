"""The bytes that a push saves if git finds its objects with a bitmap.

Without one, git knows of the remote only what the edge commits have at the paths being sent, and of
paths with one name hash it looks up only the first. With one, it knows all that the remote has, and
reuses every stored delta on that. But it then makes no new delta against the remote's objects.
"""

from collections import Counter
from typing import NamedTuple

from gitdelta._pack.format import name_hash
from gitdelta._pack.reader import Pack
from gitdelta._repo.outgoing import Outgoing, versions_at
from gitdelta._repo.repository import Repository


class _Delta(NamedTuple):
    pack: Pack
    base: bytes
    whole_size: int
    """About what it would take if sent whole."""


def saving(repo: Repository, push: Outgoing) -> int:
    """An estimate, which may be negative."""
    deltas = {oid: _stored_delta(repo, oid) for oid, path in push.paths.items() if path}
    thin = {oid: d for oid, d in deltas.items() if d and d.base not in push.paths}
    if not thin:
        return 0
    # Git makes a thin delta of one version of a path, and has the others rest on that.
    whole = {push.paths[oid]: oid for oid, delta in deltas.items() if not delta}
    earlier = versions_at(repo, push.edges, [*{push.paths[oid] for oid in thin}, *whole])
    sharers = Counter(map(name_hash, set(push.paths.values())))
    threshold, total = repo.settings.big_file_threshold, 0
    for oid, delta in thin.items():
        path = push.paths[oid]
        known = earlier[path] if sharers[name_hash(path)] == 1 else set()
        can_compute = (repo.objects.size(oid) or 0) <= threshold and any(
            delta.pack.index.find(other) is not None for other in known
        )
        if delta.base not in known and not can_compute:
            total += delta.whole_size
    for path, oid in whole.items():
        footprint = repo.objects.footprint(oid)
        if earlier[path] and footprint and (repo.objects.size(oid) or 0) <= threshold:
            total -= footprint.disk_size
    return total


def _stored_delta(repo: Repository, oid: bytes) -> _Delta | None:
    for pack, offset in repo.objects.packed_copies(oid):
        if (base := pack.entry(offset).base) and pack.index.version > 1:
            whole_size = pack.disk_size(pack.root(offset).offset)
            return _Delta(pack, pack.index.id_at(base), whole_size)
    return None
