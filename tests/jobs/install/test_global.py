import os
import shutil
import sys

import pytest

from gitdelta._jobs.compress import find_uncompressed
from gitdelta._jobs.install import HOOKS, global_job, installed_hooks, tuning
from gitdelta._jobs.install.active import is_only_global
from gitdelta._jobs.install.diagnosis import HookFault, diagnose_hooks
from gitdelta._jobs.install.global_job import Method, install_globally, uninstall_globally
from gitdelta._jobs.watchlist import read_any_watch
from gitdelta._repo.location import locate
from gitdelta._repo.marks import UNCOMPRESSED, has_mark
from gitdelta._repo.template_tuning import note_clone
from gitdelta._system.home import find_home
from gitdelta._system.installed import hook_program
from tests.jobs.install.support import add_hook, install, uninstall
from tests.support import (
    Repo,
    allow_tuning,
    edited,
    error_of,
    git_version,
    gitdelta,
    noise,
    require_git,
    rows,
    run,
    wait_until,
)

V1 = rows(3000)


@pytest.fixture
def config(home):
    allow_tuning()
    return home.parent / ".gitconfig"


def install_as(version, monkeypatch, *, tunes=True):
    """Whichever git this is, so that a template is tried under a new one too."""
    with monkeypatch.context() as patch:
        patch.setattr(global_job.config_hooks, "SINCE", (99,) if version == "old" else (0,))
        return install_globally(find_home(), tunes=tunes)


def state(repo):
    location = locate(str(repo.path))
    level = repo.git("config", "--default=", "core.looseCompression")
    return installed_hooks(location), level, [f.fault for f in diagnose_hooks(location)]


def warnings(repo, seed):
    return repo.commit({f"new-{seed}": noise(20_000, seed)}).err.count("gitdelta: warning")


def test_a_new_clone_needs_nothing_and_uninstall_ends_it(repo, config, home, tmp_path):
    repo.commit({"dump.sql": V1})
    run("git", "config", "--global", "includeIf.gitdir:~/work/.path", "work.config")
    before = config.read_bytes()
    assert "Set core.looseCompression=0 in new clones" in gitdelta("install", "--global").out
    installed = config.read_bytes()
    install_globally(find_home(), tunes=True)
    assert config.read_bytes() == installed

    clone, opted_out = repo.clone(home.parent / "clone"), repo.clone(home.parent / "out")
    for name in ("info/exclude", "description", "hooks/update.sample"):
        assert (clone.path / ".git" / name).read_text() == (repo.path / ".git" / name).read_text()
    assert state(clone) == (list(HOOKS), "0", [])
    assert state(repo) == (list(HOOKS) * (git_version() >= (2, 54)), "", [])
    assert state(Repo.init(home.parent / "bare.git", "--bare")) == (["post-receive"], "", [])
    clone.git("worktree", "add", tmp_path / "linked")
    assert state(Repo(tmp_path / "linked")) == (list(HOOKS), "0", [])
    clone.commit({"dump.sql": edited(V1, 1)})
    wait_until(lambda: clone.base_of("HEAD:dump.sql"))
    assert "install --global" in clone.gitdelta("status").out

    opted_out.gitdelta("uninstall")
    assert state(opted_out) == ([], "", [])
    install(own := repo.clone(home.parent / "own"))
    tuning.tune(locate(str(own.path)))

    gitdelta("uninstall", "--global")
    assert config.read_bytes() == before
    assert not (home / "global").exists()
    assert state(clone) == ([], "", [])
    assert read_any_watch(find_home(), str(clone.path / ".git")) is None
    location = locate(str(clone.path))
    assert not list(find_uncompressed(location, location.read_settings(), everywhere=True))
    assert state(own) == (list(HOOKS), "0", [])
    run("git", "config", "--global", "gitdelta.guardSize", "1k")
    assert [warnings(each, 1) for each in (clone, opted_out, own)] == [0, 0, 1]
    assert uninstall_globally(find_home()) is None


def test_the_users_template_and_hooks_path_are_never_overridden(config, monkeypatch, tmp_path):
    for key in ("core.hooksPath", "init.templateDir"):
        run("git", "config", "--global", key, tmp_path)
        before = config.read_bytes()
        assert install_as("old", monkeypatch)[::2] == (
            Method.NONE,
            (key, str(tmp_path), str(config)),
        )
        assert config.read_bytes() == before
    if git_version() < (2, 54):
        assert "run 'gitdelta-hook NAME'" in error_of("install", "--global")
    else:
        assert "New clones are not tuned" in gitdelta("install", "--global").out
    assert run("git", "config", "init.templateDir").out == f"{tmp_path}\n"
    run("git", "config", "--global", "--unset", "init.templateDir")
    monkeypatch.setenv("GIT_TEMPLATE_DIR", "")
    assert install_as("new", monkeypatch).obstacle.key == "GIT_TEMPLATE_DIR"
    run("git", "config", "init.templateDir", status=1)


def test_what_the_user_adds_or_sets_later_stays(config, home, monkeypatch, tmp_path):
    install_as("old", monkeypatch)
    (mine := home / "global/template/info/exclude").write_text("*.o\n")
    run("git", "config", "--global", "core.compression", "9")
    install_as("old", monkeypatch)
    assert state(Repo.init(home.parent / "new")) == (list(HOOKS), "", [])
    run("git", "config", "--global", "init.templateDir", tmp_path)
    assert uninstall_globally(find_home()).leftover == str(home / "global")
    assert [path for path in home.rglob("*") if path.is_file()] == [mine]
    assert mine.read_text() == "*.o\n"
    assert run("git", "config", "init.templateDir").out == f"{tmp_path}\n"


