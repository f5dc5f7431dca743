"""A .bitmap file that has no commit's bitmap in it, and so claims nothing about reachability."""

import struct
from contextlib import suppress

from gitdelta._pack.format import Hash

# The signature, version 1, the one flag that git requires, and no entries.
_HEADER = b"BITM" + struct.pack(">HHI", 1, 1, 0)


def empty_bitmap(commits: int, pack_checksum: bytes, hash: Hash) -> bytes:
    """For a pack of so many commits and nothing else."""
    commits_trees_blobs_tags = b"".join(map(_first_bits, (commits, 0, 0, 0)))
    content = _HEADER + pack_checksum + commits_trees_blobs_tags
    return content + hash.new(content).digest()


def _first_bits(count: int) -> bytes:
    """As EWAH: one word that announces the others as literal."""
    words = [(1 << min(64, count - start)) - 1 for start in range(0, count, 64)]
    return struct.pack(f">II{len(words) + 1}QI", count, len(words) + 1, len(words) << 33, *words, 0)


def is_empty_bitmap(path: str) -> bool:
    with suppress(FileNotFoundError), open(path, "rb") as file:
        return file.read(len(_HEADER)) == _HEADER
    return False
