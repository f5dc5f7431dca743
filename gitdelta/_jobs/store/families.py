"""The families of versions that a job touches: which is stored against which, and where."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gitdelta._pack.loose import loose_path
from gitdelta._pack.reader import Pack
from gitdelta._pack.table import PackTable, each
from gitdelta._storage.storage import Storage


class Stream(NamedTuple):
    """Compressed data: a range of an existing pack, or of the job's scratch file."""

    table: PackTable | None
    start: int
    end: int
    inflated: int

    @property
    def size(self) -> int:
        return self.end - self.start

    @property
    def is_uncompressed(self) -> bool:
        """By its zlib header too, since a file that does not compress also grows a little."""
        has_grown = self.size > self.inflated > 0
        return has_grown and self.table is not None and self.table.pack.is_hasty(self.start)


class Node:
    """One blob. Without a base it is whole; its stream is None until a loose one is compressed."""

    __slots__ = ("base", "changed", "children", "copies", "loose", "oid", "stream")

    def __init__(self, oid: bytes, stream: Stream | None) -> None:
        self.oid, self.stream = oid, stream
        self.base: Node | None = None
        self.children: list[Node] = []
        self.copies: list[tuple[PackTable, int]] = []
        self.loose: int | None = None
        """The size of its loose file, if that is to be deleted."""
        self.changed = False

    def move(self, base: "Node | None", stream: Stream | None) -> None:
        if self.base:
            self.base.children.remove(self)
        if base:
            base.children.append(self)
        self.base, self.stream = base, stream

    def ancestry(self) -> Iterator["Node"]:
        """Itself first, its root last."""
        node: Node | None = self
        while node:
            yield node
            node = node.base

    @property
    def root(self) -> "Node":
        node = self
        while node.base:
            node = node.base
        return node

    @property
    def depth(self) -> int:
        return sum(1 for _ in self.ancestry()) - 1

    @property
    def height(self) -> int:
        height, level = 0, self.children
        while level:
            height, level = height + 1, [child for node in level for child in node.children]
        return height

    def family(self) -> Iterator["Node"]:
        """Itself and all that depend on it, each base before its deltas, older children first."""
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack.extend(reversed(node.children))

    def relatives(self) -> Iterator["Node"]:
        """The rest of its family, the nearest first, and of those the newest."""
        seen, queue = {self}, deque([self])
        while queue:
            node = queue.popleft()
            for other in (node.base, *reversed(node.children)):
                if other and other not in seen:
                    seen.add(other)
                    queue.append(other)
                    yield other

    def ancestor_within(self, depth: int) -> "Node":
        """The base to use in place of this one, no deeper than `depth`.

        A skip repeats every edit that it spans. Letting no version have more deltas on it than
        its own base has makes a binomial tree, which repeats edits least for its depth: each is
        stored about twice over 1,000 versions at depth 48.
        """
        line = list(self.ancestry())
        if len(line) - 1 <= depth:
            return self
        return next(
            node
            for node in line[-1 - depth :]
            if not node.base or len(node.children) < len(node.base.children)
        )


class Alternative(NamedTuple):
    """Another pack holds as a delta what the forest has whole."""

    node: Node
    base: Node
    stream: Stream


class Forest:
    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self.nodes: dict[bytes, Node] = {}
        self.alternatives: list[Alternative] = []
        self.tables: dict[Pack, PackTable] = {}
        self.loaded_roots: dict[PackTable, set[int]] = {}

    def loose_size(self, oid: bytes) -> int | None:
        try:
            return os.path.getsize(loose_path(self._storage.objects.folder, oid))
        except FileNotFoundError:
            return None

    def load(self, oid: bytes, rewritable: Callable[[Pack], bool]) -> Node:
        """The blob's node, with its whole family from every pack that may be rewritten."""
        pending: list[tuple[list[bytes], Pack | None]] = [([oid], None)]
        # Ours first: a thin pack has as whole the base that we hold as a delta.
        ours = self._storage.state.packs
        packs = sorted(self._storage.objects.packs, key=lambda pack: pack.name not in ours)
        while pending:
            oids, source = pending.pop()
            for pack in packs:
                for offset in () if pack is source else map(pack.index.find, oids):
                    if offset is not None and (pack in self.tables or rewritable(pack)):
                        table = self.table(pack)
                        root = int(table.roots[table.row_at(offset)])
                        pending.append((self.load_family(table, root), pack))
        node = self.nodes.setdefault(oid, Node(oid, None))
        if node.loose is None:
            node.loose = self._storage.objects.loose_size(oid)
            node.changed |= bool(node.copies) and node.loose is not None
        return node

    def table(self, pack: Pack) -> PackTable:
        if pack not in self.tables:
            self.tables[pack] = PackTable(pack)
            self.loaded_roots[self.tables[pack]] = set()
        return self.tables[pack]

    def load_family(self, table: PackTable, root: int) -> list[bytes]:
        """Returns the ids that were not in the forest before."""
        if root in self.loaded_roots[table]:
            return []
        self.loaded_roots[table].add(root)
        rows = table.family(root)
        entries: dict[int, list[tuple[int, Stream]]] = {}
        columns = (table.bases, table.starts, table.ends, table.sizes)
        for row, base, start, end, size in each(rows, *(column[rows] for column in columns)):
            entries.setdefault(base, []).append((row, Stream(table, start, end, size)))

        added = []
        stack: list[tuple[int, Node | None]] = [(-1, None)]
        while stack:
            base_row, base_node = stack.pop()
            for row, stream in entries.get(base_row, ()):
                oid = table.oid(row)
                node = self.nodes.get(oid)
                if node is None:
                    node = self.nodes[oid] = Node(oid, None)
                    node.move(base_node, stream)
                    added.append(oid)
                else:
                    # Stored twice, as after a push completed a thin pack. One copy can go.
                    node.changed = True
                    if base_node:
                        base_node.changed = True
                        self.alternatives.append(Alternative(node, base_node, stream))
                    elif not node.base and (not node.stream or stream.size < node.stream.size):
                        node.stream = stream
                node.copies.append((table, row))
                stack.append((row, node))
        return added
