"""The hooks make nothing where it does not belong, and nothing that the owner cannot use."""

import os
import shutil

import pytest

from gitdelta._jobs.install import HOOKS, job
from gitdelta._repo.location import locate
from gitdelta._system.errors import StorageError
from tests.jobs.install.support import add_hook, add_lines, install, spy_on_python, uninstall
from tests.support import noise

OWNER = 65534
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")


def give_away(repo):
    repo.git("config", "--global", "safe.directory", repo.path)
    repo.run("chown", "-R", f"{OWNER}:{OWNER}", ".")


def roots(repo, pattern):
    paths = list(repo.path.glob(pattern))
    assert paths
    return [path for path in paths if path.lstat().st_uid != OWNER]


@as_root
@pytest.mark.parametrize("has_state", [False, True])
def test_a_commit_by_root_leaves_the_queue_to_the_owner(repo, home, has_state):
    install(repo)
    spy_on_python(repo, home)
    shutil.rmtree(repo.path / ".git/gitdelta" / ("queue" if has_state else ""))
    give_away(repo)
    repo.commit({"large": noise(20_000)})
    assert len(list(repo.path.glob(".git/gitdelta/queue/*"))) == 1
    assert roots(repo, ".git/gitdelta") + roots(repo, ".git/gitdelta/*") == []


@as_root
def test_what_root_installs_and_uninstalls_is_the_owners(repo):
    add_hook(repo, "pre-commit", '#!/bin/sh\necho "$0"\n')
    give_away(repo)
    install(repo)
    assert roots(repo, ".git/**/*") == []
    add_lines(repo, "pre-commit", below="true\n")
    uninstall(repo)
    assert roots(repo, ".git/**/*") == []


def test_a_repository_that_goes_while_a_hook_runs_is_not_made_again(repo, home, tmp_path):
    install(repo)
    spy_on_python(repo, home)
    repo.commit({"large": noise(20_000)})
    # It goes at the last moment: once git has told the hook where the queue is.
    git = tmp_path / "git"
    git.write_text(
        f'#!/bin/sh\n{shutil.which("git")} "$@" || exit\n'
        '[ "$2" != --git-common-dir ] || mv "$GIT_DIR" ../moved\n'
    )
    git.chmod(0o755)
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "GIT_DIR": str(repo.path / ".git")}
    assert repo.run(".git/hooks/post-commit", env=env).err == ""
    assert not (repo.path / ".git").exists()


def test_install_does_not_make_a_deleted_repository_again(repo):
    location = locate(str(repo.path))
    folder = location.hooks_folder()
    shutil.rmtree(repo.path)
    with pytest.raises(StorageError):
        job.install(location, folder, 0, HOOKS)
    assert not repo.path.exists()
