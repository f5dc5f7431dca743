import os
import shutil
import time
from pathlib import Path

from gitdelta.v1 import gitdelta_pb2 as pb
from tests.daemon.support import at
from tests.support import Repo, daemon_status, edited, gitdelta, import_history, noise, wait_until

V = [edited(noise(30_000), seed) for seed in range(6)]


def test_commits_that_run_no_hook_are_stored_also_after_pack_refs(repo):
    import_history(repo, [{"data": V[0], "small": V[0][:9000]}, {"data": V[1]}])
    assert repo.gitdelta("watch").out.startswith("Watching")
    assert repo.gitdelta("watch").out.startswith("Already")
    for number in (2, 3):
        import_history(repo, [{"data": V[number], "small": V[0][: 9000 + number]}])
        wait_until(lambda: repo.base_of("HEAD:data"))
        repo.git("pack-refs", "--all")
    assert not repo.base_of("HEAD:small")
    assert not repo.base_of("HEAD~2:data")
    assert repo.status()["watched"]

    assert repo.gitdelta("unwatch").out.startswith("No longer")
    import_history(repo, [{"data": V[4]}])
    assert not repo.status("--wait")["watched"]
    assert not repo.base_of("HEAD:data")


def test_pushes_to_new_branches_of_a_bare_repository_and_fetches_are_stored(repo, tmp_path):
    bare, fetcher = Repo.init(tmp_path / "bare.git", "--bare"), Repo.init(tmp_path / "fetcher")
    for each in (bare, fetcher):
        each.git("config", "core.bigFileThreshold", "10k")
        each.gitdelta("watch")
    repo.commit({"data": V[0]})
    for number in (1, 2):
        repo.commit({"data": V[number]})
        repo.git("push", "--quiet", bare.path, f"main:refs/heads/a/{number}/c")
        fetcher.git("fetch", "--quiet", repo.path, "main:refs/remotes/up/main")
        oid = repo.oid("HEAD:data")
        wait_until(lambda oid=oid: bare.base_of(oid) and fetcher.base_of(oid))


def test_it_catches_up_after_a_restart_and_survives_a_deleted_repository(repo, tmp_path):
    doomed = Repo.init(tmp_path / "doomed")
    repo.commit({"data": V[0]})
    for each in (repo, doomed):
        each.gitdelta("watch")
    shutil.rmtree(doomed.path)
    wait_until(lambda: daemon_status()["watched"] == 1)
    gitdelta("daemon", "stop")
    repo.commit({"data": V[1]})
    assert "not until the daemon runs" in repo.gitdelta("status").out
    gitdelta("daemon", "start")
    wait_until(lambda: repo.base_of("HEAD:data"))
    assert gitdelta("unwatch", doomed.path).out.startswith("No longer")


def test_status_wait_covers_a_commit_that_the_watcher_has_not_seen_yet(repo):
    repo.commit({"data": V[0]})
    repo.gitdelta("watch")
    gitdelta("daemon", "stop")
    repo.commit({"data": V[1]})
    assert repo.status("--wait")["versions_stored"] == 1


def test_200_repositories_take_one_inotify_instance_and_no_polling(serve, repo, tmp_path):
    daemon = serve()
    repo.commit({"data": V[0]})
    shutil.rmtree(repo.path / ".git/hooks")
    copies = [Repo(shutil.copytree(repo.path, tmp_path / str(n))) for n in range(200)]
    for copy in copies:
        daemon.stub.Watch(pb.WatchRequest(repository=at(copy)))
    process = Path(f"/proc/{daemon.pid}")
    assert sum("inotify" in os.readlink(path) for path in process.glob("fd/*")) == 1

    def wakeups():
        lines = (
            line for path in process.glob("task/*/status") for line in path.read_text().splitlines()
        )
        return sum(int(line.split()[1]) for line in lines if line.startswith("voluntary"))

    before = wakeups()
    time.sleep(2)
    assert wakeups() - before < 100
    for copy in copies[::199]:
        copy.commit({"data": V[1]})
        wait_until(lambda copy=copy: copy.base_of("HEAD:data"))


def test_watch_and_unwatch_take_a_folder_that_need_not_be_watched(repo, tmp_path):
    assert gitdelta("watch", "repo", cwd=tmp_path).out.startswith(f"Watching {repo.path}.")
    assert gitdelta("unwatch", "gone", cwd=tmp_path).out == f"Was not watching {tmp_path}/gone.\n"
