import re
import shutil
from pathlib import Path

import pytest
import yaml

from gitdelta._jobs.install import HOOKS, installed_hooks
from gitdelta._repo.location import locate
from tests import faults
from tests.jobs.install.support import RECORDER, add_hook, ran, snapshot
from tests.mishaps import with_fault
from tests.support import Repo, edited, error_of, rows, wait_until

V1 = rows(3000)


def test_install_says_what_it_did_is_repeatable_and_uninstall_restores_every_byte(repo):
    repo.commit({"dump.sql": V1, "small": b"x", "raw": V1[1:], ".gitattributes": b"raw -delta\n"})
    add_hook(repo, "pre-commit", "#!/bin/sh\r\n\xe9")
    add_hook(repo, "post-merge", "#!/bin/sh\nexit 1\n").chmod(0o644)
    (repo.path / ".git/hooks/pre-push").symlink_to("../../dangling")
    before = snapshot(repo)

    output = repo.gitdelta("install").out
    assert "Installed 6 hooks" in output
    assert "Your pre-commit hook still runs first" in output
    assert re.search(r"\(gitdelta.minSize\):\n +\d+ KiB  dump.sql\n$", output)
    assert repo.status()["hooks"] == list(HOOKS)
    installed = snapshot(repo)
    assert "Already installed" in repo.gitdelta("install").out
    assert snapshot(repo) == installed

    assert "Restored your pre-commit hook" in repo.gitdelta("uninstall").out
    assert snapshot(repo) == before
    assert "No hooks were installed" in repo.gitdelta("uninstall").out


def test_an_install_killed_at_any_step_keeps_the_earlier_hook_running_once(repo, home):
    add_hook(repo, "pre-commit", RECORDER.format(name="mine"))
    for step in range(1, 6):
        repo.run(*with_fault("kill", step, ["install"]), status=None)
        repo.commit({})
        assert len(ran(home)) == 1
    repo.run(*with_fault("kill", 1000, ["install"]), status=faults.NO_FAULT)
    repo.gitdelta("uninstall")
    assert (repo.path / ".git/hooks/pre-commit").read_text() == RECORDER.format(name="mine")
    assert not list(repo.path.glob(".git/hooks/*.tmp"))


def test_earlier_hooks_keep_their_arguments_stdin_and_exit_status(repo, home, tmp_path):
    remote = Repo.init(tmp_path / "remote.git", "--bare")
    for name in ("pre-commit", "post-rewrite", "pre-push"):
        add_hook(repo, name, RECORDER.format(name=name))
    repo.gitdelta("install")
    repo.commit({"dump.sql": V1})
    first = repo.oid("HEAD")
    repo.commit({"dump.sql": edited(V1, 1)}, "--amend", env={"GITDELTA_SKIP": "1"})
    head = repo.oid("HEAD")
    repo.git("push", remote.path, "main", env={"STATUS": "3"}, status=1)
    repo.commit({"dump.sql": edited(V1, 2)}, env={"STATUS": "3"}, status=1)
    assert ran(home) == [
        "pre-commit  <>",
        "pre-commit  <>",
        f"post-rewrite amend <{first} {head}>",
        f"pre-push {remote.path} {remote.path} <refs/heads/main {head} refs/heads/main {'0' * 40}>",
        "pre-commit  <>",
    ]
    assert repo.run(".git/hooks/pre-push", env={"STATUS": "3"}, status=None).returncode == 3


def test_a_hook_that_goes_by_its_own_name_and_folder_still_works(repo, home):
    add_hook(repo, "helper.sh", 'echo "$(basename "$0")" >>"$HOME/ran"\n')
    add_hook(repo, "pre-commit", '#!/bin/sh\n. "$(dirname "$0")/helper.sh"\n')
    repo.write({"dispatch": b'#!/bin/sh\necho "${0##*/}" >>"$HOME/ran"\n'})
    (repo.path / "dispatch").chmod(0o755)
    (repo.path / ".git/hooks/post-commit").symlink_to("../../dispatch")
    before = snapshot(repo)
    repo.gitdelta("install")
    repo.commit({})
    assert ran(home) == ["pre-commit", "post-commit"]
    repo.gitdelta("uninstall")
    assert snapshot(repo) == before


