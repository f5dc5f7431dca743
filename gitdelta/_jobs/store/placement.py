"""Choosing the base of each new delta, within the depth that git allows."""

from collections.abc import Callable, Iterable
from itertools import islice, takewhile

from _gitdelta import delta as native
from gitdelta._jobs.store.encoder import Encoder
from gitdelta._jobs.store.families import Node, Stream
from gitdelta._repo.settings import Settings

# Git writes out the whole version at each link of a chain, so large files get short chains.
_LARGE = 1 << 20
_SHORT_CHAIN = 8
# How many other versions are tried as the base of a delta of at least so many bytes.
_RELATIVES, _STATES, _WORTH_A_SEARCH = 4, 2, 100
# Among so many nearby versions and bytes, sketches pick a few more to try.
_SKETCHED, _SKETCHED_BYTES, _ALIKE = 64, 8 << 20, 3


class Placement:
    def __init__(self, encoder: Encoder, settings: Settings) -> None:
        self._encoder = encoder
        self._big = settings.big_file_threshold
        self.deepest = settings.depth
        # The room lets `git gc` hang one family under another.
        self.usual = self.deepest - 2 if self.deepest > 10 else self.deepest
        self._short = min(_SHORT_CHAIN, self.deepest)

    def is_big(self, node: Node) -> bool:
        """Git makes no deltas for it, and a push sends it whole unless it can reuse ours."""
        return self._encoder.size(node) > self._big

    def _is_large(self, node: Node) -> bool:
        return self.is_big(node) or self._encoder.size(node) >= _LARGE

    def depth_for_reversal(self, root: Node, newest: Node) -> int:
        """A large file whose chains have been kept short keeps them so."""
        is_short = self._encoder.size(newest) >= _LARGE and root.height <= self._short
        return self._short if is_short else self.usual

    def attach(
        self, node: Node, base: Node, stream: Stream, base_is_pushed: Callable[[], bool]
    ) -> bool:
        """Makes the whole `node` a delta: `stream` against `base`, or one against an ancestor."""
        if not self._encoder.may_link(base, node):
            return False
        if node.stream is None and not self.is_big(node):
            base, stream = self._best_nearby(node, base, stream)
        height = node.height
        limit = self.usual if height < self.usual else self.deepest
        if not height and self._is_large(node):
            limit = self.deepest if self.is_big(node) else limit
            self._shorten(base, node, stream, limit, base_is_pushed)
        if base.depth + 1 + height <= limit:
            if not self._encoder.saves(node, stream, node.stream):
                return False
            node.move(base, stream)
            node.changed = True
            return True
        return height < limit and self._skip(node, base, limit - 1 - height, None)

    def _shorten(
        self, base: Node, node: Node, stream: Stream, limit: int, base_is_pushed: Callable[[], bool]
    ) -> None:
        """Makes room under `base` for a large `node`.

        A push or a fetch reuses a delta only if it sends the base too, or the other side has that
        at a branch's tip. So the new version keeps its parent's, and an earlier one skips.
        """
        depth, size = base.depth, self._encoder.size(node)
        if depth < self._short or self._short < 2:
            return
        short = max(0, self._short - 2 - base.height)
        if not self.is_big(node):
            # Only where the edits are so small that repeating them hardly counts.
            if stream.size <= size >> 13:
                self._skip(base, base, short, size >> 6)
            if base.depth >= limit:
                self._skip(base, base, max(0, limit - 2 - base.height), None)
        elif base_is_pushed():
            self._skip(base, base, short, None)
        elif depth >= limit:
            # As on a server. Whoever lacks the version that skips gets it whole: take an old one.
            old = next(islice(base.ancestry(), limit // 2, None))
            room = min(limit // 4, limit - 2 - old.height, old.depth - 2)
            if room < 0 or not self._skip(old, old, room, None) or base.depth >= limit:
                self._skip(base, base, short, None)

    def may_stay(self, node: Node, earlier: Node) -> bool:
        """Whether the base that git chose for `node` is as good as `earlier`."""
        if node.root is not earlier.root or node.depth > self.usual:
            return False
        return not self._is_large(node) or (node.base is earlier and node.depth <= self._short)

    def reattach(
        self, node: Node, base: Node, stream: Stream, base_is_pushed: Callable[[], bool]
    ) -> None:
        """As `attach`, for a delta on which `base` does not rest. The deltas on it do not count,
        since their own turn is to come."""
        before = [(each, each.base, each.stream) for each in (node, *node.children)]
        for each, _, _ in before:
            each.move(None, None)
        is_attached = self.attach(node, base, stream, base_is_pushed)
        for each, old_base, old_stream in before[is_attached:]:
            each.move(old_base, old_stream)

    def _best_nearby(self, node: Node, base: Node, stream: Stream) -> tuple[Node, Stream]:
        """Values in data files often go back to what they were, so the parent's version is not
        always the nearest. Git would find a nearer one, but `git gc` keeps our choice."""
        size = self._encoder.size(node)
        if size > _LARGE or stream.size < max(_WORTH_A_SEARCH, size >> 10):
            return base, stream
        relatives = list(islice(base.relatives(), _RELATIVES + 2 * self.deepest))
        further = relatives[_RELATIVES : min(_SKETCHED, _SKETCHED_BYTES // size)]
        near = relatives[:_RELATIVES] + self._most_alike(node, base, further)
        base, stream = self._best_of(near, node, base, stream, eighths=7)
        # Behind a delta of about this size lies another state, to which the file may have returned.
        states = [
            other
            for other in relatives[_RELATIVES:]
            if other.stream and 2 * other.stream.size >= stream.size >= 4 * _WORTH_A_SEARCH
        ]
        return self._best_of(states[:_STATES], node, base, stream, eighths=2)

    def _most_alike(self, node: Node, base: Node, others: list[Node]) -> list[Node]:
        """Of those whose sketches are nearer to the node's than the base's is."""
        others = [o for o in others if self._encoder.size(o) <= 2 * self._encoder.size(node)]
        if not others:
            return []
        sketches = b"".join(map(self._encoder.sketch, (base, *others)))
        places = native.most_resembling(self._encoder.sketch(node), sketches, _ALIKE)
        return [others[at - 1] for at in takewhile(bool, places)]

    def _best_of(
        self, others: Iterable[Node], node: Node, base: Node, stream: Stream, eighths: int
    ) -> tuple[Node, Stream]:
        """A rival is given up once it is longer than so many eighths of the best raw delta."""
        for other in others:
            rival = self._encoder.delta(other, node, stream.inflated * eighths // 8)
            if rival and rival.size < stream.size:
                base, stream = other, rival
        return base, stream

    def _skip(self, node: Node, base: Node, depth: int, limit: int | None) -> bool:
        ancestor = base.ancestor_within(depth)
        stream = self._encoder.delta(ancestor, node, limit)
        whole = None if node.base else node.stream
        if stream is None or not self._encoder.saves(node, stream, whole):
            return False
        node.move(ancestor, stream)
        node.changed = True
        return True
