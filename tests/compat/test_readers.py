"""Git, libgit2 and dulwich all read what gitdelta writes."""

import dulwich.repo
import pygit2
import pytest

from tests.support import Repo, edited, noise, rows


@pytest.fixture
def versions(repo):
    """Has copies past 64 KiB and past 16 MiB, inserts past 127 bytes, and a split pack."""
    contents = {"zeros": bytes(20_000_000), "dump.sql": rows(4000)}
    repo.commit({**contents, "other": noise(1000)})
    repo.git("gc", "--quiet")
    found = {}
    for seed in range(3):
        contents = {
            "zeros": contents["zeros"] + b"end",
            "dump.sql": edited(contents["dump.sql"], seed) + noise(300, seed),
        }
        repo.commit(contents)
        assert repo.store().stored == 2
        found.update({repo.oid(f"HEAD:{name}"): content for name, content in contents.items()})
    return found


def test_git_verifies_checks_out_gcs_clones_and_pushes(repo, versions, tmp_path):
    for pack in repo.packs():
        repo.git("verify-pack", pack)
        repo.git("index-pack", "-o", tmp_path / "theirs.idx", pack)
        assert (tmp_path / "theirs.idx").read_bytes() == pack.with_suffix(".idx").read_bytes()
        (tmp_path / "theirs.idx").unlink()
    repo.fsck()
    repo.git("checkout", "--quiet", "HEAD^")
    assert (repo.path / "dump.sql").read_bytes() == versions[repo.oid("HEAD:dump.sql")]
    repo.git("checkout", "--quiet", "main")
    remote = Repo.init(tmp_path / "remote.git", "--bare")
    repo.git("push", "--quiet", remote.path, "main")
    repo.git("gc", "--quiet")
    for each in (repo, remote, repo.clone(tmp_path / "clone")):
        assert all(each.read(oid) == content for oid, content in versions.items())


def test_libgit2_and_dulwich_read_every_version(repo, versions):
    libgit2 = pygit2.Repository(str(repo.path))
    with dulwich.repo.Repo(str(repo.path)) as pure:
        for oid, content in versions.items():
            assert libgit2[oid].data == content
            assert pure[oid.encode()].data == content
