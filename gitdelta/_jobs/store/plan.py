"""Deciding what a `store` changes, without touching the repository."""

import os
from functools import partial

from gitdelta._decide.judge import Judge
from gitdelta._decide.pairs import Pair
from gitdelta._decide.record import Decision, Reason
from gitdelta._jobs.notes import Note, NoteKind
from gitdelta._jobs.requests import StoreResult
from gitdelta._jobs.store.bitmaps import Bitmaps
from gitdelta._jobs.store.encoder import Encoder
from gitdelta._jobs.store.families import Forest, Node
from gitdelta._jobs.store.layout import Layout, changed_roots, lay_out, link_roots
from gitdelta._jobs.store.obstacles import Obstacles
from gitdelta._jobs.store.placement import Placement
from gitdelta._jobs.store.reversal import reverse_if_smaller
from gitdelta._pack.format import BLOB
from gitdelta._pack.refused_deltas import holds_refused_delta
from gitdelta._repo.history import parent_is_pushed, tracks_remote
from gitdelta._repo.repository import Repository
from gitdelta._storage.protection import Protection
from gitdelta._storage.storage import Storage

# Automatic work starts a new family once its whole copy hardly counts, so that none grows for ever.
_FULL_FAMILY, _WHOLE_BYTES_PER_VERSION = 2000, 16
_MOST_NOTES = 20
# Git takes paths with the same ending for one. The earliest of these characters hardly count.
_HASHED_LENGTH = 12


