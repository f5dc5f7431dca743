"""Choosing the base of each new delta, within the depth that git allows."""

from collections.abc import Callable, Iterable
from itertools import islice

from gitdelta._settings import Settings
from gitdelta._store.encoder import Encoder
from gitdelta._store.forest import Node, Stream

# Git writes out the whole version at each link of a chain, so large files get short chains.
_LARGE = 1 << 20
_SHORT_CHAIN = 8
# How many other versions are tried as the base of a delta of at least so many bytes.
_RELATIVES, _STATES, _WORTH_A_SEARCH = 4, 2, 100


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

    def attach(
        self, node: Node, base: Node, stream: Stream, base_is_pushed: Callable[[], bool]
    ) -> bool:
        """Makes the whole `node` a delta: `stream` against `base`, or one against an ancestor."""
        if node.stream is None and not self.is_big(node):
            base, stream = self._best_nearby(node, base, stream)
        height, depth = node.height, base.depth
        size = self._encoder.size(node)
        limit = self.usual if height < self.usual else self.deepest
        if self.is_big(node) and not height:
            # A push reuses a delta only if the remote has its base at a branch's tip. So the new
            # version keeps its parent's, and it is the parent's that skips, best once it is pushed.
            limit = self.deepest
            if depth >= self._short > 1 and (depth >= limit or base_is_pushed()):
                self._skip(base, base, max(0, self._short - 2 - base.height), None)
                depth = base.depth
        # Only where the edits are so small that repeating them hardly counts.
        elif (
            size >= _LARGE
            and depth >= self._short
            and not height
            and stream.size <= size >> 13
            and self._skip(node, base, self._short - 1, size >> 6)
        ):
            return True
        if depth + 1 + height <= limit:
            if node.stream and node.stream.size <= stream.size:
                return False
            node.move(base, stream)
            node.changed = True
            return True
        return height < limit and self._skip(node, base, limit - 1 - height, None)

    def _best_nearby(self, node: Node, base: Node, stream: Stream) -> tuple[Node, Stream]:
        """Values in data files often go back to what they were, so the parent's version is not
        always the nearest. Git would find a nearer one, but `git gc` keeps our choice."""
        size = self._encoder.size(node)
        if size > _LARGE or stream.size < max(_WORTH_A_SEARCH, size >> 10):
            return base, stream
        relatives = base.relatives()
        base, stream = self._best_of(islice(relatives, _RELATIVES), node, base, stream, eighths=7)
        # Behind a delta of about this size lies another state, to which the file may have returned.
        states = [
            other
            for other in islice(relatives, 2 * self.deepest)
            if other.stream and 2 * other.stream.size >= stream.size >= 4 * _WORTH_A_SEARCH
        ]
        return self._best_of(states[:_STATES], node, base, stream, eighths=2)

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
        whole = None if node.base else node.stream.size if node.stream else node.loose
        if stream is None or (whole is not None and stream.size >= whole):
            return False
        node.move(ancestor, stream)
        node.changed = True
        return True
