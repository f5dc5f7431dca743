"""A hook that was there before ours goes on doing what it did."""

import errno
import os
import shutil

import pytest

from gitdelta._jobs.install.diagnosis import HookFault, diagnose_hooks, repair_hooks
from gitdelta._jobs.install.job import Event
from gitdelta._repo.location import locate
from tests.jobs.install.support import (
    add_hook,
    add_lines,
    hook_path,
    install,
    install_format_1,
    note,
    ran,
    snapshot,
    uninstall,
)
from tests.support import Repo

SAYS_ITS_NAME = "#!/bin/sh\n" + note("${0##*/}")
FINDS = 'for f in $(find "$0.d" -type f); do "$f"; done\n'


def events(changes):
    return {change.event for change in changes}


def add_check(repo):
    hook_path(repo, "pre-commit.d").mkdir()
    add_hook(repo, "pre-commit.d/a", "#!/bin/sh\n" + note("check"))


@pytest.mark.parametrize("way", ["", "../hooks/"])
@pytest.mark.parametrize(
    "names",
    [("post-merge", "post-rewrite"), ("post-merge", "pre-commit"), ("pre-commit", "commit-msg")],
)
def test_a_link_to_another_hook_runs_it_under_its_own_name(repo, home, names, way):
    add_hook(repo, names[0], SAYS_ITS_NAME)
    hook_path(repo, names[1]).symlink_to(way + names[0])
    before = snapshot(repo)
    for job in (install, install, uninstall):
        job(repo)
        for name in names:
            repo.run(hook_path(repo, name), stdin=b"")
        assert ran(home) == list(names)
    assert snapshot(repo) == before


def test_a_link_to_the_shim_of_another_hook_is_not_taken_for_a_shim(repo):
    install(repo)
    hook_path(repo, "post-rewrite").unlink()
    hook_path(repo, "post-rewrite").symlink_to("post-merge")
    assert Event.CHAINED in events(install(repo))
    uninstall(repo)
    assert hook_path(repo, "post-rewrite").is_symlink()


@pytest.mark.parametrize("first", [install, install_format_1])
def test_the_pre_commit_tool_installed_before_and_after_keeps_the_users_hook(repo, home, first):
    repo.commit({".pre-commit-config.yaml": b"repos: []\n"})
    add_hook(repo, "pre-commit", "#!/bin/sh\n" + note("mine"))
    repo.run("pre-commit", "install")
    before = snapshot(repo)
    first(repo)
    install(repo)
    repo.run("pre-commit", "install")
    repo.commit({})
    assert ran(home) == ["mine"]
    uninstall(repo)
    assert snapshot(repo) == before


@pytest.mark.parametrize(
    "script",
    [
        "#!/bin/sh\n" + FINDS,
        '#!/bin/sh -e\nfind "$(dirname "$0")/pre-commit.d" -type f -exec {} \\;\n',
        '#!/usr/bin/env bash\ncd "$(dirname "${BASH_SOURCE[0]}")"; $(find *.d -type f)\n',
        '#!/bin/sh\n[ -n "$BASH" ] || exec bash "$0"\n"$0.d/a"\n',
        '#!/bin/bash\nif [ "$0" = "${BASH_SOURCE[0]}" ]; then "$0.d/a"; fi\n',
    ],
)
def test_it_runs_the_checks_in_a_folder_beside_it(repo, home, script):
    add_check(repo)
    add_hook(repo, "pre-commit", script)
    install(repo)
    assert repo.commit({}).err == ""
    assert ran(home) == ["check"]


def test_install_warns_where_find_would_see_only_links(repo):
    add_check(repo)
    add_hook(repo, "pre-commit", "#!/usr/bin/env zsh\n" + FINDS)
    assert Event.SEES_LINKS in events(install(repo))
    add_hook(repo, "pre-commit", "#!/bin/sh\n" + FINDS)
    assert Event.SEES_LINKS not in events(install(repo))


@pytest.mark.parametrize("above", ["", "cd web\n", "cd web; cd ../..\n"])
def test_it_has_its_name_in_a_helper_and_after_a_change_of_folder(repo, home, above):
    repo.write({"web/helper": SAYS_ITS_NAME.encode()})
    add_hook(repo, "pre-commit", f"#!/bin/sh\n. {repo.path}/web/helper\n")
    install(repo)
    add_lines(repo, "pre-commit", above)
    assert repo.commit({}).err == ""
    assert ran(home) == ["pre-commit"]


def test_it_runs_without_the_links_and_is_missed_aloud(repo, home):
    add_hook(repo, "pre-commit", "#!/bin/sh\n" + note("earlier"))
    install(repo)
    shutil.rmtree(repo.path / ".git/hooks-gitdelta")
    assert repo.commit({}).err.count("\n") == 1
    location = locate(str(repo.path))
    assert [finding.fault for finding in diagnose_hooks(location)] == [HookFault.EARLIER_GONE]
    repair_hooks(location, 0)
    assert repo.commit({}).err == ""
    assert ran(home) == ["earlier"] * 2
    hook_path(repo, "pre-commit.before-gitdelta").unlink()
    (line,) = repo.commit({}).err.splitlines()
    assert "pre-commit.before-gitdelta is gone" in line


