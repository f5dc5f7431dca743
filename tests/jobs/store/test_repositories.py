"""Every kind of repository and pack."""

import json
import stat

import pytest

from gitdelta import StorageError
from gitdelta._storage.markers import NOTE
from tests.support import Repo, edited, noise, require_git

V1 = noise(50_000)
V2 = edited(V1, 1)
V3 = edited(V2, 2)
UNAVAILABLE = "a version of data stays whole: it or its base is missing here, or is 2 GiB or larger"


def assert_stores(repo, name="HEAD:data"):
    assert repo.store().stored == 1
    assert repo.base_of(name)
    repo.fsck()


def protect(repo, how):
    if how == "bitmap":
        repo.git("repack", "-adbq")
        repo.git("config", "core.multiPackIndex", "false")
    elif how == "multi-pack bitmap":
        repo.git("repack", "-adq")
        repo.git("multi-pack-index", "write", "--bitmap")
        repo.git("config", "core.multiPackIndex", "false")
    elif how == "version 1 index":
        repo.git("-c", "pack.indexVersion=1", "repack", "-adq")
    elif how == "cruft":
        require_git(2, 37)
        commit = repo.oid("HEAD")
        repo.git("update-ref", "-d", "HEAD")
        (repo.path / ".git/index").unlink()
        repo.git("reflog", "expire", "--expire=now", "--all")
        repo.git("repack", "--cruft", "-dq")
        assert list(repo.objects.glob("pack/*.mtimes"))
        repo.git("reset", "--quiet", commit)
    else:
        repo.git("repack", "-adq")
        repo.packs()[0].with_suffix(f".{how}").touch()


@pytest.mark.parametrize(
    "how", ["keep", "promisor", "bitmap", "multi-pack bitmap", "cruft", "version 1 index"]
)
def test_a_protected_pack_is_never_rewritten_and_the_copy_of_the_base_is_announced(repo, how):
    repo.commit({"data": V1})
    protect(repo, how)
    before = {path: path.read_bytes() for path in repo.objects.glob("pack/*")}
    repo.commit({"data": V2})
    result = repo.gitdelta("store", "--no-daemon")
    assert "data takes a copy of its earlier version, which is in a " in result.err
    repo.commit({"data": V3})
    assert repo.store().notes == []
    assert all(path.read_bytes() == content for path, content in before.items())
    assert repo.size() < 2.2 * len(V1)
    repo.fsck()


def test_a_version_in_a_protected_pack_stays_whole_with_its_reason(repo):
    repo.git("config", "core.bigFileThreshold", "10k")
    repo.commit({"data": V1})
    repo.commit({"data": V2})
    protect(repo, "keep")
    before = repo.files()
    assert repo.store().notes == ["a version of data stays whole: it is in a kept pack"]
    assert repo.files() == before


@pytest.mark.parametrize("packed", [False, True])
def test_an_alternate_is_read_but_never_changed(repo, tmp_path, packed):
    repo.commit({"data": V1})
    repo.commit({"data": V2})
    if packed:
        repo.git("gc", "--quiet")
    repo.git("clone", "--quiet", "--shared", ".", tmp_path / "clone")
    clone, before = Repo(tmp_path / "clone"), repo.files()
    clone.commit({"data": V3})
    result = clone.store(everything=True)
    assert result.stored == 1
    assert "data takes a copy of its earlier version, which is in an alternate" in result.notes
    assert repo.files() == before
    clone.fsck()


@pytest.mark.parametrize(("setting", "mode"), [("group", 0o440), ("all", 0o444), ("0640", 0o440)])
def test_shared_permissions_are_honoured_under_a_strict_umask(home, tmp_path, setting, mode):
    repo = Repo.init(tmp_path / "repo", f"--shared={setting}")
    for content in (V1, V2):
        repo.write({"data": content})
        repo.run(
            "sh", "-c", "umask 077; git add . && git commit -qm- && gitdelta store --no-daemon"
        )
    assert {stat.S_IMODE(path.stat().st_mode) for path in repo.objects.glob("pack/*")} == {mode}
    state = repo.path / ".git/gitdelta"
    assert state.stat().st_mode & 0o2070 == (repo.objects / "info").stat().st_mode & 0o2070
    assert (state / "lock").stat().st_mode == (repo.path / ".git/index").stat().st_mode


def test_a_new_pack_is_as_readable_as_what_it_replaces(repo):
    repo.commit({"data": V1})
    repo.commit({"data": V2})
    mode = repo.loose("HEAD:data").stat().st_mode
    repo.run("sh", "-c", "umask 077; gitdelta store --no-daemon")
    assert repo.packs()[0].stat().st_mode == mode


