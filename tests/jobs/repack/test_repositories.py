import os
import stat

import pytest

from tests.jobs.repack.support import (
    assert_valid_bitmap,
    commit_versions,
    import_history,
    make_old,
    pack_of,
    repack,
    versions,
)
from tests.support import Repo, edited, noise, require_git, rows


def loose_files(repo):
    return [name for name in repo.files() if not name.startswith(("pack/", "info/"))]


def test_empty_and_tiny_repositories_stay_as_they_are(repo):
    assert repo.gitdelta("repack").out == "Nothing to repack: 0 B before and after.\n"
    repo.commit({"a": b"a"})
    before = repo.files()
    assert repack(repo).objects == 3
    assert repo.files() == before


@pytest.mark.parametrize("object_format", ["sha1", "sha256"])
def test_loose_objects_become_one_pack(home, tmp_path, object_format):
    repo = Repo.init(tmp_path / "a\nrepo", f"--object-format={object_format}")
    commit_versions(repo, name="a folder/line\nbreak \udcff.sql")
    repack(repo)
    assert sorted(path.name for path in repo.objects.iterdir()) == ["info", "pack"]
    assert len(repo.packs()) == 1
    repo.git("verify-pack", repo.packs()[0])


def test_what_only_a_reflog_stash_index_or_worktree_holds_counts_as_reachable(repo, tmp_path):
    commit_versions(repo)
    repo.git("reset", "--quiet", "--hard", "HEAD^")
    for seed in (1, 2):
        repo.write({"dump.sql": rows(500, seed)})
        repo.git("stash", "--quiet")
    repo.write({"staged": rows(500, 3)})
    repo.git("add", "staged")
    repo.git("worktree", "add", "--quiet", "--detach", tmp_path / "other")
    other = Repo(tmp_path / "other")
    commit_versions(other, 2, "theirs", 4)
    other.git("reset", "--quiet", "--hard", "HEAD^")
    other.write({"also staged": rows(500, 5)})
    other.git("add", "--all")
    repack(repo)
    assert not loose_files(repo)
    assert len(repo.packs()) == 1


def test_unreachable_objects_keep_their_ages(repo):
    ages = {}
    for days in (30, 3):
        commit_versions(repo, seed=days)
        repo.commit({"dump.sql": edited(repo.read("HEAD:dump.sql"), 9)})
        oid = repo.oid("HEAD:dump.sql")
        repo.git("repack", "-dq", "--window=0")
        repo.git("reset", "--quiet", "--hard", "HEAD^")
        ages[oid] = make_old(pack_of(repo, oid), days)
    repo.git("reflog", "expire", "--expire=now", "--all")
    stray = repo.git("hash-object", "-w", "--stdin", stdin=b"stray")
    stray_time = make_old(repo.loose(stray), 5)
    result = repack(repo)
    assert result.after < result.before
    assert {oid: pack_of(repo, oid).stat().st_mtime for oid in ages} == ages
    assert repo.loose(stray).stat().st_mtime == stray_time
    repo.git("gc", "--quiet", "--prune=2.weeks.ago")
    assert [oid in repo.all_objects() for oid in (*ages, stray)] == [False, True, True]


def test_kept_and_cruft_packs_are_left_alone(repo):
    require_git(2, 37)
    commit_versions(repo)
    repo.git("hash-object", "-w", "--stdin", stdin=b"stray")
    repo.git("repack", "-dq", "--cruft")
    pack_of(repo, repo.oid("HEAD")).with_suffix(".keep").touch()
    before = {name: size for name, size in repo.files().items() if name.startswith("pack/")}
    commit_versions(repo, seed=1)
    result = repack(repo)
    assert before.items() < repo.files().items()
    assert not loose_files(repo)
    assert result.notes == [
        "left 12 objects in a kept pack alone",
        "left 1 object in a cruft pack alone",
    ]


@pytest.mark.parametrize("option", ["--depth=2", "--filter=blob:none", "--filter=tree:0"])
def test_shallow_and_partial_clones_fetch_nothing(repo, tmp_path, option):
    commit_versions(repo)
    repo.git("config", "uploadpack.allowFilter", "true")
    clone = repo.clone(tmp_path / "clone", option)
    promised = {path: path.with_suffix(".pack") for path in clone.objects.glob("pack/*.promisor")}
    commit_versions(clone, seed=1)
    repack(clone)
    assert not loose_files(clone)
    assert all(mark.exists() and pack.exists() for mark, pack in promised.items())


