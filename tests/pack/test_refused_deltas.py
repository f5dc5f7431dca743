"""A pack in which the empty blob is a delta, which git refuses."""

from pathlib import Path

import numpy as np
import pytest

from gitdelta import CorruptError, make_delta
from gitdelta._pack.database import ObjectDatabase
from gitdelta._pack.format import BLOB
from gitdelta._pack.refused_deltas import holds_refused_delta, refused_rows
from gitdelta._pack.writer import PackWriter
from gitdelta._storage.verify import verify_replacement
from gitdelta._system.stop import Stop
from tests.pack.by_hand import SHA1, as_delta, build, emptying, table_of, whole
from tests.support import edited, error_of, noise


@pytest.fixture(params=[100, 1000, 20_000], ids=["2 bytes", "3 bytes", "4 bytes"])
def items(request):
    base = noise(request.param)
    return [
        whole(base),
        as_delta(b"", emptying(base)),
        as_delta(b"on nothing", make_delta(b"", b"on nothing"), 1),
        as_delta(base + b"1", make_delta(base, base + b"1")),
        as_delta(base + b"2", make_delta(base, base + b"2"), whole(base).oid),
    ]


@pytest.fixture
def pack(repo, items):
    repo.commit({f"f{number}": item.content for number, item in enumerate(items)})
    for number in range(len(items)):
        repo.loose(f"HEAD:f{number}").unlink()
    pack = build(repo.objects / "pack", items)
    assert repo.run("git", "cat-file", "-s", "HEAD:f1", status=None).returncode
    return pack


def test_it_is_still_read_but_never_copied(repo, items, pack):
    objects = ObjectDatabase(str(repo.objects), SHA1)
    assert [objects.read(item.oid, BLOB) for item in items] == [item.content for item in items]
    with pytest.raises(CorruptError, match="gitdelta doctor --repair"):
        verify_replacement([pack], [table_of(pack)], [], SHA1, Stop())


def test_mending_makes_that_row_whole_and_copies_the_rest(repo, items, pack, tmp_path):
    table = table_of(pack)
    assert holds_refused_delta(table.pack)
    assert refused_rows(table).tolist() == [1]
    with PackWriter(str(tmp_path), SHA1, len(items), 0o644, Stop()) as writer:
        writer.copy(table, np.arange(len(table.ids)), refused_rows(table).tolist())
        mended = writer.finish()
    verify_replacement([mended], [table], [], SHA1, Stop())
    new = table_of(mended)
    assert new.bases.tolist() == [-1, -1, 1, 0, 0]
    assert not holds_refused_delta(new.pack)
    assert not len(refused_rows(new))
    for path in pack[:2]:
        Path(path).unlink()
    repo.git("index-pack", "--strict", "--stdin", stdin=Path(mended.path).read_bytes())
    repo.fsck()
    assert repo.git("cat-file", "-s", "HEAD:f1") == "0"


@pytest.mark.parametrize("edit", [False, True])
def test_store_mends_it(repo, items, pack, edit):
    if edit:
        repo.write({"f0": edited(items[0].content, 1, 1)})
        repo.git("commit", "--quiet", "-m", "-", "f0")
    assert repo.store().stored == edit
    repo.fsck()
    assert repo.base_of("HEAD:f1") is None
    assert [repo.read(item.oid.hex()) for item in items] == [item.content for item in items]


def test_repack_stops_and_names_the_remedy(repo, pack):
    before = repo.files()
    assert "gitdelta doctor --repair" in error_of("repack", cwd=repo.path)
    assert repo.files() == before
