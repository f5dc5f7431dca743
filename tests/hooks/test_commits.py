import fcntl
import gzip
import json
import os
import re
import shutil
import signal

import pytest

from tests.hooks.support import point_hooks_at, spy_on
from tests.support import Repo, daemon_status, edited, is_alive, noise, rows, wait_until

V1 = rows(3000)
V2 = edited(V1, 1)
V3 = edited(V2, 2)


@pytest.fixture
def repo(repo):
    repo.commit({"dump.sql": V1})
    repo.gitdelta("install")
    return repo


def is_stored(repo, name="HEAD:dump.sql"):
    assert repo.status("--wait")["pending"] == 0
    return repo.base_of(name) is not None


@pytest.fixture
def calls(repo, tmp_path):
    """Gives the hooks that have called the daemon since the last call."""
    # Then every call has been logged when git returns.
    repo.git("config", "gitdelta.async", "false")
    take = spy_on(repo, "program", tmp_path)
    return lambda: [words[1] for words in take()]


@pytest.mark.parametrize("how", [["-a"], ["dump.sql"], ["-a", "--amend"]])
def test_a_guarded_commit_announces_its_delta_and_the_daemon_stores_it(repo, how):
    repo.commit({"dump.sql": V2})
    repo.write({"dump.sql": V3})
    result = repo.run("git", "-c", "gitdelta.guardSize=100k", "commit", "-qm-", *how)
    line = r"gitdelta: dump.sql: delta of \d+ B, saving [\d.]+ KiB ahead of git gc\n"
    assert re.fullmatch(line, result.err)
    # No `status --wait` here: the hook itself must have handed the work over.
    wait_until(lambda: repo.base_of("HEAD:dump.sql"))
    assert repo.status("--wait")["bytes_saved"] > 100_000
    repo.fsck()


def test_amending_the_commit_that_added_a_file_stores_it_against_the_first_try(repo):
    repo.commit({"new": noise(50_000)})
    repo.commit({"new": edited(noise(50_000), 1)}, "--amend")
    assert is_stored(repo, "HEAD:new")


def test_without_async_the_delta_is_stored_when_the_commit_returns(repo):
    repo.write({"dump.sql": V2})
    result = repo.run("git", "-c", "gitdelta.async=false", "commit", "-qam", "-")
    assert result.err.startswith("gitdelta: dump.sql: delta of ")
    assert repo.base_of("HEAD:dump.sql")


def test_settings_that_only_the_committing_git_can_see_are_obeyed(repo, tmp_path):
    repo.gitdelta("daemon", "start")
    (tmp_path / "config").write_text(
        "[gitdelta]\nthreshold = 1\nasync = no\n[user]\nname=a\nemail=a@b"
    )
    result = repo.commit({"dump.sql": V2}, env={"GIT_CONFIG_GLOBAL": str(tmp_path / "config")})
    assert result.err == ""
    assert not is_stored(repo)


def test_the_daemon_is_not_called_for_small_files_or_when_skipped(repo, calls):
    repo.commit({"small": b"x" * 16383})
    repo.commit({"small": b"y"}, "--amend")
    repo.commit({"dump.sql": V2}, env={"GITDELTA_SKIP": "1"})
    repo.git("config", "gitdelta.minSize", "1m")
    repo.commit({"dump.sql": V3})
    assert calls() == []
    assert not is_stored(repo)
    repo.git("config", "gitdelta.minSize", "16 KB")
    repo.commit({"dump.sql": V1 + b"x"})
    assert calls() == ["pre-commit", "post-commit"]
    assert is_stored(repo)


def branch_with_edits(repo, count):
    """Leaves `side` with edits near the start of the dump, and `main` with one at its end."""
    skip = {"env": {"GITDELTA_SKIP": "1"}}
    repo.git("checkout", "--quiet", "-b", "side")
    for number in range(count):
        repo.commit({"dump.sql": b"-- %d\n" % number + V1}, **skip)
    repo.git("checkout", "--quiet", "main")
    repo.commit({"dump.sql": V1 + b"-- end\n"}, **skip)


@pytest.mark.parametrize(
    ("command", "hook", "commits"),
    [
        ("git rebase --quiet main side", "post-rewrite", 4),
        ("git rebase --quiet --apply main side", "post-rewrite", 4),
        ("git cherry-pick main..side", "post-commit", 4),
        ("git format-patch --stdout main..side | git am", "post-applypatch", 4),
        ("git merge --quiet side", "post-merge", 1),
        ("git merge --quiet --no-commit side && git commit -qnm-", "post-commit", 1),
        ("git pull --quiet --no-rebase . side", "post-merge", 1),
    ],
)
def test_a_series_is_handled_once_at_its_end(repo, calls, command, hook, commits):
    branch_with_edits(repo, 4)
    repo.run("sh", "-c", command)
    assert calls() == [hook]
    assert all(repo.base_of(f"HEAD~{back}:dump.sql") for back in range(commits))
    assert commits > 1 or repo.base_of("side~1:dump.sql")
    repo.fsck()