def test_an_alternate_is_neither_changed_nor_copied(repo, tmp_path):
    commit_versions(repo)
    repo.git("repack", "-dq")
    commit_versions(repo, 1, seed=2)
    repo.git("clone", "--quiet", "--shared", ".", tmp_path / "clone")
    clone, before = Repo(tmp_path / "clone"), repo.files()
    commit_versions(clone, seed=1)
    assert repack(clone).objects == 12
    assert not loose_files(clone)
    assert repo.files() == before


@pytest.mark.parametrize("object_format", ["sha1", "sha256"])
@pytest.mark.parametrize("options", ["-b", "-b --write-midx"])
def test_a_repository_with_a_bitmap_ends_with_a_valid_one(home, tmp_path, object_format, options):
    repo = Repo.init(tmp_path / "repo", "--bare", f"--object-format={object_format}")
    repo.git("config", "pack.writeReverseIndex", "true")
    import_history(repo, ({"data": new} for new in versions(rows(500), 6)))
    repo.git("repack", "-adq", "--window=0", *options.split())
    import_history(repo, [{"more": rows(500, 1)}])
    repack(repo)
    assert len(repo.packs()) == 1
    assert repo.deepest_chain() > 0
    assert_valid_bitmap(repo)
    repo.git("multi-pack-index", "verify")
    ours = repo.packs()[0].with_suffix(".rev").read_bytes()
    repo.git("index-pack", "--rev-index", "-o", tmp_path / "git.idx", repo.packs()[0])
    assert ours == (tmp_path / "git.rev").read_bytes()
    repo.clone(tmp_path / "clone").fsck()


def test_a_new_bitmap_covers_objects_of_kept_packs_and_reflogs(repo):
    commit_versions(repo, 8)
    repo.git("repack", "-adbq", "--window=0")
    repo.git("reset", "--quiet", "--hard", "HEAD^")
    repo.commit({"small": b"small"})
    repo.git("repack", "-dq")
    kept = pack_of(repo, repo.oid("HEAD"))
    kept.with_suffix(".keep").touch()
    result = repack(repo)
    assert result.after < result.before
    assert kept.exists()
    assert_valid_bitmap(repo)


def test_a_bitmap_that_cannot_be_written_again_keeps_its_pack(repo, tmp_path):
    commit_versions(repo)
    repo.git("repack", "-adbq", "--window=0")
    (pack,) = repo.packs()
    lender = Repo.init(tmp_path / "lender")
    lender.commit({"lent": b"lent"})
    (repo.objects / "info/alternates").write_text(f"{lender.objects}\n")
    repo.git("branch", "borrowed", lender.oid("HEAD"))
    assert repack(repo).notes == ["left 12 objects in a pack with a bitmap alone"]
    assert pack.exists()
    assert_valid_bitmap(repo)


def test_objects_stored_twice_and_deltas_that_name_ids_are_read(repo):
    commit_versions(repo)
    for options in (["--window=0"], []):
        repo.git("pack-objects", "--all", "-q", *options, repo.objects / "pack/pack")
    repack(repo)
    assert len(repo.packs()) == 1
    assert not loose_files(repo)


def test_an_empty_pack_goes_and_a_missing_object_is_mentioned(repo):
    commit_versions(repo)
    repo.git("pack-objects", "-q", repo.objects / "pack/pack")
    repo.loose("HEAD^:dump.sql").unlink()
    objects = repo.all_objects()
    assert "missing already; run 'git fsck'" in repo.gitdelta("repack").err
    assert repo.all_objects() == objects
    assert len(repo.packs()) == 1


def test_a_shared_repository_keeps_its_permissions(repo):
    repo.git("config", "core.sharedRepository", "0640")
    commit_versions(repo)
    repo.git("repack", "-adbq", "--window=0")
    mask = os.umask(0o077)
    try:
        repack(repo)
    finally:
        os.umask(mask)
    assert {stat.S_IMODE(path.stat().st_mode) for path in repo.objects.glob("pack/*")} == {0o440}


def test_files_too_large_for_the_memory_stay_as_they_were(repo):
    large = noise(20_000) * 400
    import_history(repo, [{"large": large}, {"large": edited(large, 1)}])
    repo.git("repack", "-adfq")
    bases = [repo.base_of(name) for name in ("HEAD:large", "HEAD^:large")]
    first = repo.oid("HEAD")
    repo.commit({"loose": edited(large, 2)})
    commit_versions(repo)
    result = repack(repo, memory=100 << 20)
    assert result.after < result.before
    assert [repo.base_of(name) for name in (f"{first}:large", f"{first}^:large")] == bases
    assert len(loose_files(repo)) == 1
    enough = int(result.notes[0].split("--memory ")[1].split("m")[0])
    assert repack(repo, memory=enough << 20).notes == []
    assert not loose_files(repo)
