"""The files that name packs: the multi-pack-index and objects/info/packs."""

import glob
import os
import struct
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from itertools import pairwise

from gitdelta._system.files import remove, replace_file

MIDX = "multi-pack-index"
# An incremental multi-pack-index: a folder of layers, and the list of those in use.
LAYERS = MIDX + ".d"
CHAIN = os.path.join(LAYERS, MIDX + "-chain")

MakeMidx = Callable[[Mapping[str, tuple[str, str]], bool], dict[str, bytes]]
"""Given the paths of packs and their indexes by name, and whether to add a bitmap, gives the files
of a multi-pack-index by name, without putting them in place. Raises StorageError or OSError."""


def _chunk(path: str, wanted: bytes) -> bytes:
    """Of a multi-pack-index file. Empty if that cannot be parsed."""
    with suppress(FileNotFoundError, struct.error), open(path, "rb") as file:
        header = file.read(12)
        if len(header) == 12 and header[:4] == b"MIDX":
            chunks = list(struct.iter_unpack(">4sQ", file.read(12 * (header[6] + 1))))
            size = os.fstat(file.fileno()).st_size
            for (name, start), (_, end) in pairwise(chunks):
                if name == wanted and start <= end <= chunks[-1][1] < size:
                    return os.pread(file.fileno(), end - start, start)
    return b""


def midx_packs(path: str) -> set[str]:
    """The packs that one multi-pack-index file names."""
    names = _chunk(path, b"PNAM").split(b"\0")
    return {os.path.splitext(os.fsdecode(name))[0] for name in names if name}


def _layers(pack_folder: str) -> list[str]:
    try:
        with open(os.path.join(pack_folder, CHAIN), "rb") as file:
            checksums = [word.decode() for word in file.read().split() if word.isalnum()]
    except (FileNotFoundError, NotADirectoryError):
        return []
    return [os.path.join(pack_folder, LAYERS, f"{MIDX}-{each}.midx") for each in checksums]


def chain_packs(pack_folder: str) -> set[str]:
    """The packs that an incremental multi-pack-index names."""
    return {name for path in _layers(pack_folder) for name in midx_packs(path)}


def midx_companions(pack_folder: str, extension: str = "") -> list[str]:
    """The paths of the multi-pack-index's bitmap and reverse index."""
    return glob.glob(f"{os.path.join(glob.escape(pack_folder), MIDX)}-*{extension}")


def bitmapped_packs(pack_folder: str) -> set[str]:
    """The packs under a multi-pack bitmap."""
    has_bitmap = midx_companions(pack_folder, ".bitmap")
    return midx_packs(os.path.join(pack_folder, MIDX)) if has_bitmap else set()


def has_pack(pack_folder: str, name: str) -> bool:
    """Whether git can use it."""
    return all(os.path.exists(os.path.join(pack_folder, name + end)) for end in (".idx", ".pack"))


def stale_indexes(pack_folder: str) -> list[str]:
    """The paths of the multi-pack-indexes that name a pack which is not there.

    Also a chain whose newest layer has no objects. Git writes one when the only packs to add hold
    second copies, as ours may for a while, and `git fsck` then fails.
    """
    flat, chain = os.path.join(pack_folder, MIDX), os.path.join(pack_folder, CHAIN)
    named = {flat: midx_packs(flat), chain: chain_packs(pack_folder)}
    # One that cannot be parsed fails `git fsck`.
    is_damaged = not named[flat] and os.path.exists(flat) and not midx_packs(flat)
    is_empty = any(_chunk(top, b"OIDF")[-4:] == bytes(4) for top in _layers(pack_folder)[-1:])
    return [
        path
        for path, names in named.items()
        if (is_empty if path == chain else is_damaged)
        or not all(has_pack(pack_folder, name) for name in names)
    ]


def remove_stale_indexes(pack_folder: str) -> None:
    """Such an index hides objects, and lets `git multi-pack-index expire` delete their last copy.

    Git reads every pack without one. It clears away the layers of a chain by itself.
    """
    for path in stale_indexes(pack_folder):
        remove_index(path)


def remove_index(path: str) -> None:
    """A multi-pack-index with its bitmap, or the chain of an incremental one."""
    if os.path.basename(path) == MIDX:
        for companion in midx_companions(os.path.dirname(path)):
            remove(companion)
    remove(path)


def update_info_packs(objects: str, leaving: Collection[str], sharing: int) -> None:
    """Keeps the list that dumb HTTP clients read up to date, if the repository has one."""
    path = os.path.join(objects, "info", "packs")
    if not os.path.exists(path):
        return
    files = set(os.listdir(os.path.join(objects, "pack")))
    names = [
        name
        for name, extension in map(os.path.splitext, sorted(files))
        if extension == ".idx" and f"{name}.pack" in files
        if name not in leaving and not name.startswith(".")
    ]
    content = "".join(f"P {name}.pack\n" for name in names) + "\n"
    replace_file(path, os.fsencode(content), mode=os.stat(path).st_mode & 0o666, sharing=sharing)