def test_a_hook_that_overwrote_ours_is_kept_and_so_is_the_one_before(repo, home):
    add_hook(repo, "pre-commit", RECORDER.format(name="first"))
    repo.gitdelta("install")
    add_hook(repo, "pre-commit", RECORDER.format(name="second"))
    assert "pre-commit" not in repo.status()["hooks"]
    assert "pre-commit.before-gitdelta.1" in repo.gitdelta("install").out
    repo.commit({})
    assert ran(home) == ["second  <>"]


@pytest.mark.parametrize("kind", ["tracked", "shared", "linked"])
def test_a_shared_or_tracked_hooks_folder_changes_only_when_forced(repo, tmp_path, kind):
    folder = tmp_path / "everyone" if kind == "shared" else repo.path / ".githooks"
    folder.mkdir()
    if kind == "linked":
        shutil.rmtree(repo.path / ".git/hooks")
        (repo.path / ".git/hooks").symlink_to("../.githooks")
    else:
        repo.git("config", "core.hooksPath", ".githooks" if kind == "tracked" else folder)
    assert "--force" in error_of("install", cwd=repo.path)
    assert not list(folder.iterdir())
    repo.gitdelta("install", "--force")
    repo.git("config", "gitdelta.async", "false")
    repo.commit({"dump.sql": V1})
    assert "delta of" in repo.commit({"dump.sql": edited(V1, 1)}).err
    assert "--force" in error_of("uninstall", cwd=repo.path)
    repo.gitdelta("uninstall", "--force")
    assert not list(folder.iterdir())


def test_a_hook_manager_can_call_gitdelta_hook(repo):
    for name in HOOKS:
        add_hook(repo, name, f'#!/bin/sh\ngitdelta hook {name} "$@"\n')
    repo.commit({"dump.sql": V1})
    assert repo.status()["hooks"] == list(HOOKS)
    repo.commit({"dump.sql": edited(V1, 1)})
    wait_until(lambda: repo.base_of("HEAD:dump.sql"))
    repo.git("config", "gitdelta.guard", "block")
    repo.git("config", "gitdelta.guardSize", "1k")
    repo.commit({"dump.sql": V1[::-1]}, status=1)


def test_the_pre_commit_tool_runs_the_shipped_hooks(repo):
    """With the installed gitdelta in place of the one that the tool would build."""
    shipped = Path(__file__).parents[3] / ".pre-commit-hooks.yaml"
    repo.run("pre-commit", "validate-manifest", shipped)
    hooks = [{**hook, "language": "system"} for hook in yaml.safe_load(shipped.read_text())]
    config = yaml.safe_dump({"repos": [{"repo": "local", "hooks": hooks}]})
    repo.commit({".pre-commit-config.yaml": config.encode(), "dump.sql": V1})
    repo.run("pre-commit", "install", "-t", "pre-commit", "-t", "post-commit")
    repo.git("config", "gitdelta.async", "false")
    assert "dump.sql: delta of" in repo.commit({"dump.sql": edited(V1, 1)}).err
    wait_until(lambda: repo.base_of("HEAD:dump.sql"))
    repo.write({".pre-commit-config.yaml": b"hooks:\n- id: gitdelta-post-commit\n"})
    assert installed_hooks(locate(str(repo.path))) == ["post-commit"]


def test_lefthooks_config_counts_for_the_hooks_that_run_it(repo):
    line = "{0}: {{commands: {{gitdelta: {{run: gitdelta-hook {0}}}}}}}\n".format
    text = line("pre-commit") + line("post-commit") + "# " + line("pre-push")
    repo.write({"lefthook.yml": text.encode()})
    for name in ("pre-commit", "post-merge", "pre-push"):
        add_hook(repo, name, f'#!/bin/sh\ncall_lefthook run "{name}" "$@"\n')
    assert installed_hooks(locate(str(repo.path))) == ["pre-commit"]


def test_the_pre_commit_tool_can_be_installed_again_over_our_hook(repo):
    repo.commit({".pre-commit-config.yaml": b"repos: []\n", "dump.sql": V1})
    repo.run("pre-commit", "install")
    before = snapshot(repo)
    repo.gitdelta("install")
    repo.run("pre-commit", "install")
    repo.git("config", "gitdelta.async", "false")
    assert repo.commit({"dump.sql": edited(V1, 1)}).err.count("delta of") == 1
    assert "pre-commit" in repo.status()["hooks"]
    repo.gitdelta("uninstall")
    assert snapshot(repo) == before