class Plan:
    def __init__(
        self,
        repo: Repository,
        storage: Storage,
        judge: Judge,
        encoder: Encoder,
        bitmaps: Bitmaps,
        limit_rewrites: bool,
    ) -> None:
        self._repo, self._storage, self._judge, self._encoder = repo, storage, judge, encoder
        self._limit_rewrites = limit_rewrites
        self._forest = Forest(storage)
        self._placement = Placement(encoder, repo.settings)
        self._obstacles = Obstacles(repo.objects, bitmaps, limit_rewrites, self._forest.tables)
        self._attached: list[Node] = []
        self._placed: set[bytes] = set()
        self._notes: dict[Note, None] = {}
        self.versions = self.already_deltas = 0
        self.lasting = 0
        """About what the new deltas save that `git gc` would not."""
        self.easily_overlooked: dict[Node, bytes] = {}
        """New deltas whose base a push might not find by its path, and their commits."""
        self._mend()

    def _mend(self) -> None:
        """Makes the empty blob whole if it is a delta, which git refuses, whatever that costs."""
        oid, protection = self._repo.hash.object_id(BLOB, b""), self._storage.protection
        copies = self._storage.objects.packed_copies(oid)
        if packs := [p for p, _ in copies if holds_refused_delta(p) and not protection(p)]:
            for pack in packs:
                self._forest.table(pack)
            node = self._load(oid, 0)
            node.move(None, self._encoder.stream(b""))
            node.changed = True

    @property
    def stored(self) -> int:
        return len(self._attached)

    @property
    def largest(self) -> int:
        return max(map(self._encoder.size, self._attached), default=0)

    def result(self, commits: int, removed: int, written: int) -> StoreResult:
        notes = list(self._notes)
        if (more := len(notes) - _MOST_NOTES) > 0:
            notes[_MOST_NOTES:] = [Note(NoteKind.MORE, number=more)]
        return StoreResult(
            commits=commits,
            versions=self.versions,
            stored=self.stored,
            already_deltas=self.already_deltas,
            bytes_removed=removed,
            bytes_written=written,
            notes=notes,
        )

    def _load(self, oid: bytes, size: int) -> Node:
        node = self._forest.load(oid, lambda pack: not self._obstacles.to_rewriting(size, pack))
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
            self._adopt(pair, size)
            self.already_deltas += 1
            return
        question = self._judge.question(pair)
        if question is Reason.UNAVAILABLE and pair.old:
            self._note(NoteKind.UNAVAILABLE, path)
        if isinstance(question, Reason):
            return
        outcome = self._judge.outcome(pair, question)
        if outcome.reason.decision is Decision.FULL:
            return
        assert pair.commit is not None
        assert outcome.delta is not None
        if obstacle := self._obstacles.to_deleting(oid, size):
            self._note(NoteKind.PROTECTED, path, obstacle)
            return
        node, base = self._load(oid, size), self._load(question.old, size)
        if node.base or base.root is node:
            # The earlier version is stored against this one, which saves as much.
            self.already_deltas += 1
            return
        if self._limit_rewrites and self._is_full(base.root):
            return
        is_pushed = partial(parent_is_pushed, self._repo, pair.commit)
        whole = node.stream.size if node.stream else node.loose or 0
        if not self._placement.attach(node, base, self._encoder.stream(outcome.delta), is_pushed):
            self._note(NoteKind.TOO_DEEP, path)
            return
        if self._gc_keeps_whole(node, base):
            self.lasting += whole - (outcome.compressed_size or 0)
        self._attached.append(node)
        self._placed.add(oid)
        if self._may_be_overlooked(pair, node):
            self.easily_overlooked[node] = pair.commit
        if (
            not base.base
            and not base.copies
            and (obstacle := self._obstacles.to_deleting(base.oid, size))
        ):
            self._note(NoteKind.BASE_COPIED, path, obstacle)

    def _gc_keeps_whole(self, node: Node, base: Node) -> bool:
        """Git makes no delta of a big file, and never tries two objects of one pack again."""
        ours, theirs = ({table for table, _ in each.copies} for each in (node, base))
        is_settled = node.loose is None and bool(ours & theirs)
        return is_settled or self._placement.is_big(node) or self._placement.is_big(base)

    def _may_be_overlooked(self, pair: Pair, node: Node) -> bool:
        is_renamed = pair.old is not None and pair.old.path != pair.new.path
        return is_renamed or len(pair.new.path) > _HASHED_LENGTH or self._placement.is_big(node)

    def _may_reverse(self, newest: Node) -> bool:
        """That makes the version before `newest` whole, and a push might send it so."""
        commit = self.easily_overlooked.get(newest)
        return not commit or not tracks_remote(self._repo) or parent_is_pushed(self._repo, commit)

    def _is_full(self, root: Node) -> bool:
        whole = root.stream.size if root.stream else root.loose or 0
        most = max(_FULL_FAMILY, whole // _WHOLE_BYTES_PER_VERSION)
        return len(self._forest.nodes) > most and sum(1 for _ in root.family()) >= most

    def rests_on_stray(self, pair: Pair) -> bool:
        """Whether git may have repacked a thin pack before we came, and kept its whole copy of the
        earlier version in place of our delta. Above the threshold it would never mend that."""
        size, objects = pair.new_size or 0, self._storage.objects
        if not pair.old or size <= self._repo.settings.big_file_threshold:
            return False
        copies = list(objects.packed_copies(pair.old.oid))
        if len(copies) != 1 or pair.old.oid in self._forest.nodes:
            return False
        pack, offset = copies[0]
        has_both = pack.index.find(pair.new.oid) is not None
        return (
            has_both
            and not pack.entry(offset).base
            and not self._obstacles.to_rewriting(size, pack)
        )

    def _adopt(self, pair: Pair, size: int) -> None:
        """Gives a delta that has just arrived in a pack the base that a loose version would get.

        The sender's choice may rest on a second whole copy, make a chain too long, or be of no use
        to whoever fetches next.
        """
        if (
            not pair.old
            or not pair.commit
            or not self._has_arrived(pair.new.oid, pair.old.oid, size)
        ):
            return
        node, base = self._load(pair.new.oid, size), self._load(pair.old.oid, size)
        self._placed.add(node.oid)
        if node in base.ancestry() or self._placement.may_stay(node, base):
            return
        question = self._judge.question(pair)
        if isinstance(question, Reason):
            return
        outcome = self._judge.outcome(pair, question)
        if outcome.reason.decision is Decision.FULL or outcome.delta is None:
            return
        is_pushed = partial(parent_is_pushed, self._repo, pair.commit)
        self._placement.reattach(node, base, self._encoder.stream(outcome.delta), is_pushed)

    def _has_arrived(self, oid: bytes, earlier: bytes, size: int) -> bool:
        """Whether it is only in packs of git's, and its earlier version is somewhere else too."""
        objects, ours = self._storage.objects, self._storage.state.packs
        packs = {pack for pack, _ in objects.packed_copies(oid)}
        if not packs or oid in self._placed or any(pack.name in ours for pack in packs):
            return False
        is_elsewhere = (
            earlier in self._placed
            or any(pack not in packs for pack, _ in objects.packed_copies(earlier))
            or self._forest.loose_size(earlier) is not None
        )
        return is_elsewhere and not any(
            self._obstacles.to_deleting(each, size) for each in (oid, earlier)
        )

    def _note(self, kind: NoteKind, path: str, protection: Protection | None = None) -> None:
        self._notes[Note(kind, path, protection)] = None

    def _is_delta(self, oid: bytes, size: int) -> bool:
        """If so, any second copy of it or of its root is also planned away."""
        if oid in self._forest.nodes:
            return self._forest.nodes[oid].base is not None
        objects = self._storage.objects
        for pack, offset in objects.packed_copies(oid):
            if not pack.entry(offset).base:
                continue
            if not self._obstacles.to_rewriting(size, pack):
                root = pack.root(offset)
                if pack.is_hasty(root.data) and pack.disk_size(root.offset) > root.size:
                    self._load(oid, size)
                for other in (oid, pack.index.id_at(root.offset)):
                    copies = [
                        p
                        for p, _ in objects.packed_copies(other)
                        if not self._obstacles.to_rewriting(size, p)
                    ]
                    if len(copies) + (self._forest.loose_size(other) is not None) > 1:
                        self._load(other, size)
            return True
        return False

    def finish(self) -> Layout:
        encoder, placement, state = self._encoder, self._placement, self._storage.state
        for node in self._forest.nodes.values():
            # Git completes a thin pack at core.looseCompression, which `install` sets to 0.
            if not node.base and node.stream and node.stream.is_uncompressed:
                node.stream, node.changed = None, True
        for root in changed_roots(self._forest):
            root.stream = root.stream or encoder.whole(root)
        # A version that git had packed whole can only have shrunk, so only loose ones count.
        for root, newest in {node.root: node for node in self._attached if node.loose}.items():
            if not any(map(placement.is_big, (root, newest))):
                depth = placement.depth_for_reversal(root, newest)
                may_reverse = partial(self._may_reverse, newest)
                reverse_if_smaller(root, newest, encoder, depth, state.not_reversed, may_reverse)
        packs, protection = self._storage.objects.packs, self._obstacles.protection
        ours = [pack for pack in packs if pack.name in state.packs and not protection(pack)]
        layout = lay_out(self._forest, ours, self._repo.settings.min_size)
        for roots in layout.groups:
            link_roots(roots, encoder, placement)
        return layout
