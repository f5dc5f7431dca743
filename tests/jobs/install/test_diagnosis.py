import pytest

from gitdelta._jobs.install import HOOKS
from gitdelta._jobs.install.diagnosis import HookFault, diagnose_hooks, repair_hooks
from gitdelta._repo.location import locate
from tests.jobs.install.support import (
    add_hook,
    add_lines,
    hook_path,
    install,
    install_format_1,
    snapshot,
    uninstall,
    use_python,
)
from tests.support import error_of


def found(repo):
    return [(f.fault, f.hook, f.is_repairable) for f in diagnose_hooks(locate(str(repo.path)))]


def repair(repo):
    repair_hooks(locate(str(repo.path)), 0)


def change(path, old, new):
    path.write_text(path.read_text().replace(old, new, 1))


DAMAGE = {
    HookFault.NOT_EXECUTABLE: (True, lambda path: path.chmod(0o644)),
    HookFault.CUT_SHORT: (True, lambda path: path.write_text(path.read_text()[:900])),
    HookFault.MISSING: (True, lambda path: path.unlink()),
    HookFault.INTERPRETER_GONE: (True, lambda path: change(path, "python=/", "python=/gone/")),
    HookFault.EDITED: (False, lambda path: change(path, "BLOCKED=86", "BLOCKED=87")),
    HookFault.NEWER_FORMAT: (False, lambda path: change(path, "format 2", "format 3")),
    HookFault.OVERWRITTEN: (False, lambda path: path.write_text("#!/bin/sh\n")),
}


def test_no_hooks_sound_hooks_and_added_lines_are_no_fault(repo):
    add_hook(repo, "pre-commit", '#!/bin/sh\necho "$0"\n')
    assert found(repo) == []
    install(repo)
    add_lines(repo, "pre-commit", "true\n", "true\n")
    assert found(repo) == []
    hook_path(repo, "post-merge").rename(hook_path(repo, "post-merge.old"))
    add_hook(repo, "post-merge", '#!/bin/sh\n"$0.old"\n')
    assert found(repo) == []
    uninstall(repo)
    assert found(repo) == []


@pytest.mark.parametrize("fault", DAMAGE)
def test_damage_is_named_and_mended_unless_it_is_someones_work(repo, fault):
    install(repo)
    repairable, damage = DAMAGE[fault]
    damage(hook_path(repo, "post-merge"))
    assert found(repo) == [(fault, "post-merge", repairable)]
    before = snapshot(repo)
    repair(repo)
    assert found(repo) == [] if repairable else snapshot(repo) == before


@pytest.mark.parametrize("first", [install, install_format_1])
def test_lines_in_place_of_our_last_one_are_not_repaired_away(repo, first):
    first(repo)
    path = hook_path(repo, "pre-commit")
    path.write_text(text := path.read_text().rsplit("\n", 2)[0] + "\nexit 1\n")
    assert (HookFault.EDITED, "pre-commit", False) in found(repo)
    repair(repo)
    assert path.read_text() == text


def test_a_newer_format_is_left_alone(repo):
    install(repo)
    change(hook_path(repo, "pre-push"), "format 2", "format 3")
    before = snapshot(repo)
    for command in ("install", "uninstall"):
        assert "newer gitdelta" in error_of(command, cwd=repo.path)
    assert snapshot(repo) == before


def test_format_1_is_upgraded_except_where_lines_would_start_to_run(repo):
    install_format_1(repo)
    add_lines(repo, "pre-push", below="exit 1\n")
    dead = (HookFault.DEAD_LINES, "pre-push", False)
    assert found(repo) == [*((HookFault.OLD_FORMAT, hook, True) for hook in HOOKS[:-1]), dead]
    repair(repo)
    assert found(repo) == [dead]


@pytest.mark.parametrize("script", ["true", 'echo "$0"'])
def test_an_earlier_hook_that_is_gone_or_stranded(repo, script):
    for name in ("pre-commit", "pre-push"):
        add_hook(repo, name, f"#!/bin/sh\n{script}\n")
    install(repo)
    hook_path(repo, "pre-commit.before-gitdelta").unlink()
    add_hook(repo, "pre-push", "#!/bin/sh\n")
    rest = [(f, "pre-push", False) for f in (HookFault.OVERWRITTEN, HookFault.EARLIER_STRANDED)]
    assert found(repo) == [(HookFault.EARLIER_GONE, "pre-commit", True), *rest]
    repair(repo)
    assert found(repo) == rest


def test_leftovers_are_removed_without_installing(repo):
    add_hook(repo, "pre-commit.mine.tmp", "")
    before = snapshot(repo)
    add_hook(repo, "pre-commit.0123abcd.tmp", "")
    (repo.path / ".git/hooks-gitdelta").mkdir()
    (repo.path / ".git/hooks-gitdelta/pre-commit").symlink_to("nowhere")
    assert found(repo) == [(HookFault.LEFTOVER, None, True)] * 2
    repair(repo)
    assert snapshot(repo) == before


def test_hooks_that_git_ignores_and_a_shared_folder_are_only_reported(repo, tmp_path):
    install(repo)
    use_python(repo, "/gone")
    repo.git("config", "core.hooksPath", tmp_path / "new/shared")
    assert found(repo) == [(HookFault.IGNORED, hook, False) for hook in HOOKS]
    install(repo)
    (tmp_path / "new/shared/pre-push").chmod(0o644)
    assert found(repo) == [(HookFault.NOT_EXECUTABLE, "pre-push", False)]
