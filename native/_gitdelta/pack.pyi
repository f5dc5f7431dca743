from mmap import mmap

import numpy as np
from numpy.typing import NDArray

def read_entry(pack: mmap, offset: int, id_size: int) -> tuple[int, int, int, int]:
    """The kind, size, base and data of native/pack/entry.h. Raises ValueError if malformed."""

def read_entries(
    pack: mmap,
    bounds: NDArray[np.int64],
    first: int,
    count: int,
    id_size: int,
    columns: NDArray[np.int64],
) -> None:
    """`read_entry` for up to `count` entries that lie between `bounds`, into four columns."""

def entry_header(kind: int, size: int, distance: int) -> bytes: ...
def find_id(table: bytes | mmap, start: int, step: int, low: int, high: int, oid: bytes) -> int:
    """The row in [low, high) of the sorted ids at `start + row * step` that is `oid`, or -1."""

def tree_changes(
    new: bytes, old: bytes, id_size: int
) -> list[tuple[bytes, bool, bytes, bytes | None]]:
    """The blobs and folders of one tree that another lacks or has with another id: each one's
    name, whether it is a folder, its id, and its id before. Raises ValueError if malformed."""
