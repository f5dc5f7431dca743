"""The daemon acts with its caller's git and folders, and a TCP caller gains nothing by that."""

import json
import os
import shlex
import shutil

import pytest

from gitdelta._repo.location import locate
from gitdelta.v1 import gitdelta_pb2 as pb
from tests.daemon.support import KNOWN, at, pair, refusal
from tests.support import GITDELTA, Repo, edited, gitdelta, noise, require_git, wait_until

V1 = noise(300_000)


def logging_git(folder):
    """A git that notes its arguments in the file that is returned."""
    folder.mkdir()
    script = f'#!/bin/sh\necho "$*" >>{folder}/log\nexec {shutil.which("git")} "$@"\n'
    (folder / "git").write_text(script)
    (folder / "git").chmod(0o755)
    (folder / "log").touch()
    return folder / "log"


def blob_in(where, oid):
    return pair(pb.Blob(object=pb.GitObject(repository=where, name=oid)), V1)


def test_jobs_use_the_callers_object_folder_and_alternates(serve, repo, tmp_path, monkeypatch):
    serve()
    repo.commit({"f": V1})
    borrowed, own = tmp_path / 'an "odd:\\ name', tmp_path / "objects"
    repo.objects.rename(borrowed)
    for folder in (own, repo.path / ".git/objects"):
        folder.mkdir()
    monkeypatch.setenv("GIT_OBJECT_DIRECTORY", str(own))
    monkeypatch.setenv("GIT_ALTERNATE_OBJECT_DIRECTORIES", json.dumps(f"../{borrowed.name}"))
    assert locate(str(repo.path)).alternates == (str(borrowed),)
    repo.commit({"g": (other := noise(300_000, 1))})
    repo.commit({"f": edited(V1, 1), "g": edited(other, 1)})
    assert [r["decision"] for r in repo.records("scan")] == ["full", "full", "delta", "delta"]
    repo.gitdelta("store")
    assert repo.base_of("HEAD:g") == repo.oid("HEAD~:g")

    repo.gitdelta("watch")
    gitdelta("daemon", "stop")
    repo.commit({"g": edited(other, 2)})
    serve()
    wait_until(lambda: repo.base_of("HEAD:g"))
    repo.status("--wait")
    assert not list((repo.path / ".git/objects").iterdir())
    repo.fsck()


def test_jobs_use_the_callers_common_folder(serve, repo, tmp_path, monkeypatch):
    serve()
    repo.commit({"f": V1})
    repo.commit({"f": edited(V1, 1)})
    head, own = repo.oid("HEAD"), tmp_path / "git-dir"
    own.mkdir()
    (own / "HEAD").write_text(head + "\n")
    repo.gitdelta("store", env={"GIT_DIR": str(own), "GIT_COMMON_DIR": str(repo.path / ".git")})
    assert repo.base_of("HEAD:f") == repo.oid("HEAD~:f")


def test_calls_workers_and_the_watcher_run_the_callers_git_while_it_lasts(
    serve, repo, home, tmp_path
):
    serve()
    log = logging_git(tmp_path / "bin")
    env = {"PATH": f"{log.parent}:{os.environ['PATH']}"}
    repo.commit({"f": V1})
    repo.gitdelta("scan", env=env)
    assert "check-attr" in log.read_text()

    repo.gitdelta("watch", env=env)
    log.write_text("")
    repo.commit({"f": edited(V1, 1)})
    wait_until(lambda: repo.base_of("HEAD:f"))
    assert "check-attr" in log.read_text()

    (log.parent / "git").unlink()
    repo.commit({"f": edited(V1, 2)})
    wait_until(lambda: repo.base_of("HEAD:f"))

    # Release 0.2 refuses a location with any other field, and writes no "caller".
    gitdelta("daemon", "stop")
    (path,) = home.glob("watch/*.json")
    document = json.loads(path.read_text())
    fields = {"git_dir", "common_dir", "objects", "work_tree", "hash_name", "index_file"}
    assert (document["version"], set(document["location"])) == (1, fields)
    del document["caller"]
    path.write_text(json.dumps(document))
    assert repo.status()["watched"]


