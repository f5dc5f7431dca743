"""An atheris target for the parsers written in Python. Each must answer or raise our own error.

The first byte picks a parser. The files start from sound ones and the input patches them, since
random bytes would never pass a checksum or a header.
"""

import hashlib
import os
import sys
import tempfile
import zlib
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path

import atheris
import numpy as np

from _gitdelta.pack import entry_header

# An editable install has a loader of its own, through which atheris instruments nothing.
sys.meta_path.insert(0, PathFinder)
with atheris.instrument_imports(include=["gitdelta"]):
    from gitdelta import GitDeltaError, apply_delta, make_delta
    from gitdelta._edits.threshold import parse_threshold
    from gitdelta._pack.database import ObjectDatabase
    from gitdelta._pack.format import BLOB, HASHES, OFS_DELTA, REF_DELTA
    from gitdelta._pack.index import write_index
    from gitdelta._pack.table import PackTable
    from gitdelta._repo.settings import DEFAULTS, Settings, Value
    from gitdelta._storage.listings import midx_packs

SHA1 = HASHES["sha1"]
CONTENTS = [b"%d" % number + bytes(range(60)) for number in range(3)]
IDS = [SHA1.object_id(BLOB, content) for content in CONTENTS]
SCRATCH = tempfile.TemporaryDirectory(prefix="gitdelta-fuzz-")
FOLDER = Path(SCRATCH.name)


def sound_files():
    pack, offsets = b"PACK\0\0\0\2\0\0\0\3", []
    for number, kind in enumerate((BLOB, OFS_DELTA, REF_DELTA)):
        data = make_delta(CONTENTS[number - 1], CONTENTS[number]) if number else CONTENTS[0]
        offsets.append(len(pack))
        pack += entry_header(kind, len(data), len(pack) - 12)
        pack += (IDS[1] if kind == REF_DELTA else b"") + zlib.compress(data, 0)
    checksum = hashlib.sha1(pack).digest()
    ids = np.frombuffer(b"".join(IDS), "S20")
    return pack + checksum, write_index(ids, np.array(offsets), np.zeros(3, int), checksum, SHA1)


def patched(sound, patch):
    data = bytearray(sound)
    for at in range(0, len(patch) - 2, 3):
        data[int.from_bytes(patch[at : at + 2]) % len(data)] = patch[at + 2]
    return data[: -patch[-1]] if len(patch) % 3 == 2 else data


def read_all(files):
    for path in [*FOLDER.glob("*/*")]:
        path.unlink()
    for name, content in files.items():
        (FOLDER / name).parent.mkdir(exist_ok=True)
        (FOLDER / name).write_bytes(content)
    objects = ObjectDatabase(str(FOLDER), SHA1)
    for oid, content in zip(IDS, CONTENTS, strict=True):
        for ask in (objects.size, objects.kind, objects.footprint, objects.first_bytes):
            with suppress(GitDeltaError):
                ask(oid)
        with suppress(GitDeltaError):
            assert objects.read(oid, BLOB) == content
    for pack in objects.packs:
        if pack.index.version == 2:
            PackTable(pack)


def index(data):
    body = patched(INDEX[:-20], data)
    read_all({"pack/p.pack": PACK, "pack/p.idx": body + hashlib.sha1(body).digest()})


def loose(data):
    name = f"{IDS[0].hex()[:2]}/{IDS[0].hex()[2:]}"
    read_all({name: zlib.compress(data) if len(data) % 2 else data})


def midx(data):
    (FOLDER / "midx").write_bytes(b"MIDX" + data)
    midx_packs(str(FOLDER / "midx"))


def setting(data):
    key = sorted(DEFAULTS)[len(data) % len(DEFAULTS)].lower()
    Settings({key: Value(os.fsdecode(data))}).validate()


def threshold(data):
    assert 0 <= parse_threshold(os.fsdecode(data)).max_edits(1000) < 2**63


def delta(data):
    apply_delta(CONTENTS[0], data)


def pack(data):
    read_all({"pack/p.pack": patched(PACK, data), "pack/p.idx": INDEX})


def one_input(data):
    parsers = (pack, index, loose, midx, setting, threshold, delta)
    with suppress(GitDeltaError):
        parsers[sum(data[:1]) % len(parsers)](data[1:])


if __name__ == "__main__":
    PACK, INDEX = sound_files()
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
