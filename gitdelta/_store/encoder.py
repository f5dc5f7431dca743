"""Making the compressed streams of new entries, which wait in a scratch file."""

import os
from collections.abc import Iterator
from typing import IO

from _gitdelta import delta as native
from gitdelta._buffers import Bytes
from gitdelta._delta import encode
from gitdelta._errors import NotFoundError
from gitdelta._pack.format import BLOB, compress
from gitdelta._pack.mapping import CHUNK, chunks
from gitdelta._repo.repository import Repository
from gitdelta._store.forest import Node, Stream
from gitdelta._workspace import Workspace


class Encoder:
    def __init__(self, repo: Repository, workspace: Workspace, scratch: IO[bytes]) -> None:
        self._repo, self._workspace, self._scratch = repo, workspace, scratch

    def size(self, node: Node) -> int:
        size = self._repo.objects.size(node.oid)
        if size is None:
            raise NotFoundError(f"object {node.oid.hex()} is gone; try again")
        return size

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
        """None if the raw delta is longer than `limit`, by default half the version."""
        limit = self.size(node) // 2 + 32 if limit is None else limit
        delta = encode(self._content(base), self._content(node), limit, self._workspace.stop)
        return None if delta is None else self.stream(delta)

    def sketch(self, node: Node) -> bytes:
        return native.sketch(self._content(node))

    def read(self, stream: Stream) -> Iterator[Bytes]:
        if stream.table:
            yield from chunks(stream.table.pack.data, stream.start, stream.end)
            return
        self._scratch.flush()
        for start in range(stream.start, stream.end, CHUNK):
            yield os.pread(self._scratch.fileno(), min(CHUNK, stream.end - start), start)
