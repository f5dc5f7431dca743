"""Whatever pack or delta verification accepts, git accepts."""

import os
import random
import shutil
import zlib
from pathlib import Path

import pytest

from gitdelta import CorruptError, apply_delta, make_delta
from gitdelta._pack.format import BLOB, inflate
from gitdelta._pack.writer import PackWriter
from gitdelta._storage.verify import VerifyResources, verify_replacement
from gitdelta._system.stop import Stop
from tests.pack.by_hand import (
    SHA1,
    as_delta,
    build,
    emptying,
    sealed,
    table_of,
    varint,
    whole,
    with_too_many_codes,
)
from tests.support import edited, noise, rows

SMALL = [0, 1, 2, 126, 127, 128, 129, 16383, 16384, 65535, 65536, 65537]
OLD = rows(30)
NEW = edited(OLD, 1)
DELTA = as_delta(NEW, make_delta(OLD, NEW))


def we_accept(pack, retired=(), resources=None):
    try:
        verify_replacement([pack], [table_of(old) for old in retired], [], SHA1, Stop(), resources)
    except CorruptError:
        return False
    return True


def git_indexes(repo, pack):
    """And comes to our index, byte for byte."""
    theirs = repo.path / "theirs.idx"
    theirs.unlink(missing_ok=True)
    if repo.run("git", "index-pack", "--strict", "-o", theirs, pack.path, status=None).returncode:
        return False
    return theirs.read_bytes() == Path(pack.index_path).read_bytes()


def git_accepts(repo, pack, items):
    if not git_indexes(repo, pack):
        return False
    copies = [shutil.copy(path, repo.path / ".git/objects/pack") for path in pack[:2]]
    ids = "".join(f"{item.oid.hex()}\n" for item in items).encode()
    sizes = repo.run("git", "cat-file", "--batch-check=%(objectsize)", stdin=ids, status=None).out
    for path in copies:
        os.unlink(path)
    return sizes.split() == [str(len(item.content)) for item in items]


