"""Pack index files (.idx): versions 1 and 2 are read, and version 2 is written."""

import mmap
import os
from functools import cached_property, partial
from typing import TYPE_CHECKING

from _gitdelta import pack as native
from gitdelta._pack.format import Hash, damaged
from gitdelta._pack.mapping import map_file

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Ids = NDArray[np.bytes_]
    Numbers = NDArray[np.int64]

_HEADER = b"\377tOc\0\0\0\2"
_LARGE = 1 << 31
# A mapping holds a descriptor, and a repository may have hundreds of small packs.
_MAP_ABOVE = 1 << 18


class PackIndex:
    def __init__(self, path: str, hash: Hash) -> None:
        self.path = path
        self._hash = hash
        self._damaged = partial(damaged, path)
        self._data: bytes | mmap.mmap
        if os.path.getsize(path) > _MAP_ABOVE:
            self._data = map_file(path)
        else:
            with open(path, "rb") as file:
                self._data = file.read()
        self.size = len(self._data)
        index = native.Index(self._data, hash.size, self._damaged)
        self.find = index.find
        self._layout = index.layout()
        self.version, self.count = self._layout["version"], self._layout["count"]
        self.pack_checksum = self._data[-2 * hash.size : -hash.size]

    def close(self) -> None:
        """Nothing can be looked up afterwards."""
        for name in ("_data", "find"):
            vars(self).pop(name, None)

    def id_at(self, offset: int) -> bytes:
        """Version 2 only."""
        order, offsets = self.by_offset
        at = (
            self._layout["ids"] + int(order[offsets.searchsorted(offset)]) * self._layout["id_step"]
        )
        return self._data[at : at + self._hash.size]

    @cached_property
    def by_offset(self) -> "tuple[Numbers, Numbers]":
        """The rows in pack order, and their offsets."""
        offsets = self.offsets()
        order = offsets.argsort()
        return order, offsets[order]

    def offsets(self) -> "Numbers":
        """In id order, as are `ids` and `crcs`."""
        import numpy as np

        if not self.count:
            return np.empty(0, np.int64)
        offsets = np.ndarray(
            self.count, ">u4", self._data, self._layout["offsets"], (self._layout["offset_step"],)
        ).astype(np.int64)
        if self.version == 2 and (large := offsets >= _LARGE).any():
            if offsets.max() - _LARGE >= self._layout["large_count"]:
                raise self._damaged("an offset is out of range")
            table = np.frombuffer(
                self._data, ">i8", self._layout["large_count"], self._layout["large"]
            )
            offsets[large] = table[offsets[large] - _LARGE]
        return offsets

    def ids(self) -> "Ids":
        """Version 2 only. An item read from the array loses its trailing zero bytes."""
        import numpy as np

        return np.frombuffer(self._data, f"S{self._hash.size}", self.count, self._layout["ids"])

    def crcs(self) -> "Numbers":
        """Version 2 only."""
        import numpy as np

        start = self._layout["offsets"] - 4 * self.count
        return np.frombuffer(self._data, ">u4", self.count, start).astype(np.int64)

    def verify(self) -> None:
        size = self._hash.size
        if self._hash.new(memoryview(self._data)[:-size]).digest() != self._data[-size:]:
            raise self._damaged("its checksum is wrong")


def write_index(
    ids: "Ids", offsets: "Numbers", crcs: "Numbers", pack_checksum: bytes, hash: Hash
) -> bytes:
    """The three arrays may be in any one order."""
    import numpy as np

    order = np.argsort(ids)
    ids, offsets = ids[order], offsets[order]
    large = offsets >= _LARGE
    first_bytes = ids.view(np.uint8)[:: hash.size]
    tables = (
        np.bincount(first_bytes, minlength=256).cumsum().astype(">u4"),
        ids,
        crcs[order].astype(">u4"),
        np.where(large, _LARGE + large.cumsum() - 1, offsets).astype(">u4"),
        offsets[large].astype(">u8"),
    )
    content = b"".join([_HEADER, *(table.tobytes() for table in tables), pack_checksum])
    return content + hash.new(content).digest()
