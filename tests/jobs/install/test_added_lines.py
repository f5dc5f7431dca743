"""Lines that a user or a tool adds to an installed hook."""

import os
import shutil
from itertools import count

import pytest

from gitdelta._jobs.install import HOOKS
from tests.jobs.install.support import (
    add_hook,
    add_lines,
    hook_path,
    install,
    install_format_1,
    note,
    ran,
    snapshot,
    spy_on_python,
    uninstall,
)
from tests.support import Repo, noise

LARGE = noise(20_000)


@pytest.fixture(params=["sh", "bash"])
def use_shell(request, repo, tmp_path):
    """Gives a function that has the hooks run by this shell, under the name sh."""
    (tmp_path / "sh").symlink_to(shutil.which(request.param))

    def use():
        for path in (hook_path(repo, name) for name in HOOKS):
            path.write_text(path.read_text().replace("/bin/sh", str(tmp_path / "sh"), 1))

    return use


@pytest.mark.parametrize("earlier", [[], ["earlier"]])
def test_they_run_in_order_and_survive_install_and_uninstall(repo, home, earlier):
    if earlier:
        add_hook(repo, "pre-commit", '#!/bin/sh\n[ "${0##*/}" = pre-commit ] && ' + note("earlier"))
    install(repo)
    add_lines(repo, "pre-commit", note("above"), note("below"))
    edited = snapshot(repo)
    for job in (install, uninstall, uninstall, install):
        job(repo)
        repo.commit({})
        assert ran(home) == ["above", *earlier, "below"]
        assert ("gitdelta _hook" in hook_path(repo, "pre-commit").read_text()) == (job is install)
    assert not earlier or snapshot(repo) == edited


def test_they_run_in_a_rebase_and_when_gitdelta_is_skipped(repo, home, use_shell):
    repo.commit({"a": b"a"})
    repo.commit({"b": b"b"})
    install(repo)
    use_shell()
    for name in HOOKS:
        add_lines(repo, name, below=note(name))
    repo.git("rebase", "--quiet", "--force-rebase", "HEAD^")
    assert ran(home) == ["post-commit", "post-rewrite"]
    repo.commit({"c": LARGE}, env={"GITDELTA_SKIP": "1"})
    assert ran(home) == ["pre-commit", "post-commit"]


@pytest.mark.parametrize("earlier", [False, True])
def test_they_get_gits_arguments_and_input(repo, home, use_shell, earlier):
    record = note("$1") + 'cat >>"$HOME/ran"\n'
    amended = "a" * 40 + " " + "b" * 40
    # More than a pipe holds, with all that a shell might expand.
    many = "\n".join(f"refs/heads/ü\u2081$x`y`\\{n} END" for n in range(4000)) + "\nEND"
    calls = [
        ("pre-push", "a b", many),
        ("pre-push", "origin", ""),
        ("post-rewrite", "amend", amended),
        ("post-rewrite", "rebase", many),
    ]
    for name in ("pre-push", "post-rewrite") * earlier:
        add_hook(repo, name, "#!/bin/sh\n" + record)
    install(repo)
    use_shell()
    for name in ("pre-push", "post-rewrite"):
        add_lines(repo, name, "set -eu\n", record)
    for name, argument, text in calls:
        repo.run(hook_path(repo, name), argument, stdin=(text and text + "\n").encode())
        assert ran(home) == [argument, *text.splitlines()] * (1 + earlier)


@pytest.mark.parametrize("earlier", [(), HOOKS])
def test_nothing_of_ours_is_set_for_them_and_their_options_do_not_stop_us(
    repo, home, use_shell, earlier
):
    for name in earlier:
        add_hook(repo, name, "#!/bin/sh\n")
    install(repo)
    use_shell()
    spy_on_python(repo, home)
    state = "{{ set; env; set +o; command -v gitdelta_hook with_input || :; }} >$HOME/{}\n"
    for name in HOOKS:
        above = "set -efuC\nIFS=,\nhook=theirs\n" + state.format(f"{name}.above")
        add_lines(repo, name, above, state.format(f"{name}.below"))
    repo.commit({"large": LARGE})
    assert ran(home) == ["gitdelta pre-commit", "gitdelta post-commit"]
    repo.run(hook_path(repo, "pre-push"), stdin=b"line\n")
    assert ran(home) == ["gitdelta pre-push"]
    for path in home.parent.glob("*-commit.*"):
        path.unlink()
    repo.commit({"small": b"x"})
    assert (repo.path / ".git/gitdelta/checked").read_text() == "\n"
    for name in ("pre-commit", "post-commit", "pre-push"):
        above, below = (
            set((home.parent / f"{name}.{at}").read_text().splitlines())
            for at in ("above", "below")
        )
        assert not [line for line in above ^ below if not line.startswith(("_=", "BASH_", "PIPE"))]


