"""What fetches and pushes bring."""

import os
import time

from gitdelta._jobs.watchlist import drop_lapsed, follow, read_any_watch
from gitdelta._repo.location import locate
from gitdelta._system.home import find_home
from tests.support import Repo, edited, rows, wait_until

V1 = rows(1000)


def test_a_fetch_ends_as_deltas_until_uninstall(repo, tmp_path):
    repo.git("config", "--global", "core.bigFileThreshold", "20k")
    for seed in range(2):
        repo.commit({"dump.sql": V1, "old": edited(rows(1000, 1), seed)})
    clone = repo.clone(tmp_path / "clone")
    clone.gitdelta("install")
    clone.commit({"old": edited(rows(1000, 1), 2)}, env={"GITDELTA_SKIP": "1"})

    def fetch(seed):
        repo.commit({"dump.sql": edited(V1, seed)})
        clone.git("fetch", "--quiet")
        return lambda: clone.base_of("origin/main:dump.sql")

    wait_until(fetch(1))
    clone.gitdelta("daemon", "stop")
    is_stored = fetch(2)
    status = clone.status("--wait")
    assert (status["followed"], status["watched"]) == (True, False)
    assert is_stored()
    # Neither the history from before nor a commit that skipped the hooks.
    assert not any(clone.base_of(f"HEAD~{back}:old") for back in range(3))
    clone.gitdelta("uninstall")
    is_stored = fetch(3)
    assert not clone.status("--wait")["followed"]
    assert not is_stored()
    clone.fsck()


def test_a_new_ref_stands_for_the_commits_that_no_other_had(repo, tmp_path):
    repo.git("config", "--global", "core.bigFileThreshold", "20k")
    server = Repo.init(tmp_path / "server.git", "--bare")
    for seed in range(2):
        repo.commit({"old": edited(rows(1000, 1), seed)})
    repo.git("push", "--quiet", server.path, "main")
    (hook := server.path / "hooks/post-receive").write_text("gitdelta-hook post-receive\n")
    hook.chmod(0o755)
    repo.git("tag", "light")
    repo.git("checkout", "--quiet", "-b", "side")
    for seed in range(3):
        repo.commit({"dump.sql": edited(V1, seed)})
    repo.git("tag", "same")
    repo.git("tag", "-am-", "noted")
    repo.git("tag", "blob", "HEAD:old")
    assert repo.run("git", "push", "--quiet", "--tags", server.path, "side").err == ""
    repo.git("push", "--quiet", server.path, ":same")
    assert server.status("--wait")["versions_stored"] == 2
    assert not any(server.base_of(f"main~{back}:old") for back in range(2))
    server.fsck()


def test_following_lapses(home, tmp_path):
    ours = find_home()
    first = locate(str(Repo.init(tmp_path / "0").path))
    places = [first._replace(common_dir=str(tmp_path / str(n) / ".git")) for n in range(35)]
    for age, place in enumerate(places):
        os.makedirs(os.path.join(place.state_folder, "queue"))
        before = set(home.glob("follow/*.used"))
        follow(ours, place, list)
        (used,) = set(home.glob("follow/*.used")) - before
        then = time.time() - (age if age else 40 * 86400)
        os.utime(used, (then, then))
    os.rmdir(os.path.join(places[1].state_folder, "queue"))
    assert sorted(drop_lapsed(ours)) == sorted(places[n].common_dir for n in (0, 1, 34))
    assert all(read_any_watch(ours, place.common_dir) for place in places[2:34])
