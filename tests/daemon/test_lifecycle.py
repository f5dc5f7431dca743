import fcntl
import json
import os
import shutil
import signal
import stat
import subprocess
from pathlib import Path

import pytest

import gitdelta as package
from gitdelta._daemon.telemetry import LOG_SIZE
from gitdelta.v1 import gitdelta_pb2 as pb
from tests.daemon.support import at, calls_in_flight, endless_pair, pair, refusal
from tests.support import (
    GITDELTA,
    daemon_status,
    edited,
    error_of,
    gitdelta,
    is_alive,
    noise,
    processes_with,
    wait_until,
)


def test_start_and_stop_are_repeatable_and_only_the_user_can_open_the_socket(home):
    home.mkdir(0o755)
    assert daemon_status()["pid"] is None
    assert gitdelta("daemon", "start").out.startswith("Started")
    assert gitdelta("daemon", "start").out.startswith("Already")
    assert "already running" in error_of("daemon", "start", "--threads=1")
    status = daemon_status()
    assert status["address"] == f"unix:{home}/daemon.sock"
    assert stat.S_IMODE((home / "daemon.sock").stat().st_mode) == 0o600
    assert gitdelta("daemon", "stop").out.startswith("Stopped")
    assert not is_alive(status["pid"])
    assert not (home / "daemon.sock").exists()
    assert gitdelta("daemon", "stop").out.startswith("No daemon")


def test_twenty_starting_at_once_get_one_daemon(repo, home):
    repo.commit({"f": b"x"})
    command = [*GITDELTA, "check", "HEAD", "--format=jsonl"]
    jobs = [subprocess.Popen(command, cwd=repo.path, stdout=subprocess.PIPE) for _ in range(20)]
    assert all(b"new-file" in job.communicate()[0] for job in jobs)
    assert (home / "daemon.log").read_text().count('"started"') == 1
    assert processes_with(f"GITDELTA_HOME={home}") == [daemon_status()["pid"]]


@pytest.mark.parametrize("how", ["killed", "socket removed"])
def test_a_stale_or_missing_socket_is_recovered_from(repo, home, how):
    repo.commit({"f": b"x"})
    repo.gitdelta("scan")
    pid = daemon_status()["pid"]
    before = processes_with(f"GITDELTA_HOME={home}")
    if how == "killed":
        os.kill(pid, signal.SIGKILL)
    else:
        (home / "daemon.sock").unlink()
    assert repo.records("check", "HEAD")
    wait_until(lambda: not any(map(is_alive, before)))


@pytest.mark.parametrize("name", ["x" * 200, "a b?c#d%41\u00e9"])
def test_any_home_works_and_a_proxy_is_ignored(repo, home, monkeypatch, name):
    monkeypatch.setenv("GITDELTA_HOME", str(home / name))
    for variable in ("http_proxy", "https_proxy", "grpc_proxy"):
        monkeypatch.setenv(variable, f"http://{home}/no-proxy-here")
    repo.commit({"f": b"x"})
    assert repo.records("check", "HEAD")
    socket = Path(daemon_status()["address"].removeprefix("unix:"))
    gitdelta("daemon", "stop")
    assert not socket.parent.exists()


def test_without_gitdelta_home_the_xdg_folders_are_used(repo, home, monkeypatch):
    monkeypatch.delenv("GITDELTA_HOME")
    repo.commit({"f": b"x"})
    repo.gitdelta("scan")
    assert (home.parent / ".local/state/gitdelta/daemon.log").exists()
    assert list(home.parent.glob(".cache/gitdelta/*.sqlite"))


def test_the_daemon_inherits_no_git_variable_descriptor_or_folder(repo):
    read, write = os.pipe()
    environment = {**os.environ, "GIT_DIR": ".git", "GIT_INDEX_FILE": "index"}
    subprocess.run([*GITDELTA, "daemon", "start"], cwd=repo.path, env=environment, pass_fds=[write])
    os.close(write)
    os.set_blocking(read, False)
    assert os.read(read, 1) == b""
    os.close(read)
    process = Path(f"/proc/{daemon_status()['pid']}")
    assert os.readlink(process / "cwd") == "/"
    assert b"\0GIT_" not in b"\0" + (process / "environ").read_bytes()


def test_a_daemon_is_replaced_once_its_package_has_changed(repo, home):
    repo.commit({"f": b"x"})
    shutil.copy2(package.__file__, home.parent / "installed.py")
    gitdelta("daemon", "start")
    info = json.loads((home / "daemon.json").read_text())
    info["package"] = str(home.parent / "installed.py")
    (home / "daemon.json").write_text(json.dumps(info))
    assert repo.records("check", "HEAD")
    assert daemon_status()["pid"] == info["pid"]
    (home.parent / "installed.py").touch()
    assert repo.records("check", "HEAD")
    assert daemon_status()["pid"] != info["pid"]
    wait_until(lambda: not is_alive(info["pid"]))


def test_a_second_foreground_daemon_is_refused(serve):
    serve()
    assert "already running" in error_of("daemon", "run")


def test_on_sigterm_a_write_is_finished_and_other_calls_are_turned_away(serve, repo):
    daemon = serve()
    repo.commit({"data": noise(50_000)})
    repo.commit({"data": edited(noise(50_000), 1)})
    (repo.path / ".git/gitdelta").mkdir()
    with open(repo.path / ".git/gitdelta/lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        write = daemon.stub.Store.future(pb.StoreRequest(repository=at(repo)))
        other = daemon.stub.Compare.future(endless_pair())
        wait_until(lambda: calls_in_flight(daemon) == 2)
        daemon.process.terminate()
        assert other.code().name == "UNAVAILABLE"
        assert daemon.process.poll() is None
    assert write.result().stored == 1
    assert daemon.process.wait(20) == 0


def test_it_exits_when_idle_unless_it_is_watching(repo):
    repo.gitdelta("watch")
    gitdelta("daemon", "stop")
    gitdelta("daemon", "start", "--idle-exit=1")
    pid = daemon_status()["pid"]
    with pytest.raises(AssertionError, match="timed out"):
        wait_until(lambda: not is_alive(pid), 3)
    repo.gitdelta("unwatch")
    wait_until(lambda: not is_alive(pid))


def test_the_log_is_bounded(serve, home, capfd):
    stub = serve().stub
    for _ in range(1600):
        refusal("INVALID_ARGUMENT", stub.Compare, pair(b"", b"", threshold="x" * 2000))
    sizes = [path.stat().st_size for path in home.glob("daemon.log*")]
    assert len(sizes) == 2
    assert max(sizes) <= LOG_SIZE
