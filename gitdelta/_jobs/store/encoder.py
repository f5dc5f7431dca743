"""Making the compressed streams of new entries, which wait in a scratch file."""

import os
from collections.abc import Iterator
from typing import IO

from gitdelta._decide.workspace import Workspace
from gitdelta._edits.delta import MAX_SIZE, encode
from gitdelta._jobs.store.families import Node, Stream
from gitdelta._pack.format import BLOB, OFFSET_COST, clearly_beats_whole, compress
from gitdelta._pack.mapping import CHUNK, chunks
from gitdelta._repo.repository import Repository
from gitdelta._system.buffers import Bytes
from gitdelta._system.errors import NotFoundError


class Encoder:
    def __init__(self, repo: Repository, workspace: Workspace, scratch: IO[bytes]) -> None:
        self._repo, self._workspace, self._scratch = repo, workspace, scratch
        self._sizes: dict[Node, int] = {}

    def size(self, node: Node) -> int:
        if node not in self._sizes:
            size = self._repo.objects.size(node.oid)
            if size is None:
                raise NotFoundError(f"object {node.oid.hex()} is gone; try again")
            self._sizes[node] = size
        return self._sizes[node]

    def may_link(self, base: Node, node: Node) -> bool:
        """Whether every reader could follow the chain. Git takes an empty target for damage."""
        return 0 < self.size(node) <= MAX_SIZE and max(map(self.size, base.ancestry())) <= MAX_SIZE

    def saves(self, node: Node, delta: Stream, whole: Stream | None) -> bool:
        """Whether `delta` makes a smaller entry than the whole version, if need be compressed."""
        if whole:
            return delta.size + OFFSET_COST < whole.size
        content = self._content(node)
        if clearly_beats_whole(delta.size, content):
            return True
        return delta.size + OFFSET_COST < len(compress(content))

    def _content(self, node: Node) -> Bytes:
        return self._workspace.blob(self._repo, node.oid, self.size(node))

    def stream(self, data: Bytes) -> Stream:
        self._workspace.stop.check()
        start = self._scratch.tell()
        self._scratch.write(compress(data))
        return Stream(None, start, self._scratch.tell(), len(data))

    def whole(self, node: Node) -> Stream:
        """Read from disk even if it is cached, so that a damaged file is reported, not replaced."""
        self._workspace.warm.blobs.make_room(self.size(node))
        return self.stream(self._repo.objects.read(node.oid, BLOB))

    def delta(self, base: Node, node: Node, limit: int | None = None) -> Stream | None:
        """None if the raw delta is longer than `limit`, by default half the version, or if
        the two may not be linked."""
        if not self.may_link(base, node):
            return None
        limit = self.size(node) // 2 + 32 if limit is None else limit
        delta = encode(self._content(base), self._content(node), limit, self._workspace.stop)
        return None if delta is None else self.stream(delta)

    def sketch(self, node: Node) -> bytes:
        return self._workspace.sketch(self._repo, node.oid, self.size(node))

    def read(self, stream: Stream) -> Iterator[Bytes]:
        if stream.table:
            yield from chunks(stream.table.pack.data, stream.start, stream.end)
            return
        self._scratch.flush()
        for start in range(stream.start, stream.end, CHUNK):
            yield os.pread(self._scratch.fileno(), min(CHUNK, stream.end - start), start)
