import os
import shutil
import stat
from pathlib import Path

import pytest

from gitdelta._jobs.install import HOOKS, installed_hooks
from gitdelta._jobs.install.diagnosis import HookFault, diagnose_hooks, repair_hooks
from gitdelta._jobs.install.job import Event
from gitdelta._repo.location import locate
from tests.jobs.install.support import RECORDER, install, ran
from tests.support import Repo, allow_tuning, edited, rows, run, wait_until

V1 = rows(3000)


def test_a_bare_repository_stores_pushes_and_keeps_its_own_hook(repo, home, tmp_path):
    server = Repo.init(tmp_path / "server.git", "--bare", "--shared=group")
    hook, config = server.path / "hooks/post-receive", server.path / "config"
    hook.write_text(RECORDER.format(name="mine"))
    hook.chmod(0o775)
    before = sorted(server.path.glob("hooks*/*")), hook.read_text(), config.read_text()
    allow_tuning()
    output = server.run("sh", "-c", "umask 077; gitdelta install").out
    assert "Installed 1 hook in" in output
    assert "Set core.looseCompression=0" in output
    for path in (hook, server.path / "hooks-gitdelta", server.path / "gitdelta/queue"):
        assert path.stat().st_mode & stat.S_IRWXG == stat.S_IRWXG

    repo.commit({"dump.sql": V1})
    repo.commit({"dump.sql": edited(V1, 1)})
    assert repo.run("git", "push", "--quiet", server.path, "main").err == ""
    assert ran(home) == [f"mine  <{'0' * 40} {repo.oid('HEAD')} refs/heads/main>"]
    wait_until(lambda: server.base_of("main:dump.sql") or server.base_of("main~:dump.sql"))
    assert server.status("--wait")["hooks"] == ["post-receive"]

    location = locate(str(server.path))
    assert diagnose_hooks(location) == []
    hook.chmod(0o644)
    assert [finding.fault for finding in diagnose_hooks(location)] == [HookFault.NOT_EXECUTABLE]
    repair_hooks(location, 0)
    assert os.access(hook, os.X_OK)
    server.gitdelta("uninstall")
    assert (sorted(server.path.glob("hooks*/*")), hook.read_text(), config.read_text()) == before


def test_a_tuned_bare_repository_that_lost_its_only_hook_is_repaired(home, tmp_path):
    allow_tuning()
    server = Repo.init(tmp_path / "server.git", "--bare")
    server.gitdelta("install")
    (server.path / "hooks/post-receive").unlink()
    location = locate(str(server.path))
    assert [finding.fault for finding in diagnose_hooks(location)] == [HookFault.MISSING]
    repair_hooks(location, 0)
    assert diagnose_hooks(location) == []


def test_a_work_tree_that_takes_pushes_gets_the_receive_hook(repo):
    assert [change.hook for change in install(repo)] == list(HOOKS)
    repo.git("config", "receive.denyCurrentBranch", "updateInstead")
    assert [change.hook for change in install(repo)] == ["post-receive"]


@pytest.mark.skipif(not shutil.which("gitolite"), reason="needs gitolite")
def test_gitolite_runs_the_hook_that_it_is_given_and_install_warns_of_its_own(repo, home):
    user = home.parent
    run("gitolite", "setup", "-a", "admin", env={"USER": "git"})
    (hook := user / ".gitolite/hooks/common/post-receive").write_text(
        "#!/bin/sh\nexec gitdelta-hook post-receive\n"
    )
    hook.chmod(0o755)
    run("gitolite", "setup", "--hooks-only")
    shell = Path(run("gitolite", "query-rc", "GL_BINDIR").out.strip()) / "gitolite-shell"
    receive = (
        f"SSH_CONNECTION=local SSH_ORIGINAL_COMMAND=\"git-receive-pack 'testing'\" {shell} admin"
    )
    server = Repo(user / "repositories/testing.git")
    for content in (V1, edited(V1, 1)):
        repo.commit({"dump.sql": content})
        repo.git("push", f"--receive-pack={receive} #", server.path, "main")
    wait_until(lambda: server.base_of("main:dump.sql") or server.base_of("main~:dump.sql"))
    assert installed_hooks(locate(str(server.path))) == ["post-receive"]
    assert Event.GITOLITES in [change.event for change in install(server)]
