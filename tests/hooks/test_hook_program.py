"""How hooks reach a running daemon."""

import os
import re
import signal
import socket

import pytest

from gitdelta import __version__
from tests.hooks.support import spy_on
from tests.support import Repo, daemon_status, edited, noise, rows, wait_until

V1 = rows(3000)
NO_DAEMON = 75


@pytest.fixture
def repo(repo):
    repo.commit({"dump.sql": V1})
    repo.gitdelta("install")
    return repo


def test_with_a_daemon_running_no_hook_starts_python(repo, tmp_path):
    repo.gitdelta("daemon", "start")
    pythons = spy_on(repo, "python", tmp_path)
    remote = Repo.init(tmp_path / "remote.git", "--bare")
    repo.git("config", "gitdelta.guardSize", "200k")
    repo.git("config", "gitdelta.guard", "block")
    assert repo.commit({"dump.sql": edited(V1, 1)}).err == ""
    repo.git("push", "--quiet", remote.path, "main")
    assert repo.base_of("HEAD:dump.sql")
    assert "blocked: new will add 293" in repo.commit({"new": noise(300_000)}, status=1).err
    repo.git("config", "gitdelta.async", "false")
    result = repo.commit({"new": None, "dump.sql": edited(V1, 2)}, "--amend")
    assert result.err.startswith("gitdelta: dump.sql: delta of ")
    assert repo.base_of("HEAD:dump.sql")
    assert pythons() == []


def test_a_commit_that_cannot_trip_the_guard_does_not_wait_for_the_daemon(repo, tmp_path):
    repo.gitdelta("daemon", "start")
    calls, pid = spy_on(repo, "program", tmp_path), daemon_status()["pid"]
    os.kill(pid, signal.SIGSTOP)
    assert repo.commit({"dump.sql": edited(V1, 1)}).err == ""
    assert wait_until(calls) == [["--tell", "post-commit"]]
    repo.git("config", "gitdelta.guard", "off")
    repo.git("config", "gitdelta.guardSize", "1k")
    assert repo.commit({"dump.sql": edited(V1, 2)}).err == ""
    assert wait_until(calls) == [["--tell", "post-commit"]]
    os.kill(pid, signal.SIGCONT)
    wait_until(lambda: repo.base_of("HEAD:dump.sql"))


def test_a_push_does_not_wait_for_what_its_hook_leaves_running(repo, tmp_path):
    server = Repo.init(tmp_path / "server.git", "--bare")
    server.gitdelta("install")
    (stuck := tmp_path / "stuck").write_text("#!/bin/sh\nexec sleep 99\n")
    stuck.chmod(0o755)
    hook = server.path / "hooks/post-receive"
    hook.write_text(
        re.sub(r"(?m)\bprogram=\S*/gitdelta-hook'?", f"program={stuck}", hook.read_text())
    )
    assert str(stuck) in hook.read_text()
    # Not every git leaves the hook a copy of the caller's pipe.
    repo.run("sh", "-c", f"git push --quiet {server.path} main 7>&2", timeout=30)


def test_commits_made_while_the_daemon_starts_share_an_interpreter(repo, home, tmp_path):
    home.mkdir(exist_ok=True)
    pythons = spy_on(repo, "python", tmp_path)
    for seed in range(6):
        repo.commit({"dump.sql": edited(V1, seed)})
    wait_until(lambda: all(repo.base_of(f"HEAD~{back}:dump.sql") for back in range(6)))
    # A second one starts if the first takes over five seconds.
    assert 1 <= len(pythons()) <= 2


def test_the_guard_fires_for_any_file_that_costs_more_than_its_limit(repo):
    repo.git("config", "gitdelta.guard", "block")
    for limit in ("100000", "100_000", "0100000", '"100000"'):
        repo.git("config", "gitdelta.guardSize", limit)
        # It is smaller than the limit, and takes more than that on disk.
        assert "blocked: new will add" in repo.commit({"new": noise(99_990)}, status=1).err
    repo.write({"new": None})
    for limit in ("98K", "9999999999g", "98 KB"):
        repo.git("config", "gitdelta.guardSize", limit)
        assert repo.commit({limit: noise(99_990, limit)}).err == ""


def test_a_hook_manager_needs_no_python_either(home, tmp_path):
    repo = Repo.init(tmp_path / "managed")
    repo.commit({"dump.sql": V1})
    for name in ("pre-commit", "post-commit"):
        (hook := repo.path / ".git/hooks" / name).write_text(f'gitdelta-hook {name} "$@"\n')
        hook.chmod(0o755)
    repo.git("config", "gitdelta.async", "false")
    # The first commit starts the daemon. No interpreter could start for the second.
    for seed, env in enumerate([{}, {"PYTHONHOME": "/nowhere"}]):
        assert "delta of" in repo.commit({"dump.sql": edited(V1, seed)}, env=env).err
        assert repo.base_of("HEAD:dump.sql")
    assert "name of a hook" in repo.run("gitdelta-hook", "pre-comit", status=2).err
    assert repo.run("gitdelta-hook", "--help").out.endswith("post-receive\n")


def test_the_daemon_is_found_wherever_its_home_is(repo, home, tmp_path):
    deep = tmp_path / ("far away " * 15) / "gitdelta"
    repo.gitdelta("daemon", "start", env={"GITDELTA_HOME": str(deep)})
    (home.parent / "link").symlink_to(deep)

    def ask(**env):
        command = ("gitdelta-hook", "--ask", "post-commit")
        return repo.run(*command, env={"GITDELTA_HOME": "", **env}, status=None).returncode

    assert ask() == NO_DAEMON
    assert ask(GITDELTA_HOME=str(deep)) == 0
    assert ask(GITDELTA_HOME=os.path.relpath(deep, repo.path)) == 0
    assert ask(GITDELTA_HOME="~/link") == 0
    assert ask(XDG_RUNTIME_DIR=str(deep.parent)) == 0
    assert ask(XDG_RUNTIME_DIR="/nowhere", XDG_STATE_HOME=str(deep.parent)) == 0
    assert ask(GITDELTA_HOME=str(deep), GITDELTA_ADDRESS="127.0.0.1:1") == NO_DAEMON
    (home.parent / ".local").mkdir()
    (home.parent / ".local/state").symlink_to(deep.parent)
    assert ask() == 0
    repo.gitdelta("daemon", "stop", env={"GITDELTA_HOME": str(deep)})
    assert ask() == NO_DAEMON
    assert not list(deep.glob("*.sock"))


def test_the_daemon_leaves_to_python_what_it_cannot_serve(repo, home):
    repo.gitdelta("daemon", "start")

    def reply(*fields):
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(str(home / "hook.sock"))
            connection.sendall("".join(f"{field}\0" for field in (*fields, "")).encode())
            return connection.makefile().read()

    rest = ("post-commit", "-", repo.path, f"PATH={os.environ['PATH']}")
    assert reply("1", __version__, *rest).endswith("\nexit 0\n")
    assert reply("1", "99.0.0", *rest) == ""
    assert reply("2", __version__, *rest) == ""
    assert reply("1", __version__) == ""
    assert "say gitdelta: warning: cannot enter" in reply("1", __version__, *rest[:2], "/nowhere")
