"""The files that name packs: the multi-pack-index and objects/info/packs."""

import glob
import os
import struct
from collections.abc import Collection
from itertools import pairwise

from gitdelta._files import replace_file

MIDX = "multi-pack-index"


def midx_packs(path: str) -> set[str]:
    """The packs that one multi-pack-index file names. Git ignores a file that it cannot parse."""
    try:
        with open(path, "rb") as file:
            header = file.read(12)
            if len(header) < 12 or header[:4] != b"MIDX":
                return set()
            chunks = list(struct.iter_unpack(">4sQ", file.read(12 * (header[6] + 1))))
            for (name, start), (_, end) in pairwise(chunks):
                if name == b"PNAM" and start <= end <= os.fstat(file.fileno()).st_size:
                    file.seek(start)
                    names = file.read(end - start).split(b"\0")
                    return {os.path.splitext(os.fsdecode(name))[0] for name in names if name}
    except (FileNotFoundError, struct.error):
        pass
    return set()


def pinned_by_midx(pack_folder: str) -> set[str]:
    """Packs under a multi-pack bitmap or an incremental index, which only git can write again."""
    pattern = os.path.join(glob.escape(pack_folder), MIDX)
    files = glob.glob(os.path.join(pattern + ".d", "*.midx"))
    if glob.glob(pattern + "-*.bitmap"):
        files.append(os.path.join(pack_folder, MIDX))
    return {name for path in files for name in midx_packs(path)}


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
