"""Git, libgit2, dulwich and JGit all read what `store` and `repack` write."""

import io
import shutil
import tarfile

import dulwich.repo
import pygit2
import pytest

from tests.support import Repo, edited, noise, rows

# Debian's launcher leaves two of JGit's own jars off the class path.
JGIT_JARS = ":".join(
    f"/usr/share/java/org.eclipse.jgit.{jar}.jar" for jar in ("lfs", "http.apache")
)


@pytest.fixture(params=["store", "repack"])
def versions(repo, request):
    """Has copies past 64 KiB and past 16 MiB, inserts past 127 bytes, and a split pack."""
    contents = {"large": noise(20_000) * 850, "dump.sql": rows(4000)}
    repo.commit({**contents, "other": noise(1000), "empty": b""})
    repo.git("gc", "--quiet")
    found = {repo.oid("HEAD:empty"): b""}
    found.update({repo.oid(f"HEAD:{name}"): content for name, content in contents.items()})
    for seed in range(3):
        contents = {
            "large": contents["large"] + b"end",
            "dump.sql": edited(contents["dump.sql"], seed) + noise(300, seed),
        }
        repo.commit(contents)
        if request.param == "store":
            assert repo.store().stored == 2
        found.update({repo.oid(f"HEAD:{name}"): content for name, content in contents.items()})
    if request.param == "repack":
        repo.gitdelta("repack", "--effort=1")
    assert sum(repo.base_of(oid) is not None for oid in found) == 6
    return found


def assert_libgit2_and_dulwich_read(repo, versions):
    libgit2 = pygit2.Repository(str(repo.path))
    with dulwich.repo.Repo(str(repo.path)) as pure:
        for oid, content in versions.items():
            assert libgit2[oid].data == content
            assert pure[oid.encode()].data == content


def assert_jgit_reads(repo, versions):
    # `jgit show` takes one object, and Java is slow to start, so one tree holds them all.
    listing = "".join(f"100644 blob {oid}\t{oid}\n" for oid in versions)
    tree = repo.git("mktree", stdin=listing.encode())
    archive = repo.run("jgit", "archive", "--format=tar", tree, env={"JGIT_CLASSPATH": JGIT_JARS})
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        assert {file.name: tar.extractfile(file).read() for file in tar} == versions


def assert_git_verifies_checks_out_gcs_clones_and_pushes(repo, versions, tmp_path):
    for pack in repo.packs():
        repo.git("verify-pack", pack)
        repo.git("index-pack", "--strict", "-o", tmp_path / "theirs.idx", pack)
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


def test_each_reader_reads_every_version(repo, versions, tmp_path):
    assert_libgit2_and_dulwich_read(repo, versions)
    if has_jgit := shutil.which("jgit"):
        assert_jgit_reads(repo, versions)
    # Last, since its gc writes the packs again.
    assert_git_verifies_checks_out_gcs_clones_and_pushes(repo, versions, tmp_path)
    if not has_jgit:
        pytest.skip("needs jgit; the other readers passed")