def test_a_push_straight_after_a_commit_sends_the_delta(repo, tmp_path):
    remote = Repo.init(tmp_path / "remote.git", "--bare")
    remote.git("config", "receive.unpackLimit", "1")
    repo.git("config", "core.bigFileThreshold", "100k")
    repo.commit({"data": noise(2_000_000)})
    repo.git("push", "--quiet", remote.path, "main")
    repo.write({"data": edited(noise(2_000_000), 1)})
    result = repo.run("sh", "-c", f"git commit -qam- && git push --progress {remote.path} main")
    assert re.search(r"Writing objects: 100% \(3/3\), \d+ bytes", result.err)


def test_a_push_waits_no_longer_than_it_is_told(repo, tmp_path):
    remote = Repo.init(tmp_path / "remote.git", "--bare")
    repo.git("config", "gitdelta.pushWait", "1")
    with open(repo.path / ".git/gitdelta/lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        repo.commit({"dump.sql": V2})
        result = repo.run("git", "push", "--quiet", remote.path, "main")
        assert "still pending after gitdelta.pushWait (1 s)" in result.err
        assert repo.status()["pending"] == 1
    assert is_stored(repo)


def test_the_guard_warns_by_default_and_explains_compression(repo):
    repo.git("config", "gitdelta.guardSize", "20k")
    result = repo.commit({"dump.sql.gz": gzip.compress(V1)})
    assert re.fullmatch(
        r"gitdelta: warning: dump.sql.gz will add [\d.]+ KiB: it is a new file, and it is "
        r"compressed \(gzip\); to let its later versions delta, run: gitdelta track '\*.sql.gz'\n",
        result.err,
    )
    repo.git("config", "gitdelta.guard", "off")
    assert repo.commit({"dump.sql.gz": gzip.compress(b"--\n" + V2, 1)}).err == ""


def test_the_blocking_guard_stops_a_costly_file_but_not_a_small_edit_or_a_rename(repo):
    repo.git("config", "gitdelta.guardSize", "20k")
    repo.git("config", "gitdelta.guard", "block")
    repo.commit({"dump.sql": V2})
    repo.commit({"dump.sql": None, "moved.sql": V2})
    head = repo.oid("HEAD")
    result = repo.commit({"moved.sql": noise(100_000)}, status=1)
    assert (
        "blocked: moved.sql will add 97.7 KiB: more of it changed than the threshold" in result.err
    )
    assert "GITDELTA_SKIP=1" in result.err
    assert repo.oid("HEAD") == head
    repo.commit({}, env={"GITDELTA_SKIP": "1"})


def test_the_guard_passes_what_a_merge_takes_whole_from_the_other_side(repo):
    repo.git("checkout", "--quiet", "-b", "side")
    repo.commit({"data": noise(100_000)})
    repo.git("checkout", "--quiet", "main")
    repo.git("config", "gitdelta.guardSize", "20k")
    repo.git("config", "gitdelta.guard", "block")
    repo.git("merge", "--no-ff", "--no-commit", "side")
    assert repo.commit({}).err == ""


@pytest.mark.parametrize("asynchronous", ["true", "false"])
@pytest.mark.parametrize(
    "trouble", ["dead", "hung", "older", "removed", "broken", "no PATH", "no home", "bad setting"]
)
def test_trouble_never_fails_a_commit_and_the_work_is_done_later(
    repo, home, tmp_path, trouble, asynchronous
):
    repo.git("config", "gitdelta.guard", "block")
    repo.git("config", "gitdelta.guardSize", "100k")
    repo.git("config", "gitdelta.async", asynchronous)
    env, git = {}, shutil.which("git")
    if trouble in ("dead", "hung", "older"):
        repo.gitdelta("daemon", "start")
        pid = daemon_status()["pid"]
    if trouble in ("dead", "hung"):
        os.kill(pid, signal.SIGKILL if trouble == "dead" else signal.SIGSTOP)
    elif trouble == "older":
        info = json.loads((home / "daemon.json").read_text())
        (home / "daemon.json").write_text(json.dumps({**info, "release": "0.0.1"}))
        (home / "hook.sock").unlink()
    elif trouble in ("removed", "broken"):
        (tmp_path / "grpc.py").write_text("raise ImportError")
        if trouble == "removed":
            point_hooks_at(repo, python="/nowhere/python", program="/nowhere/gitdelta-hook")
        env = {"PATH": "/nowhere", "PYTHONPATH": str(tmp_path)}
    elif trouble == "no PATH":
        env = {"PATH": ""}
    elif trouble == "no home":
        env = {"GITDELTA_HOME": "/dev/null/home"}
    elif trouble == "bad setting":
        repo.git("config", "gitdelta.threshold", "1,5%")

    repo.write({"dump.sql": V2})
    result = repo.run(git, "commit", "-qam", "-", env=env, timeout=30)
    assert result.err.startswith("gitdelta: ")
    assert result.err.count("\n") == 1, result.err
    if trouble in ("dead", "older", "no PATH"):
        assert "delta of" in result.err
    if trouble == "older":
        wait_until(lambda: not is_alive(pid))
    if trouble == "hung":
        repo.gitdelta("daemon", "stop")
    if trouble == "bad setting":
        assert "gitdelta.threshold in " in result.err
        repo.git("config", "--unset", "gitdelta.threshold")
    assert is_stored(repo)


def test_a_failure_in_the_background_shows_in_status_and_holds_up_nothing_else(repo):
    repo.commit({"other": noise(50_000)})
    repo.status("--wait")
    base = repo.loose("HEAD:dump.sql")
    sound = base.read_bytes()
    base.unlink()
    base.write_bytes(sound[:-100])
    repo.commit({"dump.sql": V2}, "--no-verify")
    repo.commit({"other": edited(noise(50_000), 1)})
    result = repo.gitdelta("status", "--wait", status=2)
    assert re.search(r"Failed +commit \w+ was not stored: .* is damaged.*git fsck", result.out)
    assert repo.base_of("HEAD:other")
    base.write_bytes(sound)
    assert repo.status("--wait")["failures"] == []
    assert repo.base_of("HEAD:dump.sql")


def test_a_worktree_a_submodule_and_odd_paths(repo, tmp_path):
    odd = tmp_path / os.fsdecode(b'it\'s "a" $(dir)\n\xff')
    name = os.fsdecode(b"-a 'b' \xfe\n.sql")
    repo.git("worktree", "add", "--quiet", "-b", "other", odd)
    repo.git("submodule", "--quiet", "add", repo.path, "sub")
    sub, clone = Repo(repo.path / "sub"), repo.clone(odd.with_name(odd.name + "2"))
    sub.gitdelta("install")
    clone.gitdelta("install")
    repo.git("config", "--global", "gitdelta.guardSize", "100k")
    for each in (Repo(odd), sub, clone):
        result = each.commit({"dump.sql": None, name: V2})
        assert result.err.startswith("gitdelta: -a 'b' \\xfe\\n.sql: delta of ")
        oid = each.git("rev-parse", f"HEAD:{name}")
        wait_until(lambda each=each, oid=oid: each.base_of(oid))


@pytest.mark.parametrize("setting", ["autocrlf", "filter", "utf-16"])
def test_converted_files_come_back_byte_for_byte(repo, setting):
    contents = [V1.replace(b"\n", b"\r\n") + b"-- %d\r\n" % number for number in range(2)]
    if setting == "autocrlf":
        repo.git("config", "core.autocrlf", "true")
    elif setting == "filter":
        for way in ("clean", "smudge"):
            repo.git("config", f"filter.rot.{way}", "tr A-Za-z N-ZA-Mn-za-m")
        repo.write({".gitattributes": b"file filter=rot\n"})
    else:
        contents = [content.decode().encode("utf-16") for content in contents]
    for content in contents:
        repo.commit({"file": content})
    assert is_stored(repo, "HEAD:file")
    for back, content in enumerate(reversed(contents)):
        (repo.path / "file").unlink()
        repo.git("checkout", f"HEAD~{back}", "--", "file")
        assert (repo.path / "file").read_bytes() == content


def test_quoted_settings_work_and_a_guard_that_cannot_run_says_so(repo):
    repo.commit({"f": rows(2000)})
    repo.gitdelta("install")
    repo.git("config", "gitdelta.async", '"false"')
    repo.git("config", "gitdelta.guard", '"block"')
    repo.commit({"f": edited(rows(2000), 1)})
    assert repo.base_of("HEAD:f") == repo.oid("HEAD^:f")
    repo.git("config", "gitdelta.threshold", "0.1")
    assert repo.commit({"f": edited(rows(2000), 2)}).err.endswith("the guard did not run\n")
