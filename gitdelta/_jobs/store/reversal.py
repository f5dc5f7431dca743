"""Reversing the deltas of a file that grows.

Forward deltas compress each addition alone, and a skip holds it a second time. Git stores the
largest version whole and the rest as deletions, which is smaller, and `git gc` would keep our
deltas as they are. So once the difference counts, the family is given git's direction.
"""

from collections.abc import Callable
from itertools import islice, pairwise

from gitdelta._jobs.store.encoder import Encoder
from gitdelta._jobs.store.families import Node, Stream

# The share of a family's bytes that the estimated gain must reach.
_WORTHWHILE = 1 / 100
_LEAST_GAIN = 64
_REMEMBERED = 256


def reverse_if_smaller(
    root: Node,
    newest: Node,
    encoder: Encoder,
    depth: int,
    not_reversed: dict[str, int],
    is_allowed: Callable[[], bool],
) -> None:
    """`newest` stays the delta that it was decided to be. Every node must have its stream."""
    growing = [
        node
        for node in root.family()
        if node.base and node is not newest and encoder.size(node) > encoder.size(node.base)
    ]
    if not growing:
        return
    gain = _estimate_gain(root, growing, encoder)
    total = sum(_stream(node).size for node in root.family())
    if gain < max(total * _WORTHWHILE, _LEAST_GAIN, 2 * not_reversed.get(root.oid.hex(), 0)):
        return
    if not is_allowed():
        return

    members = _members(root, growing, depth)
    before = [(node, node.base, _stream(node)) for node in members]
    if _rebuild(members, encoder, depth) and sum(_stream(node).size for node in members) < sum(
        stream.size for _, _, stream in before
    ):
        for node in members:
            node.changed = True
        return
    for node, base, stream in before:
        node.move(base, stream)
    not_reversed[root.oid.hex()] = gain
    for stale in list(islice(not_reversed, max(0, len(not_reversed) - _REMEMBERED))):
        del not_reversed[stale]


def _stream(node: Node) -> Stream:
    assert node.stream is not None
    return node.stream


def _estimate_gain(root: Node, growing: list[Node], encoder: Encoder) -> int:
    """What the additions take now, less what they would take as part of the whole version."""
    additions = 0.0
    for node in growing:
        assert node.base is not None
        stream = _stream(node)
        growth = encoder.size(node) - encoder.size(node.base)
        additions += stream.size * min(1, growth / stream.inflated)
    growth = max(0, max(map(encoder.size, growing)) - encoder.size(root))
    return int(additions - growth * _stream(root).size / max(1, encoder.size(root)))


def _members(root: Node, growing: list[Node], depth: int) -> list[Node]:
    """The versions to encode again, oldest first. The others go wherever their bases go."""
    chosen = {ancestor for node in growing for ancestor in node.ancestry()}
    family = list(root.family())
    heights: dict[Node, int] = {}
    for node in reversed(family):
        heights[node] = max((heights[child] + 1 for child in node.children), default=0)
    return [node for node in family if node in chosen or heights[node] >= depth - 1]


def _rebuild(members: list[Node], encoder: Encoder, depth: int) -> bool:
    was = {node: (node.base, _stream(node)) for node in members}
    neighbours = {node: [node.base, *node.children] for node in members}
    order = sorted(members, key=encoder.size)[::-1]
    for node in members:
        node.move(None, node.stream)
    if was[order[0]][0]:
        order[0].stream = encoder.whole(order[0])
    placed = {order[0]}
    for previous, node in pairwise(order):
        room = depth - 1 - node.height
        if room < 0:
            return False
        near = [other for other in (previous, *neighbours[node][:4]) if other in placed]
        options = []
        for base in dict.fromkeys(other.ancestor_within(room) for other in near if other):
            stream = was[node][1] if base is was[node][0] else encoder.delta(base, node)
            if stream:
                options.append((base, stream))
        best = min(options, key=lambda option: option[1].size, default=None)
        old_base, old_stream = was[node]
        whole = None if old_base else old_stream
        if best and (best[0] is old_base or encoder.saves(node, best[1], whole)):
            node.move(*best)
        elif old_base:
            node.stream = encoder.whole(node)
        placed.add(node)
    return True
