from collections.abc import Callable
from mmap import mmap
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Damaged: TypeAlias = Callable[[str], Exception]

class Entry:
    offset: int
    kind: int
    size: int
    """Inflated: of the object, or of the delta."""
    base: int
    """The base's offset, or 0."""
    data: int

class Entries:
    """The headers in a pack. `damaged` makes the error to raise from a problem's description."""

    def __init__(
        self, pack: mmap, id_size: int, find: Callable[[bytes], int | None], damaged: _Damaged
    ) -> None: ...
    def at(self, offset: int) -> Entry: ...

class Index:
    """A pack's index. native/pack/index.h states the contract."""

    def __init__(self, data: bytes | mmap, id_size: int, damaged: _Damaged) -> None: ...
    def layout(self) -> dict[str, int]:
        """The numbers in `gd_index`, by name."""

    def find(self, oid: bytes) -> int | None:
        """The object's offset in the pack."""

def read_entries(
    pack: mmap,
    bounds: NDArray[np.int64],
    first: int,
    count: int,
    id_size: int,
    columns: NDArray[np.int64],
) -> None:
    """The kind, size, base and data of native/pack/entry.h, as columns, for up to `count` entries
    that lie between `bounds`. Raises ValueError if one is malformed."""

def entry_header(kind: int, size: int, distance: int) -> bytes: ...
def tree_changes(
    new: bytes, old: bytes, id_size: int
) -> list[tuple[bytes, bool, bytes, bytes | None]]:
    """The blobs and folders of one tree that another lacks or has with another id: each one's
    name, whether it is a folder, its id, and its id before. Raises ValueError if malformed."""