def test_a_bare_repository(repo, tmp_path):
    repo.commit({"data": V1})
    repo.commit({"data": V2})
    bare = Repo.init(tmp_path / "bare.git", "--bare")
    repo.git("push", "--quiet", bare.path, "main")
    assert_stores(bare)


def test_a_linked_worktree(repo, tmp_path):
    repo.commit({"data": V1})
    repo.git("worktree", "add", "--quiet", tmp_path / "other")
    other = Repo(tmp_path / "other")
    other.commit({"data": V2})
    assert_stores(other)


def test_a_submodule_and_its_parent(repo, tmp_path):
    inner = Repo.init(tmp_path / "inner")
    inner.commit({"data": V1})
    repo.git("submodule", "--quiet", "add", inner.path, "sub")
    repo.commit({})
    Repo(repo.path / "sub").commit({"data": V2})
    assert_stores(Repo(repo.path / "sub"))
    repo.commit({})
    assert repo.store().versions == 0


def test_a_shallow_clone(repo, tmp_path):
    repo.commit({"data": V1})
    repo.commit({"data": V2})
    clone = repo.clone(tmp_path / "clone", "--depth=1")
    assert clone.store().stored == 0
    clone.commit({"data": V3})
    assert clone.store(everything=True).stored == 1
    clone.fsck()


def test_a_partial_clone_never_fetches(repo, tmp_path):
    repo.git("config", "uploadpack.allowFilter", "true")
    repo.commit({"data": V1})
    repo.commit({"data": V2})
    clone = repo.clone(tmp_path / "clone", "--filter=blob:none")
    clone.commit({"data": V3})
    before = clone.all_objects()
    result = clone.store(everything=True)
    assert result.stored == 1
    assert UNAVAILABLE in result.notes
    assert clone.all_objects() == before
    assert repo.oid("HEAD^:data") not in before


def test_a_sha256_repository(home, tmp_path):
    repo = Repo.init(tmp_path / "repo", "--object-format=sha256")
    repo.commit({"data": V1})
    repo.git("gc", "--quiet")
    for content in (V2, V3):
        repo.commit({"data": content})
        assert_stores(repo)
    assert repo.store(everything=True).already_deltas == 2


def test_a_pack_whose_deltas_name_their_bases_by_id(repo):
    for seed in range(4):
        repo.commit({"data": edited(V1, seed), "other": edited(noise(20_000, 9), seed)})
    repo.git("-c", "repack.useDeltaBaseOffset=false", "repack", "-adq")
    repo.commit({"data": V3})
    assert_stores(repo)


def test_precious_objects_are_never_deleted(repo):
    repo.git("config", "core.repositoryFormatVersion", "1")
    repo.git("config", "extensions.preciousObjects", "true")
    repo.commit({"data": V1})
    repo.commit({"data": V2})
    with pytest.raises(StorageError, match="preciousObjects"):
        repo.store()
    assert repo.loose("HEAD:data").exists()


def test_a_blob_past_the_delta_formats_limit_stays_whole_with_its_reason(repo, monkeypatch):
    monkeypatch.setattr("gitdelta._decide.judge.MAX_SIZE", len(V1) - 1)
    repo.commit({"data": V1})
    repo.commit({"data": V2})
    assert repo.store().notes == [UNAVAILABLE]
    assert not repo.packs()


@pytest.mark.parametrize("content", [b"", b"{", b'{"version": 1, "packs": 3}'])
def test_damaged_notes_cost_nothing(repo, content):
    repo.commit({"data": V1})
    repo.commit({"data": V2})
    repo.store()
    (repo.path / ".git/gitdelta/state.json").write_bytes(content)
    repo.commit({"data": V3})
    assert_stores(repo)


@pytest.mark.parametrize("packs", [None, {"../../../outside": ["a", "b"]}, {"p": 3}, {"p": ["a"]}])
def test_a_damaged_journal_is_dropped_and_not_acted_on(repo, packs):
    repo.commit({"data": V1})
    repo.commit({"data": V2})
    outside = {f"outside{end}": NOTE for end in (".keep", ".idx", ".pack")}
    journal = {"version": 1, "packs": packs, "retired": [], "loose": [], "state": {}}
    repo.write({**outside, ".git/gitdelta/journal.json": json.dumps(journal).encode()})
    assert_stores(repo)
    assert all((repo.path / name).exists() for name in outside)


def test_notes_from_a_newer_release_are_left_alone(repo):
    repo.commit({"data": V1})
    repo.write({".git/gitdelta/journal.json": b'{"version": 2}'})
    with pytest.raises(StorageError, match="newer gitdelta"):
        repo.store()
    assert (repo.path / ".git/gitdelta/journal.json").exists()
