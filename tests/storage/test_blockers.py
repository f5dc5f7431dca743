"""Deleting beside whatever else is at work in the object folder."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from gitdelta._storage.blockers import STALE_AFTER, Blocker, find_blocker
from tests.mishaps import (
    STORE,
    assert_tidy,
    copy_of,
    midx_writer,
    stalled,
    wait_for_writers,
    with_fault,
)
from tests.support import GITDELTA, Repo, daemon_status, edited, noise, require_git, wait_until

V1 = noise(30_000)
V2 = edited(V1, 1)


@pytest.fixture
def history(repo):
    """One `store` of it replaces the only pack with the first commit, and drops a loose file."""
    repo.commit({"data": V1, "other": b"small"})
    repo.git("gc", "--quiet")
    repo.commit({"data": V2})
    return repo


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("gitdelta._storage.storage._PATIENCE", 0)


def assert_whole(repo, objects):
    repo.git("multi-pack-index", "expire")
    repo.fsck()
    assert repo.all_objects() == objects


@pytest.mark.parametrize("options", [(), ("--incremental",)], ids=["flat", "incremental"])
def test_an_index_writer_that_lists_the_packs_at_any_step_never_names_a_deleted_one(
    history, each_step, forks, options
):
    if options:
        require_git(2, 47)
    objects, put_off = history.all_objects(), []
    # So that the index would give every object to the old pack.
    os.utime(history.packs()[0], (time.time() + 600,) * 2)
    for repo, _, pid in each_step(history, "stop", beyond=20):
        with midx_writer(repo, *options):
            os.kill(pid, signal.SIGCONT)
            status, errors = forks()
        assert status == 0
        put_off.append("the old copies stay until git multi-pack-index (pid " in errors)
        assert_whole(repo, objects)
        repo.store(everything=True)
        assert_whole(repo, objects)
        if not options:
            assert_tidy(repo)
    assert sum(put_off) > 10


@pytest.mark.parametrize("power_cut", [False, True])
def test_a_kill_at_any_step_beside_an_index_writer_leaves_git_content(
    history, each_step, forks, power_cut
):
    objects, locked = history.all_objects(), 0
    for repo, _, pid in each_step(history, "stop", first=8, beyond=20):
        with midx_writer(repo):
            for victim in (
                *(psutil.Process(pid).children() if power_cut else ()),
                psutil.Process(pid),
            ):
                victim.kill()
            forks()
            wait_for_writers(repo)
        locked += bool(list(repo.objects.rglob("*.lock")))
        repo.fsck()
        assert repo.all_objects() == objects
        repo.store(everything=True)
        assert_whole(repo, objects)
        assert_tidy(repo)
    assert bool(locked) == power_cut


def test_maintenance_that_runs_at_any_step_loses_nothing(history, each_step, forks):
    objects = history.all_objects()
    for repo, _, pid in each_step(history, "stop", first=8, beyond=20):
        # It fails while we hold the index's lock, as beside another git.
        repo.git("maintenance", "run", "--task=incremental-repack", status=None)
        repo.fsck()
        os.kill(pid, signal.SIGCONT)
        assert forks() == [0, ""]
        assert_whole(repo, objects)


def test_a_reader_that_loaded_an_index_of_both_packs_still_finds_every_object(history, impatient):
    objects, (old,) = history.all_objects(), history.packs()
    with midx_writer(history):
        history.store()
    (history.objects / "pack/multi-pack-index").unlink()
    history.git("multi-pack-index", "write", f"--preferred-pack={old.name}")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["git", "cat-file", "--batch-check"], cwd=history.path, **pipes) as git:
        print("f" * 40, file=git.stdin, flush=True)
        assert "missing" in git.stdout.readline()
        history.store()
        assert not old.exists()
        assert "missing" not in git.communicate("\n".join(objects))[0]
    assert_tidy(history)
    assert_named_by_checksum(history)


@pytest.mark.parametrize("fault", ["kill", "full"])
def test_a_fault_while_a_pack_is_published_again_leaves_the_write_to_be_finished(
    history, each_step, impatient, fault
):
    objects, (old,) = history.all_objects(), history.packs()
    with midx_writer(history):
        history.store()
    history.git("multi-pack-index", "write")
    for repo, _, _ in each_step(history, fault, first=2, stride=2, beyond=20):
        repo.store("HEAD^")
        assert old.name not in [pack.name for pack in repo.packs()]
        assert_whole(repo, objects)


def test_the_index_is_written_again_without_the_pack_that_went(history):
    history.git("multi-pack-index", "write")
    (old,) = history.packs()
    history.store()
    index = (history.objects / "pack/multi-pack-index").read_bytes()
    assert old.stem.encode() not in index
    assert [pack for pack in history.packs() if pack.stem.encode() in index]
    assert_tidy(history)


def test_a_stale_index_is_removed_by_the_next_write(history):
    history.git("multi-pack-index", "write")
    stale = (history.objects / "pack/multi-pack-index").read_bytes()
    history.store()
    (history.objects / "pack/multi-pack-index").unlink()
    (history.objects / "pack/multi-pack-index").write_bytes(stale)
    assert history.run("git", "fsck", status=None).returncode
    history.store()
    history.fsck()


@pytest.mark.parametrize("lock", ["maintenance.lock", "pack/multi-pack-index.lock"])
def test_a_git_out_of_sight_is_known_by_its_lock_until_that_is_stale(history, impatient, lock):
    (old,), lock = history.packs(), history.objects / lock
    lock.touch()
    (note,) = history.store().notes
    assert note.startswith(f"the old copies stay until the git that holds {lock} has ended")
    assert old.exists()
    assert history.loose("HEAD:data").exists()
    assert history.status()["pending"] == 1
    os.utime(lock, (time.time() - STALE_AFTER - 1,) * 2)
    assert history.status("--wait")["pending"] == 0
    assert not old.exists()
    lock.unlink()
    assert_tidy(history)


def test_a_write_waits_for_a_blocker_that_ends_soon(history):
    with midx_writer(history):
        job = subprocess.Popen([*GITDELTA, *STORE], cwd=history.path, stderr=subprocess.PIPE)
        wait_until(lambda: "FLOCK" in "".join(locks_of(job.pid)))
    assert job.communicate()[1] == b""
    assert_tidy(history)


def locks_of(pid):
    return [line for line in Path("/proc/locks").read_text().splitlines() if f" {pid} " in line]


@pytest.mark.parametrize("queued", [False, True])
def test_the_daemon_deletes_the_old_copies_by_itself_once_the_blocker_has_ended(history, queued):
    code = "from gitdelta import _cli; from gitdelta._storage import storage; "
    code += "storage._PATIENCE = 0; _cli.main(['daemon', 'run'])"
    (old,) = history.packs()
    with subprocess.Popen([sys.executable, "-P", "-c", code], stderr=subprocess.DEVNULL) as daemon:
        try:
            wait_until(lambda: daemon_status()["running"])
            with midx_writer(history):
                if queued:
                    history.write({f".git/gitdelta/queue/1-commit-{history.oid('HEAD')}": b""})
                    assert "waiting for git" in history.gitdelta("status", "--wait", status=2).err
                else:
                    assert "the old copies stay until git" in history.gitdelta("store").err
                assert old.exists()
            wait_until(lambda: not old.exists())
            assert history.status("--wait")["failures"] == []
        finally:
            daemon.terminate()
    history.fsck()


def test_a_second_write_says_what_it_is_waiting_for(history, forks):
    with midx_writer(history) as writer:
        assert forks(history.path, "kill", 0, STORE)[0] == 0
        status, errors = forks(history.path, "kill", 0, STORE)
    assert status == 2
    assert f"waiting for git multi-pack-index (pid {writer.pid}); no object was lost" in errors


@pytest.mark.parametrize(
    "copier",
    [("git", "clone", "--mirror", "repo", "copy"), ("cp", "-rv", "repo", "copy")],
    ids=lambda words: words[0],
)
def test_nothing_is_deleted_under_a_local_copy(history, impatient, tmp_path, copier):
    history.write({f"{n:0200}": b"" for n in range(30)})
    before = history.files()
    with stalled(*copier, cwd=tmp_path):
        assert "the old copies stay until" in history.store().notes[0]
        assert history.files().keys() > before.keys()
    Repo(tmp_path / "copy").git("fsck", "--no-progress")


@pytest.mark.parametrize(
    ("words", "cwd", "is_blocker"),
    [
        (["-a", "elsewhere/", "copy"], ".", False),
        (["-a", "repo/data", "copy"], "repo", False),
        (["-a", "repo/", "copy"], "repo", True),
        (["-a", "{above}/repo", "copy"], ".", True),
        (["-Crepo", "-c", ".git"], ".", True),
        (["--directory=repo", "-c", ".git"], ".", True),
    ],
)
def test_a_copier_is_found_wherever_it_has_gone_since(history, tmp_path, words, cwd, is_blocker):
    """It is a shell under another name, in the folder that rsync or tar would be in by then."""
    shutil.copy("/bin/sh", tmp_path / "rsync")
    words = [word.format(above=tmp_path.name) for word in words]
    with stalled(tmp_path / "rsync", "-c", "echo", *words, cwd=tmp_path / cwd) as copier:
        assert find_blocker(str(history.objects)) == (
            Blocker("rsync", copier.pid) if is_blocker else None
        )


def test_a_local_clone_made_at_any_step_is_whole_and_has_no_lock_or_fails(
    history, each_step, forks, tmp_path
):
    refused = []
    for repo, _, pid in each_step(history, "stop", beyond=20):
        shutil.rmtree(clone := tmp_path / "clone", ignore_errors=True)
        refused.append(repo.run("git", "clone", "--bare", ".", clone, status=None).returncode != 0)
        if not refused[-1]:
            Repo(clone).fsck()
            assert not [name for name in Repo(clone).files() if name.endswith(".lock")]
        os.kill(pid, signal.SIGCONT)
        assert forks() == [0, ""]
    assert 0 < sum(refused) <= len(refused) / 2


def test_status_waits_for_a_write_that_is_in_no_queue(history, forks):
    _, pid = forks(history.path, "stop", 2, STORE)
    with subprocess.Popen([*GITDELTA, "status", "--wait"], cwd=history.path) as status:
        wait_until(lambda: "nanosleep" in Path(f"/proc/{status.pid}/wchan").read_text())
        os.kill(pid, signal.SIGCONT)
    assert status.returncode == 0
    assert_tidy(history)
    assert forks() == [0, ""]


def test_links_at_our_own_names_are_not_followed(history, tmp_path):
    other = copy_of(history, tmp_path / "other")
    (private := tmp_path / "private").mkdir(0o700)
    history.git("config", "core.sharedRepository", "0666")
    (history.objects / "pack/multi-pack-index.d").symlink_to(private)
    (history.objects / "pack/gitdelta_withdrawn").symlink_to(other.objects / "pack")
    assert history.store().stored == 1
    assert private.stat().st_mode & 0o7777 == 0o700
    other.fsck()


def test_a_loose_file_that_cannot_be_deleted_holds_nothing_up(history):
    (old,), folder = history.packs(), history.loose("HEAD:data").parent
    folder.chmod(0o555)
    assert "make it writable" in history.run(*with_fault("unprivileged", 0), status=2).err
    assert not old.exists()
    assert history.status()["pending"] == 0


def test_a_git_is_found_however_it_was_told_its_repository(history, tmp_path):
    other = Repo.init(tmp_path / "other")
    other.commit({"data": V1})
    other.git("gc", "--quiet")
    history.git("worktree", "add", "--quiet", tmp_path / "linked")
    (other.objects / "info/alternates").write_text(str(history.objects))
    git_dir, objects = history.path / ".git", str(history.objects)
    for cwd, options, flags, env, is_blocker in [
        (other.path, (), (), {}, False),
        ("/", ("-C", other.path), (), {}, False),
        ("/", ("-c", "a.b=gc", "-C", history.path), (), {}, True),
        (tmp_path / "linked", (), (), {}, True),
        (git_dir / "objects/pack", (), (), {}, True),
        ("/", ("--git-dir", git_dir), (), {}, True),
        (history.path, ("--git-dir=.git", f"--work-tree={tmp_path}"), (), {}, True),
        ("/", (), (), {"GIT_DIR": str(git_dir)}, True),
        (other.path, (), (), {"GIT_OBJECT_DIRECTORY": objects}, True),
        (other.path, (), ("--object-dir", objects), {}, True),
    ]:
        command = ("git", *options, "multi-pack-index", *flags, "write", "--preferred-pack=none")
        with stalled(*command, cwd=cwd, env={**env, "PWD": str(cwd)}) as git:
            expected = Blocker("git multi-pack-index", git.pid) if is_blocker else None
            assert find_blocker(objects) == expected, command
        for repo in (history, other):
            (repo.objects / "pack/multi-pack-index").unlink(missing_ok=True)


def test_two_git_folders_that_share_their_objects_take_turns(history, forks, tmp_path):
    objects = history.all_objects()
    for step in (8, 12):
        first, second = copy_of(history, tmp_path / "first"), tmp_path / "second.git"
        shutil.rmtree(second, ignore_errors=True)
        shutil.copytree(first.path / ".git", second, ignore=shutil.ignore_patterns("objects"))
        (second / "objects").symlink_to(first.objects)
        _, pid = forks(first.path, "stop", step, STORE)
        before = first.files()
        with subprocess.Popen([*GITDELTA, *STORE], cwd=second, stdout=subprocess.PIPE) as job:
            waiting = Path(f"/proc/{job.pid}/wchan")
            wait_until(lambda path=waiting: "nanosleep" in path.read_text())
            assert first.files() == before
            os.kill(pid, signal.SIGCONT)
            assert job.communicate()[0].startswith(b"Nothing to store")
        assert forks() == [0, ""]
        assert first.all_objects() == objects
        assert_tidy(first)


def test_nothing_is_deleted_once_a_new_pack_has_gone(history, impatient):
    objects, before = history.all_objects(), history.packs()
    with midx_writer(history):
        history.store()
    for path in history.objects.glob("pack/*"):
        if path.stem != before[0].stem:
            path.unlink()
    history.store("HEAD^")
    assert history.packs() == before
    assert history.all_objects() == objects


@pytest.mark.parametrize("replaced", [False, True])
def test_a_repository_that_is_moved_at_any_step_is_not_made_again(
    history, each_step, forks, tmp_path, replaced
):
    objects = history.all_objects()
    for repo, _, pid in each_step(history, "stop", beyond=20):
        shutil.rmtree(tmp_path / "moved", ignore_errors=True)
        moved = Repo(repo.path.rename(tmp_path / "moved"))
        if replaced:
            copy_of(history, repo.path)
        os.kill(pid, signal.SIGCONT)
        forks()
        assert repo.path.exists() == replaced
        for each in (moved, repo) if replaced else (moved,):
            each.fsck()
            assert each.all_objects() == objects


def assert_named_by_checksum(repo):
    for pack in repo.packs():
        assert pack.stem == "pack-" + pack.read_bytes()[-20:].hex()
        repo.git("verify-pack", pack)


def test_a_pack_that_comes_out_the_same_gets_another_checksum_and_name(history):
    history.store()
    for _ in range(5):
        before = history.packs()
        history.git(
            "pack-objects",
            "-q",
            history.objects / "pack/pack",
            stdin=f"{history.oid('HEAD:data')}\n".encode(),
        )
        history.store(everything=True)
        assert len(set(history.packs()) - set(before)) == 1
        assert_named_by_checksum(history)
    assert_tidy(history)


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
@pytest.mark.parametrize("command", [STORE, ("repack",), ("store",)])
def test_root_leaves_everything_to_the_repositorys_owner(history, command):
    history.git("multi-pack-index", "write")
    history.run("chown", "-R", "65534:65533", ".")
    history.run("chmod", "-R", "go=", ".")
    assert b"saving" in history.gitdelta(*command, env={"SUDO_UID": "65534"}).stdout
    owners = {(path.lstat().st_uid, path.lstat().st_gid) for path in history.path.rglob("*")}
    assert owners == {(65534, 65533)}
