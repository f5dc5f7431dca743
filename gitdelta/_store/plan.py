"""Deciding what a `store` changes, without touching the repository."""

import os
from functools import partial

from gitdelta._judge import Judge
from gitdelta._pack.reader import Pack
from gitdelta._pack.storage import Storage
from gitdelta._pairs import Pair
from gitdelta._record import Decision, Reason
from gitdelta._repo.history import parent_is_pushed
from gitdelta._repo.repository import Repository
from gitdelta._requests import StoreResult
from gitdelta._store.encoder import Encoder
from gitdelta._store.forest import Forest, Node
from gitdelta._store.layout import Layout, changed_roots, lay_out, link_roots
from gitdelta._store.placement import Placement
from gitdelta._store.reversal import reverse_if_smaller

# Work that nobody asked for by name rewrites no pack that is out of proportion to the file.
_ALWAYS_AFFORDABLE, _AFFORDABLE_RATIO = 64 << 20, 1000
_MOST_NOTES = 20


class Plan:
    def __init__(
        self, repo: Repository, storage: Storage, judge: Judge, encoder: Encoder, thrifty: bool
    ) -> None:
        self._repo, self._storage, self._judge, self._encoder = repo, storage, judge, encoder
        self._thrifty = thrifty
        self._forest = Forest(storage)
        self._placement = Placement(encoder, repo.settings)
        self._protections: dict[Pack, str | None] = {}
        self._attached: list[Node] = []
        self._notes: dict[str, None] = {}
        self.versions = self.already_deltas = 0

    @property
    def stored(self) -> int:
        return len(self._attached)

    @property
    def largest(self) -> int:
        return max(map(self._encoder.size, self._attached), default=0)

    def result(self, commits: int, removed: int, written: int) -> StoreResult:
        notes = list(self._notes)
        if (more := len(notes) - _MOST_NOTES) > 0:
            notes[_MOST_NOTES:] = [f"and {more} more like these"]
        counts = (commits, self.versions, self.stored, self.already_deltas)
        return StoreResult(*counts, removed, written, notes)

    def _obstacle(self, size: int, pack: Pack) -> str | None:
        if pack not in self._protections:
            self._protections[pack] = self._storage.protection(pack)
        affordable = max(_ALWAYS_AFFORDABLE, _AFFORDABLE_RATIO * size)
        if self._thrifty and pack.size > affordable and pack not in self._forest.tables:
            return self._protections[pack] or "a pack too large to rewrite for it"
        return self._protections[pack]

    def _obstacle_to(self, oid: bytes, size: int) -> str | None:
        """Where the blob has a copy that cannot be deleted, if it has one."""
        copies = list(self._storage.objects.packed_copies(oid))
        if not copies and self._forest.loose_size(oid) is None:
            return "an alternate"
        return next(filter(None, (self._obstacle(size, pack) for pack, _ in copies)), None)

    def _load(self, oid: bytes, size: int) -> Node:
        node = self._forest.load(oid, lambda pack: not self._obstacle(size, pack))
        while self._forest.alternatives:
            twice, base, stream = self._forest.alternatives.pop()
            if not twice.base and base.root is not twice:
                self._placement.attach(twice, base, stream, lambda: True)
        return node

    def add(self, pair: Pair) -> None:
        self.versions += 1
        oid, size, path = pair.new.oid, pair.new_size, os.fsdecode(pair.new.path)
        if size is None or (pair.old and pair.old.oid == oid):
            return
        if self._is_delta(oid, size):
            self.already_deltas += 1
            return
        question = self._judge.question(pair)
        if question is Reason.UNAVAILABLE and pair.old:
            self._stays_whole(path, "it or its base is missing here, or is 4 GiB or larger")
        if isinstance(question, Reason):
            return
        outcome = self._judge.outcome(pair, question)
        if outcome.reason.decision is Decision.FULL:
            return
        assert pair.commit is not None
        assert outcome.delta is not None
        if obstacle := self._obstacle_to(oid, size):
            self._stays_whole(path, f"it is in {obstacle}")
            return
        node, base = self._load(oid, size), self._load(question.old, size)
        if node.base or base.root is node:
            # The earlier version is stored against this one, which saves as much.
            self.already_deltas += 1
            return
        is_pushed = partial(parent_is_pushed, self._repo, pair.commit)
        if not self._placement.attach(node, base, self._encoder.stream(outcome.delta), is_pushed):
            self._stays_whole(path, "no smaller delta fits within pack.depth")
            return
        self._attached.append(node)
        if not base.base and not base.copies and (obstacle := self._obstacle_to(base.oid, size)):
            self._notes[f"{path} takes a copy of its earlier version, which is in {obstacle}"] = (
                None
            )

    def _stays_whole(self, path: str, cause: str) -> None:
        self._notes[f"a version of {path} stays whole: {cause}"] = None

    def _is_delta(self, oid: bytes, size: int) -> bool:
        """If so, any second copy of it or of its root is also planned away."""
        if oid in self._forest.nodes:
            return self._forest.nodes[oid].base is not None
        objects = self._storage.objects
        for pack, offset in objects.packed_copies(oid):
            if not pack.entry(offset).base:
                continue
            if not self._obstacle(size, pack):
                for other in (oid, pack.index.id_at(pack.root(offset).offset)):
                    copies = [
                        p for p, _ in objects.packed_copies(other) if not self._obstacle(size, p)
                    ]
                    if len(copies) + (self._forest.loose_size(other) is not None) > 1:
                        self._load(other, size)
            return True
        return False

    def finish(self) -> Layout:
        encoder, placement, state = self._encoder, self._placement, self._storage.state
        for root in changed_roots(self._forest):
            root.stream = root.stream or encoder.whole(root)
        # A version that git had packed whole can only have shrunk, so only loose ones count.
        for root, newest in {node.root: node for node in self._attached if node.loose}.items():
            if not any(map(placement.is_big, (root, newest))):
                reverse_if_smaller(root, newest, encoder, placement.usual, state.not_reversed)
        layout = lay_out(self._forest, self._storage, self._repo.settings.min_size)
        for roots in layout.groups:
            link_roots(roots, encoder, placement)
        return layout