def test_it_can_enter_its_folder_when_the_hooks_folder_is_a_link(repo, home):
    (repo.path / ".git/hooks").rename(repo.path / "ours")
    (repo.path / ".git/hooks").symlink_to("../ours")
    add_hook(repo, "pre-commit", '#!/bin/sh\ncd "$(dirname "$0")" && ' + note("earlier"))
    install(repo)
    repo.commit({})
    assert ran(home) == ["earlier"]


def test_one_that_is_not_executable_is_not_said_to_run(repo):
    add_hook(repo, "pre-commit", "#!/bin/sh\nexit 1\n").chmod(0o644)
    assert events(install(repo)) == {Event.ADDED, Event.DISABLED}
    assert repo.commit({}).err == ""


@pytest.mark.parametrize("is_replaced", [False, True])
def test_uninstall_leaves_a_copy_of_the_shim_and_accounts_for_the_earlier_hook(repo, is_replaced):
    path = add_hook(repo, "pre-commit", SAYS_ITS_NAME)
    install(repo)
    text = path.read_text()
    copy = path.rename(hook_path(repo, "pre-commit.bak"))
    if is_replaced:
        add_hook(repo, "pre-commit", "#!/bin/sh\n")
    assert (Event.STRANDED if is_replaced else Event.RESTORED) in events(uninstall(repo))
    assert path.read_text() == ("#!/bin/sh\n" if is_replaced else SAYS_ITS_NAME)
    assert copy.read_text() == text


def test_what_a_killed_install_left_gets_no_link(repo):
    add_hook(repo, "pre-commit", SAYS_ITS_NAME)
    add_hook(repo, "pre-commit.0123abcd.tmp", "")
    install(repo)
    assert [path for path in snapshot(repo) if path.suffix == ".tmp"] == []


def test_it_finds_the_work_tree_from_its_path_when_the_git_folder_is_a_link(repo, home, tmp_path):
    (tmp_path / "store").mkdir()
    (repo.path / ".git").symlink_to((repo.path / ".git").rename(tmp_path / "store/p.git"))
    add_hook(repo, "pre-commit", '#!/bin/sh\ncd "$(dirname "$0")/../.." && ' + note("$PWD"))
    install(repo)
    repo.commit({})
    assert ran(home) == [str(repo.path)]


def test_a_link_out_of_the_folder_can_still_be_read_once(repo, home):
    repo.write({"scripts/check": b"#!/bin/sh\n" + note('$(readlink "$0")').encode()})
    (repo.path / "scripts/check").chmod(0o755)
    hook_path(repo, "pre-commit").symlink_to("../../scripts/check")
    install(repo)
    repo.commit({})
    assert ran(home) == ["../../scripts/check"]


def test_it_keeps_its_name_in_a_copy_that_followed_links(repo, home, tmp_path):
    add_hook(repo, "pre-commit", "#!/bin/sh\n" + note("${0##*/}"))
    hook_path(repo, "checks").mkdir()
    install(repo)
    copy = Repo(shutil.copytree(repo.path, tmp_path / "copy"))
    assert "until you run 'gitdelta install'" in copy.commit({}).err
    install(copy)
    assert (copy.path / ".git/hooks-gitdelta/checks").is_symlink()
    assert (copy.path / ".git/hooks-gitdelta/pre-commit").is_symlink()
    assert copy.commit({}).err == ""
    assert ran(home) == ["pre-commit"] * 2


def test_it_runs_quietly_on_a_file_system_without_links(repo, home, monkeypatch):
    def refuse(*arguments):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    add_hook(repo, "pre-commit", "#!/bin/sh\n" + note("mine"))
    monkeypatch.setattr(os, "symlink", refuse)
    install(repo)
    assert repo.commit({}).err == ""
    assert ran(home) == ["mine"]
    repo.gitdelta("doctor")


def test_one_that_has_another_shell_run_it_works_under_the_pre_commit_tool(repo, home):
    script = '#!/bin/sh\n[ -n "$BASH_VERSION" ] || exec bash "$0" "$@"\nfind . -name none\n'
    repo.commit({".pre-commit-config.yaml": b"repos: []\n"})
    add_hook(repo, "pre-commit", script + note("mine"))
    repo.run("pre-commit", "install")
    assert "find -L" in repo.gitdelta("install").out
    repo.commit({})
    assert ran(home) == ["mine"]


def test_a_bash_hook_that_would_switch_to_bash_still_finds_its_checks(repo, home):
    hook_path(repo, "pre-commit.d").mkdir()
    add_hook(repo, "pre-commit.d/check", "#!/bin/sh\n" + note("checked"))
    script = '#!/bin/bash\n[ -n "$BASH_VERSION" ] || exec bash "$0" "$@"\n'
    add_hook(repo, "pre-commit", script + 'for f in $(find "$0.d" -type f); do "$f"; done\n')
    install(repo)
    repo.commit({})
    assert ran(home) == ["checked"]
