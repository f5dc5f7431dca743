"""Damaged and hostile files are refused with a CorruptError, quickly and in little memory."""

import hashlib
import random
import sys
import zlib

import numpy as np
import pytest

from _gitdelta.pack import entry_header
from gitdelta import CorruptError, GitDeltaError, make_delta
from gitdelta._pack.database import ObjectDatabase
from gitdelta._pack.format import BLOB, HASHES, OFS_DELTA, REF_DELTA
from gitdelta._pack.index import PackIndex, write_index
from gitdelta._pack.reader import Pack
from gitdelta._pack.table import PackTable
from gitdelta._pack.writer import PackWriter
from gitdelta._storage.verify import verify_replacement
from gitdelta._system.stop import Stop
from tests.support import edited, rows, run

SHA1 = HASHES["sha1"]
A, B = b"a" * 20, b"b" * 20


def write_pack(folder, entries):
    body, offsets = b"PACK\0\0\0\2" + len(entries).to_bytes(4), []
    for entry in entries.values():
        offsets.append(len(body))
        body += entry
    checksum = hashlib.sha1(body).digest()
    (folder / "pack").mkdir(exist_ok=True)
    (folder / "pack/p.pack").write_bytes(body + checksum)
    crcs = np.array([zlib.crc32(entry) for entry in entries.values()])
    ids = np.frombuffer(b"".join(entries), "S20")
    (folder / "pack/p.idx").write_bytes(write_index(ids, np.array(offsets), crcs, checksum, SHA1))
    return ObjectDatabase(str(folder), SHA1)


def ref_delta(base):
    delta = make_delta(b"x", b"y")
    return entry_header(REF_DELTA, len(delta), 0) + base + zlib.compress(delta)


@pytest.mark.parametrize("entries", [{A: ref_delta(A)}, {A: ref_delta(B), B: ref_delta(A)}])
def test_a_chain_that_loops_is_refused(tmp_path, entries):
    objects = write_pack(tmp_path, entries)
    for attempt in (objects.kind, lambda oid: objects.read(oid, BLOB)):
        with pytest.raises(CorruptError, match="loops"):
            attempt(A)
    with pytest.raises(CorruptError, match="loops"):
        PackTable(objects.packs[0])


@pytest.mark.parametrize(
    ("entry", "problem"),
    [
        (entry_header(BLOB, 1 << 50, 0) + zlib.compress(b"x"), "claims more bytes"),
        (entry_header(BLOB, 0, 0) + b"junk", "compressed data is damaged"),
        (entry_header(BLOB, 2, 0) + zlib.compress(b"x"), "not of the size"),
        (entry_header(OFS_DELTA, 1, 500) + zlib.compress(b"x"), "malformed"),
        (ref_delta(B), "is not in it"),
        (entry_header(BLOB, 1, 0) + zlib.compress(b"x"), "does not match its id"),
    ],
)
def test_a_bad_entry_is_refused(tmp_path, entry, problem):
    with pytest.raises(CorruptError, match=problem):
        write_pack(tmp_path, {A: entry}).read(A, BLOB)


def test_offsets_past_2_gib_go_through_the_large_table(tmp_path):
    ids = np.frombuffer(B + A + b"c" + bytes(19), "S20")
    offsets = np.array([1 << 33, 12, 1 << 31])
    (tmp_path / "p.idx").write_bytes(write_index(ids, offsets, np.zeros(3, int), bytes(20), SHA1))
    index = PackIndex(str(tmp_path / "p.idx"), SHA1)
    assert [index.find(oid) for oid in (B, A, b"c" + bytes(19), bytes(20))] == [*offsets, None]
    assert index.id_at(1 << 31) == b"c" + bytes(19)


def test_a_pack_with_any_byte_changed_gives_the_right_content_or_an_error(repo):
    versions = {}
    for seed in range(4):
        repo.commit({"data": edited(rows(20), seed)})
        versions[bytes.fromhex(repo.oid("HEAD:data"))] = edited(rows(20), seed)
    repo.git("repack", "-adq")
    folder, rng, refused = str(repo.objects), random.Random(1), 0
    for path in (repo.packs()[0], repo.packs()[0].with_suffix(".idx")):
        sound = path.read_bytes()
        for _ in range(400):
            data = bytearray(sound[: rng.randrange(len(sound))] if rng.random() < 0.1 else sound)
            if data:
                data[rng.randrange(len(data))] = rng.randrange(256)
            path.unlink()
            path.write_bytes(data)
            try:
                objects = ObjectDatabase(folder, SHA1)
                assert all(objects.read(oid, BLOB) == content for oid, content in versions.items())
                PackTable(objects.packs[0])
            except GitDeltaError:
                refused += 1
        path.unlink()
        path.write_bytes(sound)
    assert refused > 400


@pytest.mark.parametrize("fault", [None, "wrong content", "missing object", "wrong base"])
def test_verification_catches_a_pack_that_was_planned_wrongly(tmp_path, fault):
    contents = [rows(20), rows(20)[::-1], edited(rows(20), 1)]
    ids = [SHA1.object_id(BLOB, content) for content in contents]
    delta = make_delta(contents[0], contents[2])

    def write(fault):
        with PackWriter(
            str(tmp_path), SHA1, 2 if fault == "missing object" else 3, 0o644, Stop()
        ) as writer:
            stored = [contents[0], contents[0] if fault == "wrong content" else contents[1]]
            offsets = [
                writer.add(o, BLOB, len(c), 0, [zlib.compress(c)])
                for o, c in zip(ids, stored, strict=False)
            ]
            if fault != "missing object":
                base = offsets[fault == "wrong base"]
                writer.add(ids[2], OFS_DELTA, len(delta), base, [zlib.compress(delta)])
            return writer.finish()

    old = write(None)
    arguments = (
        [write(fault)],
        [PackTable(Pack(old.path, old.index_path, SHA1))],
        [],
        SHA1,
        Stop(),
    )
    if fault is None:
        assert verify_replacement(*arguments) is None
    else:
        with pytest.raises(CorruptError, match="nothing was deleted"):
            verify_replacement(*arguments)


UNDER_A_CAP = """
import resource, sys
from gitdelta import GitDeltaError
from gitdelta._pack.database import ObjectDatabase
from gitdelta._pack.format import BLOB, HASHES

resource.setrlimit(resource.RLIMIT_AS, (300 << 20, 300 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (5, 5))
try:
    ObjectDatabase(sys.argv[1], HASHES["sha1"]).read(b"a" * 20, BLOB)
except GitDeltaError as error:
    print(error)
"""


def on_zeros(instructions):
    """A delta of 64 KiB of zeros that claims to make 2 GiB."""
    delta = b"\x80\x80\x04" + b"\x80\x80\x80\x80\x08" + instructions
    return {
        A: entry_header(REF_DELTA, len(delta), 0) + B + zlib.compress(delta),
        B: entry_header(BLOB, 1 << 16, 0) + zlib.compress(bytes(1 << 16)),
    }


@pytest.mark.parametrize(
    ("entries", "problem"),
    [
        ({A: ref_delta(B), B: ref_delta(A)}, "loops"),
        (on_zeros(b"\x80"), "size that its header claims"),
        (on_zeros(b"\x80" * (1 << 15)), "2,147,483,648 bytes, which do not fit in memory"),
    ],
)
def test_a_loop_or_a_huge_output_is_refused_under_a_memory_cap(tmp_path, entries, problem):
    write_pack(tmp_path, entries)
    assert problem in run(sys.executable, "-P", "-c", UNDER_A_CAP, tmp_path).out