@pytest.mark.parametrize(
    ("base_size", "sizes"),
    [(size, SMALL) for size in SMALL]
    + [((1 << 24) + step, [0, 128, (1 << 24) + step]) for step in (-1, 0, 1)],
)
def test_git_applies_our_deltas_at_each_boundary(repo, tmp_path, base_size, sizes):
    source = noise(70_001) * (base_size // 70_001 + 2)
    base = source[:base_size]
    # Copies and inserts of each size.
    targets = {*(source[:size] + b"!" for size in sizes), *(source[:size] for size in sizes)}
    targets |= {noise(size, 1) for size in sizes if size < 1 << 20}
    items = [whole(base, zlib.compress(base, 0))]
    items += [as_delta(new, make_delta(base, new)) for new in sorted(targets - {base, b""})]
    pack = build(tmp_path, items)
    assert we_accept(pack)
    assert git_accepts(repo, pack, items)

    delta = make_delta(base, b"")
    assert apply_delta(base, delta) == apply_delta(base, emptying(base)) == b""
    if base:
        assert git_indexes(repo, build(tmp_path, [items[0], as_delta(b"", delta)]))
    else:
        # No pack can hold the empty blob twice, so this one is only unpacked.
        data = Path(build(tmp_path, [items[0], as_delta(b"", delta)]).path).read_bytes()
        repo.git("unpack-objects", "--strict", stdin=data)


FAULTS = {
    "a 2-byte delta": [whole(b"abc"), as_delta(b"", b"\3\0")],
    "a 3-byte delta": [whole(OLD), as_delta(b"", emptying(OLD))],
    "a 4-byte delta of nothing": [whole(bytes(16384)), as_delta(b"", emptying(bytes(16384)))],
    "a byte after a stream": [whole(OLD, zlib.compress(OLD) + b"\0"), DELTA],
    "a byte after the last stream": [whole(OLD), DELTA._replace(stream=DELTA.stream + b"\0")],
    "a stream cut short": [whole(OLD, zlib.compress(OLD)[:-1]), DELTA],
    "too many codes": [whole(OLD, with_too_many_codes(OLD)), DELTA],
    "too many codes in a delta": [
        whole(OLD),
        DELTA._replace(stream=with_too_many_codes(DELTA.data)),
    ],
    "an object twice": [whole(OLD), DELTA, whole(NEW)],
    "a wrong id": [whole(OLD)._replace(content=NEW)],
    "a wrong size": [whole(OLD)._replace(data=OLD + b"x")],
    "a base elsewhere": [DELTA._replace(base=whole(OLD).oid)],
}


def test_libdeflate_alone_would_pass_too_many_codes():
    assert inflate(with_too_many_codes(OLD), len(OLD)) == OLD


@pytest.mark.parametrize("fault", FAULTS)
def test_what_git_refuses_is_refused_whether_new_or_copied(repo, tmp_path, fault):
    pack = build(tmp_path, FAULTS[fault])
    assert not git_accepts(repo, pack, FAULTS[fault])
    assert not we_accept(pack)
    assert not we_accept(pack, [pack])


@pytest.mark.parametrize("size", [300_000, (16 << 20) + 1])
def test_a_large_bad_copy_takes_no_sound_object_with_it(tmp_path, size):
    old = bytes(size)
    sound, bad = whole(old), whole(old, with_too_many_codes(old))
    delta = as_delta(old + b"!", make_delta(old, old + b"!"))
    resources = VerifyResources(1 << 20, lambda sizes, work: work(0, len(sizes)))
    good = build(tmp_path, [sound])
    for copy in (sound, bad, sound, bad):
        pack = build(tmp_path, [copy])
        assert we_accept(build(tmp_path, [copy, delta]), [pack]) == (copy is sound)
        assert we_accept(pack, [good, pack]) == (copy is sound)
        assert we_accept(pack, [pack], resources) == (copy is sound)


def swapped(index):
    return index[:1032] + index[1052:1072] + index[1032:1052] + index[1072:]


@pytest.mark.parametrize(
    "alter",
    [
        lambda index: index[:-1] + bytes([index[-1] ^ 1]),
        lambda index: sealed(index[:-40] + bytes(16) + index[-40:-20]),
        lambda index: sealed(index[:8] + bytes(1020) + index[1028:-20]),
        lambda index: sealed(swapped(index)[:-20]),
        lambda index: sealed(index[:1072] + bytes(4) + index[1076:-20]),
        lambda index: sealed(index[:-40] + bytes(20)),
    ],
    ids=["checksum", "size", "fan-out", "order", "crc", "pack's checksum"],
)
def test_a_wrong_index_is_refused(repo, tmp_path, alter):
    pack = build(tmp_path, [whole(OLD), DELTA])
    assert we_accept(pack)
    Path(pack.index_path).write_bytes(alter(Path(pack.index_path).read_bytes()))
    assert repo.run("git", "verify-pack", pack.path, status=None).returncode
    assert not we_accept(pack)


def mutated(data, rng):
    at = rng.choice([rng.randrange(len(data)), rng.randrange(len(data)) % 24, len(data) - 1])
    byte = bytes([data[at] ^ 1 << rng.randrange(8)])
    middle = rng.choice([byte, byte, byte, b"", data[at : at + 1] + b"\0"])
    return data[:at] + middle + data[at + 1 :]


def padded(number, rng):
    *start, last = varint(number)
    zeros = rng.choice([0, 0, 1, 2, 8, 9])
    return bytes([*start, last | 128, *[128] * (zeros - 1), 0] if zeros else [*start, last])


def odd_delta(base, rng):
    """Sound, but with lengths and fields that no encoder would choose."""
    target = instructions = b""
    for _ in range(rng.randrange(4)):
        size = rng.choice([1, 127, 128, 65535, 65536, 65537])
        if size <= len(base):
            start = rng.choice([0, len(base) - size])
            fields = start.to_bytes(4, "little") + (size * (size != 65536)).to_bytes(3, "little")
            instructions += b"\xff" + fields
            target += base[start : start + size]
        else:
            target += (literal := rng.randbytes(min(size, 127)))
            instructions += bytes([len(literal)]) + literal
    return target, padded(len(base), rng) + padded(len(target), rng) + instructions


@pytest.mark.parametrize("part", ["delta", "stream", "pack"])
def test_git_accepts_each_mutant_that_we_accept(repo, tmp_path, part):
    rng, verdicts, text = random.Random(part), [], rows(1300)
    for _ in range(250):
        base = text[: rng.choice(SMALL)]
        target, delta = odd_delta(base, rng)
        items = [whole(base), as_delta(target, delta, rng.choice([0, whole(base).oid]))]
        if part == "delta" and rng.random() < 0.8:
            delta = mutated(delta, rng)
            try:
                items[1] = as_delta(apply_delta(base, delta), delta)
            except CorruptError:
                items[1] = as_delta(target, delta)
        if part == "stream":
            at = rng.randrange(2)
            items[at] = items[at]._replace(stream=mutated(items[at].stream, rng))
        is_altered = part == "pack" and rng.random() < 0.9
        pack = build(tmp_path, items, (lambda body: mutated(body, rng)) if is_altered else bytes)
        verdicts.append(we_accept(pack))
        assert not verdicts[-1] or git_accepts(repo, pack, items), items[1].data
    assert set(verdicts) == {True, False}


@pytest.mark.parametrize("size", [1000, 9 << 20])
def test_a_wrong_checksum_is_refused_in_a_small_pack_and_a_large_one(tmp_path, size):
    content = noise(size)
    with PackWriter(str(tmp_path), SHA1, 1, 0o600, Stop()) as writer:
        writer.add(SHA1.object_id(BLOB, content), BLOB, size, 0, [zlib.compress(content, 0)])
        pack = writer.finish()
    assert we_accept(pack)
    # Version 3 is as valid as 2, and no entry's CRC covers it.
    with open(pack.path, "r+b") as file:
        os.pwrite(file.fileno(), b"\3", 7)
    with pytest.raises(CorruptError, match="its checksum is wrong"):
        verify_replacement([pack], [], [], SHA1, Stop())
