"""Dividing families among packs.

A delta shares a pack with its base, so each commit writes that pack again. A changed family gets
a pack of its own to keep that cheap, and the smallest packs are merged to keep them few.
"""

import heapq
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from _gitdelta import delta as native
from gitdelta._edits.delta import MAX_SIZE
from gitdelta._jobs.store.encoder import Encoder
from gitdelta._jobs.store.families import Forest, Node
from gitdelta._jobs.store.placement import Placement
from gitdelta._pack.format import BLOB
from gitdelta._pack.reader import Pack
from gitdelta._pack.table import Numbers, PackTable

MOST_PACKS = 14
# A pack of git's is written again only once: its other large files leave it at the same time.
_SHARDS, _SHARD_SIZE = 8, 4 << 20
# A family that has just changed is likely to change again, so it is merged as if it were larger:
# up to so many times, but not so much that together they crowd the others into a few huge packs.
_CHANGED_WEIGHT, _CHANGED_SHARE = 1000, 4
_LINK_WINDOW, _LINK_RESEMBLANCE = 64, 0.15


@dataclass
class Layout:
    groups: list[list[Node]] = field(default_factory=list)
    """The roots of each new pack of ours."""
    rests: list[tuple[PackTable, Numbers]] = field(default_factory=list)
    """The rows that stay together in what is left of each pack of git's."""
    retired: list[PackTable] = field(default_factory=list)
    untouched: list[str] = field(default_factory=list)
    """Our packs that stay as they are."""

    def packs(self) -> list[list[Node]]:
        """The entries of each new pack of ours, in order."""
        return [[node for root in roots for node in root.family()] for roots in self.groups]


@dataclass(order=True)
class _Group:
    weight: int
    order: int
    roots: list[Node] = field(compare=False, default_factory=list)
    packs: list[Pack] = field(compare=False, default_factory=list)


def lay_out(forest: Forest, ours: list[Pack], min_size: int) -> Layout:
    """Every root of a changed family must have its stream. `ours` may be merged."""
    retired: dict[PackTable, None] = {}
    while True:
        _retire_sources(forest, retired, ours, min_size)
        groups = _merge(_first_groups(forest, retired, ours))
        merged = [
            pack
            for group in groups
            if len(group.packs) + len(group.roots) > 1
            for pack in group.packs
        ]
        if not merged:
            break
        # With their families loaded, the packs are merged again in the same way.
        retired.update(dict.fromkeys(map(forest.table, merged)))

    layout = Layout(retired=list(retired))
    layout.groups = [group.roots for group in groups if group.roots]
    layout.untouched = [pack.name for group in groups for pack in group.packs]
    for table in retired:
        rows = np.flatnonzero(~np.isin(table.roots, list(forest.loaded_roots[table])))
        if len(rows):
            layout.rests.append((table, rows))
    return layout


def _retire_sources(
    forest: Forest, retired: dict[PackTable, None], ours: list[Pack], min_size: int
) -> None:
    """Retires each pack that holds a changed family, and loads the families that must leave it."""
    while True:
        known = len(forest.nodes), len(retired)
        changed = changed_roots(forest)
        copies = [copy for root in changed for node in root.family() for copy in node.copies]
        retired.update(dict.fromkeys(table for table, _ in copies))
        for table in retired:
            roots = table.bases < 0
            if table.pack not in ours:
                roots &= (table.kinds == BLOB) & (table.sizes >= min_size)
                leaving = [row for source, row in copies if source is table]
                others = roots[table.roots] & ~np.isin(table.roots, leaving)
                if np.diff(table.bounds)[others].sum() < _SHARD_SIZE:
                    continue
            for row in np.flatnonzero(roots & (table.kinds == BLOB)).tolist():
                forest.load_family(table, row)
        if known == (len(forest.nodes), len(retired)):
            return


def changed_roots(forest: Forest) -> list[Node]:
    changed = {node.root for node in forest.nodes.values() if node.changed}
    return [node for node in forest.nodes.values() if node in changed]


def family_size(root: Node) -> int:
    return sum(node.stream.size for node in root.family() if node.stream)


def _first_groups(forest: Forest, retired: dict[PackTable, None], ours: list[Pack]) -> list[_Group]:
    order = count()
    groups = [
        _Group(pack.size, next(order), packs=[pack])
        for pack in ours
        if forest.tables.get(pack) not in retired
    ]
    changed: list[_Group] = []
    bystanders: dict[PackTable, list[Node]] = {}
    has_changed = set(changed_roots(forest))
    for root in forest.nodes.values():
        if root.base:
            continue
        if root in has_changed:
            changed.append(_Group(family_size(root), next(order), [root]))
        elif root.copies and root.copies[0][0] in retired:
            bystanders.setdefault(root.copies[0][0], []).append(root)
    for table, roots in bystanders.items():
        sized = sorted(((family_size(root), root) for root in roots), key=lambda pair: -pair[0])
        wanted = 1 if table.pack in ours else sum(size for size, _ in sized) // _SHARD_SIZE
        shards = [_Group(0, next(order)) for _ in range(max(1, min(wanted, _SHARDS, len(roots))))]
        for size, root in sized:
            shard = min(shards)
            shard.weight += size
            shard.roots.append(root)
        groups += shards
    allowance = sum(group.weight for group in groups) // _CHANGED_SHARE
    for group in changed:
        group.weight = min(group.weight * _CHANGED_WEIGHT, group.weight + allowance // len(changed))
    return groups + changed


def _merge(groups: list[_Group]) -> list[_Group]:
    heapq.heapify(groups)
    while len(groups) > MOST_PACKS:
        first, second = heapq.heappop(groups), heapq.heappop(groups)
        second.weight += first.weight
        second.roots += first.roots
        second.packs += first.packs
        heapq.heappush(groups, second)
    return groups


def link_roots(roots: list[Node], encoder: Encoder, placement: Placement) -> None:
    """Makes deltas of whole blobs that resemble others now joining them in one pack.

    `git gc` takes two whole objects of one pack as already tried against each other, so left
    whole they would stay so for good.
    """
    small = [r for r in roots if not placement.is_big(r) and encoder.size(r) <= MAX_SIZE]
    small.sort(key=lambda r: -encoder.size(r))
    sketches: dict[Node, bytes] = {}

    def sketch(node: Node) -> bytes:
        if node not in sketches:
            sketches[node] = encoder.sketch(node)
        return sketches[node]

    def origin(node: Node) -> object:
        return (node.stream and node.stream.table) or node

    origins = {root: origin(root) for root in small}
    for at, root in enumerate(small):
        scores = {
            other: native.resemblance(sketch(root), sketch(other))
            for other in small[max(0, at - _LINK_WINDOW) : at]
            if origins[other] is not origins[root] and encoder.size(other) <= 4 * encoder.size(root)
        }
        best = max(scores, key=scores.__getitem__, default=None)
        if best is None or scores[best] < _LINK_RESEMBLANCE:
            continue
        if (room := placement.deepest - 1 - root.height) < 0:
            continue
        base = best.ancestor_within(room)
        stream = encoder.delta(base, root)
        if stream and encoder.saves(root, stream, root.stream):
            root.move(base, stream)
    roots[:] = [root for root in roots if not root.base]
