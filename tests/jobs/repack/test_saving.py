import random

import dulwich.repo
import pygit2
import pytest

from tests.jobs.repack.support import (
    depth_of,
    disk_sizes,
    feed,
    import_history,
    repack,
    versions,
)
from tests.mishaps import copy_of
from tests.support import Repo, edited, noise, rows


def test_every_kind_of_object_is_smaller_than_gits_best_and_stays_so(repo, tmp_path):
    import_history(
        repo, ({"a/feed": new, f"b/{i % 9}": b"%d" % i} for i, new in enumerate(feed(150)))
    )
    repo.git("repack", "-adfq", "--window=250", "--depth=50")
    theirs = disk_sizes(repo)
    repack(repo)
    ours = disk_sizes(repo)
    assert ours["blob"] < 0.92 * theirs["blob"]
    assert all(ours[kind] <= theirs[kind] for kind in theirs)
    assert repo.deepest_chain() <= 50
    assert depth_of(repo, "HEAD:a/feed") <= 2

    clone = repo.clone(tmp_path / "clone")
    repo.git("gc", "--quiet")
    for later in (repo, clone):
        assert disk_sizes(later)["blob"] < 1.02 * ours["blob"]


@pytest.mark.parametrize("depth", [1, 2, 5, 50])
def test_chains_stay_within_the_depth_with_no_second_whole_copy(repo, depth):
    repo.git("config", "pack.depth", str(depth))
    import_history(repo, ({"data": new} for new in versions(noise(200_000), 70)))
    repack(repo)
    assert 0 < repo.deepest_chain() <= depth
    assert disk_sizes(repo)["blob"] < 2 * 200_000


def test_a_depth_of_zero_makes_no_delta(repo):
    repo.git("config", "pack.depth", "0")
    repo.git("config", "core.compression", "0")
    import_history(repo, ({"data": new} for new in versions(rows(500), 4)))
    result = repack(repo)
    assert result.after < result.before
    assert repo.deepest_chain() == 0


def test_copies_under_unrelated_names_are_found_by_content(repo):
    rng, files = random.Random(0), {}
    for seed in range(150):
        content = noise(4000, seed)
        for copy in (content, edited(content, seed) + noise(rng.randrange(300), -seed - 1000)):
            files[rng.randbytes(6).hex()] = copy
    import_history(repo, [files])
    repack(repo)
    assert disk_sizes(repo)["blob"] < 150 * 4400


def test_a_growing_file_keeps_its_newest_version_whole(repo):
    import_history(repo, ({"log": rows(100 * count)} for count in range(1, 30)))
    repack(repo)
    assert repo.base_of("HEAD:log") is None
    assert repo.base_of("HEAD~20:log")


def test_the_delta_attribute_is_obeyed(repo):
    attributes = {".gitattributes": b"*.raw -delta\n"}
    changes = ({"a.raw": new, "b": new + b"."} for new in versions(rows(500), 3))
    import_history(repo, [attributes, *changes])
    repack(repo)
    assert [repo.base_of(f"HEAD~{back}:a.raw") for back in range(3)] == [None] * 3
    assert repo.base_of("HEAD~2:b")


@pytest.mark.parametrize(("tracked", "unpushed"), [(False, 1), (True, 1), (True, 3)])
def test_new_versions_of_a_big_file_still_push_as_deltas(repo, tmp_path, tracked, unpushed):
    repo.git("config", "core.bigFileThreshold", "100k")
    import_history(repo, ({"big": new} for new in versions(noise(500_000), 8)))
    remote = Repo.init(tmp_path / "remote", "--bare")
    if tracked:
        repo.git("remote", "add", "origin", remote.path)
    repo.git("push", "-q", "origin" if tracked else remote.path, f"HEAD~{unpushed}:refs/heads/main")
    repack(repo)
    repo.git("gc", "--quiet")
    assert repo.size() < 520_000
    request = f"HEAD\n^HEAD~{unpushed}\n".encode()
    sent = repo.run("git", "pack-objects", "--thin", "--revs", "--stdout", stdin=request).stdout
    assert len(sent) < 2000


def test_effort_trades_time_for_size_and_threads_change_nothing(repo, tmp_path):
    import_history(repo, ({"feed": new} for new in feed(80)))
    packs = {}
    for effort, threads in ((1, 1), (9, 1), (9, 3)):
        copy = copy_of(repo, tmp_path / "copy")
        repack(copy, effort=effort, threads=threads)
        packs[effort, threads] = copy.packs()[0].read_bytes()
    assert packs[9, 1] == packs[9, 3]
    assert len(packs[9, 1]) < len(packs[1, 1])


def test_old_packs_are_kept_when_new_ones_are_no_smaller(repo):
    import_history(repo, ({"feed": new} for new in feed(40)))
    repack(repo, effort=9)
    repo.git("config", "pack.depth", "1")
    before = repo.files()
    result = repack(repo)
    assert result.before == result.after == repo.size()
    assert repo.files() == before


def test_store_and_repack_can_follow_each_other(repo):
    contents = versions(noise(100_000), 12)
    for _ in range(3):
        for _ in range(4):
            repo.commit({"data": next(contents)})
            repo.store()
        repack(repo)
        assert len(repo.packs()) == 1
        assert repo.size() < 110_000


def test_libgit2_and_dulwich_read_every_object(repo):
    import_history(repo, ({"feed": new, "empty": b""} for new in feed(20)))
    repo.git("tag", "-m", "a tag", "v1")
    repack(repo)
    with dulwich.repo.Repo(str(repo.path)) as other:
        database = pygit2.Repository(str(repo.path)).odb
        for oid in repo.all_objects():
            assert other[oid.encode()].as_raw_string() == database.read(oid)[1]