def test_commits_go_on_once_the_package_has_gone(config, home):
    install_globally(find_home(), tunes=True)
    for path in filter(os.path.isfile, (home / "global").rglob("*")):
        text = path.read_text().replace(hook_program(), "/gone").replace(sys.executable, "/gone")
        path.write_text(text)
    repo = Repo.init(home.parent / "new")
    repo.commit({"dump.sql": V1}, env={"PATH": os.path.dirname(shutil.which("git"))})
    assert HookFault.GLOBAL_GONE in state(repo)[2]
    # So `uninstall --global` still ends the following.
    assert is_only_global(locate(str(repo.path)))


def test_a_clone_anywhere_is_tuned_and_depends_on_no_home(config, home, monkeypatch, tmp_path):
    install_as("old", monkeypatch)
    repo = Repo.init(tmp_path / "new")
    assert str(home.parent) not in (repo.path / ".git/config").read_text()
    for setting in (["-u", "HOME"], ["HOME="], ["HOME=/nowhere/at/all"]):
        assert repo.run("env", *setting, "git", "config", "core.looseCompression").out == "0\n"
    # No hook has run in it, so it is unknown, and the next one ends the tuning.
    uninstall_globally(find_home())
    repo.commit({"small": b"x"})
    assert state(repo) == ([], "", [])
    assert has_mark(locate(str(repo.path)), UNCOMPRESSED)


def test_installing_again_changes_the_tuning_of_known_clones(config, tmp_path):
    install_globally(home := find_home(), tunes=True)
    repo = Repo.init(tmp_path / "new")
    note_clone(home, location := locate(str(repo.path)))
    repo.git("config", "--global", "--unset", "maintenance.auto")
    strategy = [tuning.STRATEGY] * (git_version() >= (2, 54))
    install_globally(home, tunes=True)
    assert tuning.tuned_settings(location) == [tuning.LOOSE_COMPRESSION, *strategy]
    repo.git("config", "--global", "core.compression", "9")
    install_globally(home, tunes=True)
    assert tuning.tuned_settings(location) == strategy
    assert has_mark(location, UNCOMPRESSED)
    repo.git("maintenance", "register")
    uninstall_globally(home)
    assert repo.git("config", "maintenance.strategy") == "incremental"


def test_an_install_in_the_xdg_file_is_found_beside_a_later_gitconfig(config, home):
    (xdg := home.parent / ".config/git/config").parent.mkdir(parents=True)
    before = config.rename(xdg).read_bytes()
    install_globally(find_home(), tunes=True)
    config.touch()
    assert uninstall_globally(find_home()).config == str(xdg)
    assert xdg.read_bytes() == before


def test_the_users_parallel_hooks_stay_parallel(repo, monkeypatch):
    require_git(2, 55)
    monkeypatch.setenv("GITDELTA_SKIP", "1")
    install_globally(find_home(), tunes=False)
    repo.git("config", "hook.jobs", "3")
    waits = "for n in $(seq 200); do [ ! -e second ] || exit 0; sleep 0.05; done; false"
    for name, command in {"first": waits, "second": "touch second"}.items():
        for key, value in {"event": "pre-push", "command": command, "parallel": "true"}.items():
            repo.git("config", f"hook.{name}.{key}", value)
    repo.git("hook", "run", "pre-push")


def test_installed_both_ways_the_guard_speaks_once(home, monkeypatch, tmp_path):
    require_git(2, 54)
    run("git", "config", "--global", "gitdelta.guardSize", "1k")
    recipe = "gitdelta-hook pre-commit"
    install_as("old", monkeypatch)
    repo = Repo.init(tmp_path / "from the template")
    install_globally(find_home(), tunes=True)
    assert not (home / "global/template").exists()
    assert [warnings(repo, seed) for seed in (1, 2)] == [1, 1]

    uninstall(repo)
    assert warnings(repo, 3) == 1
    add_hook(repo, "pre-commit", f"#!/bin/sh\n{recipe}\nexit $?\n")
    assert [warnings(repo, seed) for seed in (4, 5)] == [1, 1]
    add_hook(repo, "pre-commit", "#!/bin/sh\ngit add staged-late\n")
    install(repo)
    repo.git("worktree", "add", tmp_path / "linked")
    # A note from an earlier git that had the same process number.
    commit = 'echo "1 $$ pre-commit 1" >.git/gitdelta/call; exec git commit --allow-empty -m-'
    for each in (repo, Repo(tmp_path / "linked")):
        each.write({"staged-late": noise(20_000, len(str(each.path)))})
        assert each.run("sh", "-c", commit).err.count("gitdelta: warning") == 1

    repo.git("config", "core.hooksPath", "elsewhere")
    assert warnings(repo, 6) == 1
    config = home.parent / ".gitconfig"
    first = f'[hook "first"]\nevent = pre-commit\ncommand = {recipe} && true\n'
    config.write_text(first + config.read_text())
    assert [warnings(repo, seed) for seed in (7, 8)] == [1, 1]


def test_what_a_later_pre_commit_hook_stages_is_stored(repo):
    require_git(2, 54)
    repo.commit({"dump.sql": V1})
    install_globally(find_home(), tunes=False)
    add_hook(repo, "pre-commit", "#!/bin/sh\ngit add dump.sql\n")
    for seed, paths in enumerate([(), ("small",)]):
        repo.write({"dump.sql": edited(V1, seed), "small": b"%d" % seed})
        repo.git("add", "small")
        repo.git("commit", "-m-", *paths)
        wait_until(lambda: repo.base_of("HEAD:dump.sql"))