def test_they_can_fail_a_commit_but_cannot_pass_one_that_was_refused(repo, home, use_shell):
    for name in ("pre-commit", "post-commit"):
        add_hook(repo, name, "#!/bin/sh\nexit ${STATUS:-0}\n")
    install(repo)
    use_shell()
    spy_on_python(repo, home)
    add_lines(repo, "pre-commit", below="exit ${MINE:-0}\n")
    add_lines(repo, "post-commit", below=note("status $?"))
    for refusal in ({"STATUS": "3"}, {"VERDICT": "86"}, {"MINE": "1"}):
        repo.commit({"large": LARGE}, env=refusal, status=1)
    repo.commit({}, "--no-verify", env={"STATUS": "3"})
    assert ran(home)[-1] == "status 3"


@pytest.mark.parametrize("command", ["install", "uninstall"])
@pytest.mark.parametrize("first", [install, install_format_1])
def test_an_edit_inside_our_part_is_kept_in_a_copy(repo, home, first, command):
    first(repo)
    path = hook_path(repo, "pre-commit")
    text = path.read_text().replace("BLOCKED=86\n", "BLOCKED=86\nmine\n") + note("below")
    path.write_text(text)
    assert "kept as edited-gitdelta.pre-commit.1" in repo.gitdelta(command).out
    assert [copy.read_text() for copy in repo.path.glob(".git/hooks/edited*")] == [text]
    assert repo.commit({}).err == ""
    assert ran(home) == ["below"]


@pytest.mark.parametrize("command", ["install", "uninstall"])
def test_lines_after_a_hook_of_format_1_start_to_run_and_it_says_so(repo, home, command):
    add_hook(repo, "pre-commit", "#!/bin/sh\n" + note("earlier"))
    install_format_1(repo)
    add_lines(repo, "pre-commit", note("above"), note("below"))
    assert repo.status()["hooks"] == list(HOOKS)
    repo.commit({})
    assert ran(home) == ["above", "earlier"]
    assert repo.gitdelta(command).out.count("of pre-commit never ran; now they do") == 1
    repo.commit({})
    assert ran(home) == ["above", "earlier", "below"]
    assert not any(b"format 1" in os.fsencode(content) for content, _ in snapshot(repo).values())


@pytest.mark.parametrize("upgrade", [False, True])
def test_untouched_hooks_of_format_1_go_without_a_trace(repo, upgrade):
    add_hook(repo, "pre-push", "#!/bin/sh\n")
    before = snapshot(repo)
    install_format_1(repo)
    if upgrade:
        assert "Upgraded 6 hooks" in repo.gitdelta("install").out
    uninstall(repo)
    assert snapshot(repo) == before


@pytest.mark.parametrize("around", [("if true; then\n", "fi\n"), ("true ||\n", "")])
def test_lines_that_govern_our_part_are_still_a_script_without_it(repo, around):
    install(repo)
    add_lines(repo, "pre-commit", *around)
    uninstall(repo)
    assert repo.commit({}).err == ""


@pytest.mark.parametrize("job", [install, uninstall])
@pytest.mark.parametrize("mishap", ["CRLF", "no final newline"])
def test_they_run_again_after_an_editor_has_changed_the_line_ends(repo, home, mishap, job):
    install(repo)
    path = hook_path(repo, "pre-commit")
    if mishap == "CRLF":
        path.write_text(path.read_text() + note("below"), newline="\r\n")
    else:
        path.write_text(path.read_text().rstrip() + note("below"))
    job(repo)
    assert repo.commit({}).err == ""
    assert ran(home) == ["below"]


def was_killed(job, repo, step):
    """Runs the job in a child, which dies before its Nth change to the folder."""
    if pid := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        assert status in (0, 9)
        return status == 9
    steps = count(1)

    def fatal(real):
        return lambda *args: os._exit(9) if next(steps) == step else real(*args)

    try:
        for name in ("rename", "replace", "unlink"):
            setattr(os, name, fatal(getattr(os, name)))
        job(repo)
        os._exit(0)
    finally:
        os._exit(1)


@pytest.mark.parametrize("job", [install, uninstall])
@pytest.mark.parametrize("moved", [False, True])
def test_a_kill_at_any_step_loses_no_line(repo, home, tmp_path, job, moved):
    add_hook(repo, "pre-commit", "#!/bin/sh\n" + note("earlier"))
    install_format_1(repo)
    add_lines(repo, "pre-commit", note("above"), "# below\n")
    path = hook_path(repo, "pre-commit")
    path.write_text(path.read_text().replace("BLOCKED=86\n", "BLOCKED=86\n# inside\n"))
    if moved:
        path.rename(hook_path(repo, "pre-commit.old"))
        add_hook(repo, "pre-commit", "#!/bin/sh\n.git/hooks/pre-commit.old\n")
    for step in count(1):
        copy = Repo(shutil.copytree(repo.path, tmp_path / str(step)))
        killed = was_killed(job, copy, step)
        for _ in ("as it was left", "once finished"):
            copy.run(".git/hooks/pre-commit")
            assert ran(home) == ["above", "earlier"]
            everything = b"".join(os.fsencode(content) for content, _ in snapshot(copy).values())
            assert b"# inside\n" in everything
            assert b"# below\n" in everything
            job(copy)
        assert not list(copy.path.glob(".git/hooks/*.tmp"))
        if not killed:
            break
    assert step > 6
