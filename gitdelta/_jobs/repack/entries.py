"""The entry that each object is to have in the new packs. New data waits in a scratch file."""

import os
import threading
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from gitdelta._jobs.repack.inventory import LOOSE, Inventory
from gitdelta._pack.mapping import CHUNK, chunks, release
from gitdelta._system.buffers import Bytes

_PRESENT = -1


class Stream(NamedTuple):
    """Compressed data."""

    start: int
    """In the scratch file, unless it is the data that the object has in its present pack."""
    size: int
    inflated: int


class Entries:
    def __init__(self, inventory: Inventory, scratch: IO[bytes]) -> None:
        self._inventory, self._scratch = inventory, scratch
        self._lock = threading.Lock()
        self._end = self._copied = 0
        self.bases = np.full(len(inventory), -1)
        self.streams = np.zeros((len(inventory), len(Stream._fields)), np.int64)

    def add(self, data: Bytes, inflated: int) -> Stream:
        with self._lock:
            start = self._end
            self._end += self._scratch.write(data)
        return Stream(start, len(data), inflated)

    def present(self, at: int, base: int) -> Stream | None:
        """The object's data as it is now, if that is packed and on this base, or -1 for none."""
        inventory = self._inventory
        source, row = inventory.sources.item(at), inventory.rows.item(at)
        if source == LOOSE or inventory.bases.item(at) != base:
            return None
        if base < 0 and inventory.is_delta[at]:
            return None
        table = inventory.tables[source]
        size = table.ends.item(row) - table.starts.item(row)
        return Stream(_PRESENT, size, table.sizes.item(row))

    def keep(self, at: int) -> None:
        """Gives a packed object the entry that it has now."""
        base = self.bases[at] = self._inventory.bases.item(at)
        stream = self.present(at, base)
        assert stream is not None
        self.streams[at] = stream

    def flush(self) -> None:
        self._scratch.flush()

    def read(self, at: int, start: int, size: int) -> Iterator[Bytes]:
        """Requires `flush`."""
        if start != _PRESENT:
            for part in range(0, size, CHUNK):
                yield os.pread(self._scratch.fileno(), min(CHUNK, size - part), start + part)
            return
        table = self._inventory.tables[self._inventory.sources.item(at)]
        start = table.starts.item(self._inventory.rows.item(at))
        yield from chunks(table.pack.data, start, start + size)
        # The kernel maps the pages around each one that is read.
        self._copied += size + (64 << 10)
        if self._copied > 4 * CHUNK:
            self._copied = 0
            for table in self._inventory.tables:
                release(table.pack.data, 0, table.pack.size)