def test_a_pre_receive_hook_can_read_the_push_but_not_write(serve, repo, tmp_path):
    serve()
    remote, said = Repo.init(tmp_path / "remote", "--bare"), tmp_path / "said"
    repo.commit({"f": V1})
    repo.git("push", remote.path, "main")
    repo.commit({"f": edited(V1, 1)})
    writes = ["store $new", "store --no-daemon $new", "repack", "watch"]
    commands = [*writes, "check --format=jsonl $new"]
    lines = [f"{shlex.join(GITDELTA)} {command} >>{said} 2>&1" for command in commands]
    hook = remote.path / "hooks/pre-receive"
    hook.write_text("\n".join(["#!/bin/sh", "read old new ref", *lines, ""]))
    hook.chmod(0o755)
    repo.git("push", remote.path, "main")
    *refusals, record = said.read_text().splitlines()
    assert ["post-receive" in line for line in refusals] == [True] * len(writes)
    assert json.loads(record)["decision"] == "delta"
    assert not remote.packs()
    remote.fsck()


def test_a_tcp_caller_cannot_choose_the_git_or_name_folders_outside_the_roots(tcp, tmp_path):
    inside, outside = Repo.init(tmp_path / "root/inside"), Repo.init(tmp_path / "outside")
    linked = Repo.init(tmp_path / "root/linked")
    for repo in (inside, outside):
        repo.commit({"f": V1})
    oid, log = inside.oid("HEAD:f"), logging_git(tmp_path / "root/bin")
    stub = tcp("--allow-root", tmp_path / "root").stub
    where = pb.Repository(path=str(inside.path), git_program=bytes(log.parent / "git"))
    assert stub.Compare(blob_in(where, "HEAD:f"), **KNOWN).distance == 0
    assert log.read_text() == ""

    (linked.path / ".git/commondir").write_text(f"{outside.path}/.git\n")
    (borrower := tmp_path / "root/borrower/info").mkdir(parents=True)
    (borrower / "alternates").write_text(f"{outside.objects}\n")
    for repo, fields in [
        (inside, {"common_dir": bytes(outside.path / ".git")}),
        (inside, {"object_directory": bytes(outside.objects)}),
        (inside, {"object_directory": bytes(borrower.parent)}),
        (inside, {"alternate_object_directories": [bytes(outside.objects)]}),
        (inside, {"alternate_object_directories": [bytes(borrower.parent)]}),
        (linked, {"common_dir": bytes(inside.path / ".git")}),
        (linked, {"common_dir": bytes(linked.path / ".git")}),
    ]:
        request = blob_in(pb.Repository(path=str(repo.path), **fields), oid)
        assert "--allow-root" in refusal("PERMISSION_DENIED", stub.Compare, request, **KNOWN)

    # One path with a colon in it is not two.
    both = f"{tmp_path}/root/none:{outside.objects}".encode()
    where = at(Repo.init(tmp_path / "root/empty"))
    where.alternate_object_directories.append(both)
    refusal("NOT_FOUND", stub.Compare, blob_in(where, "HEAD:f"), **KNOWN)
    refusal("NOT_FOUND", stub.Compare, blob_in(where, oid), **KNOWN)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
def test_safe_directory_holds_however_a_tcp_caller_names_the_repository(tcp, tmp_path):
    require_git(2, 38)
    ours, theirs, linked = (Repo.init(tmp_path / name) for name in ("ours", "theirs", "linked"))
    theirs.commit({"f": V1})
    oid, git_dir, objects = theirs.oid("HEAD:f"), theirs.path / ".git", theirs.objects
    (linked.path / ".git/commondir").write_text(f"{git_dir}\n")
    theirs.run("chown", "-R", "12345", ".")
    stub = tcp("--allow-root", tmp_path).stub
    ways = [
        pb.Repository(path=str(theirs.path), git_dir=bytes(git_dir)),
        pb.Repository(path=str(ours.path), git_dir=bytes(git_dir)),
        pb.Repository(path=str(ours.path), common_dir=bytes(git_dir)),
        pb.Repository(path=str(ours.path), object_directory=bytes(objects)),
        pb.Repository(path=str(ours.path), alternate_object_directories=[bytes(objects)]),
        at(linked),
    ]
    others = [
        pb.Repository(path=str(ours.path), index_file=bytes(git_dir / "index")),
        pb.Repository(path=str(theirs.path), git_dir=bytes(ours.path / ".git")),
    ]
    for way in (*ways, *others):
        message = refusal("PERMISSION_DENIED", stub.Compare, blob_in(way, oid), **KNOWN)
        assert "safe.directory" in message
    message = refusal("FAILED_PRECONDITION", stub.Compare, blob_in(at(theirs), oid), **KNOWN)
    assert "safe.directory" in message

    ours.git("config", "--global", "safe.directory", theirs.path)
    for way in (*ways, at(theirs)):
        assert stub.Compare(blob_in(way, oid), **KNOWN).distance == 0
