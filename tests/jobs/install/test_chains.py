"""Other tools that move, wrap or call our hooks."""

import pytest

from tests.jobs.install.support import (
    add_hook,
    hook_path,
    install,
    install_format_1,
    note,
    ran,
    spy_on_python,
    uninstall,
)
from tests.support import Repo, noise

# A chain that recurses ends here, and fails the test by what it has noted.
START = "#!/bin/sh\nexport DEPTH=x$DEPTH\n[ $DEPTH != xxxxx ] || exit 0\n"
TOOLS = {
    "by its own name": ("pre-commit.old", '"$0.old" "$@"'),
    "by path": ("pre-commit.old", ".git/hooks/pre-commit.old"),
    "every file beside it": ("pre-commit.1", 'for f in "$0".*; do "$f" || exit; done'),
    "every file by path": ("pre-commit.1", "for f in .git/hooks/pre-commit.*; do $f || exit; done"),
    "a folder": ("pre-commit.d/1", 'for f in "$0".d/*; do "$f" || exit; done'),
}


def add_tool(repo, moved, call):
    hook_path(repo, moved).parent.mkdir(exist_ok=True)
    hook_path(repo, "pre-commit").rename(hook_path(repo, moved))
    add_hook(repo, "pre-commit", START + note("tool") + call + "\n")


def work_of_a_commit(repo, home):
    spy_on_python(repo, home)
    repo.write({"large": noise(20_000)})
    repo.git("add", "large")
    repo.git("commit", "-m", "-")
    repo.git("update-ref", "-d", "HEAD")
    return [line for line in ran(home) if "post-commit" not in line]


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("first", [install, install_format_1])
@pytest.mark.parametrize("earlier", [[], ["earlier"]])
def test_installing_again_over_a_tool_that_moved_our_hook_runs_each_once(
    repo, home, tool, first, earlier
):
    if earlier:
        add_hook(repo, "pre-commit", START + note("earlier"))
    first(repo)
    add_tool(repo, *TOOLS[tool])
    install(repo)
    install(repo)
    assert work_of_a_commit(repo, home) == ["tool", *earlier, "gitdelta pre-commit"]
    uninstall(repo)
    assert work_of_a_commit(repo, home) == ["tool", *earlier]


@pytest.mark.parametrize("tool", ["by its own name", "a folder"])
def test_a_moved_hook_works_where_it_is_until_uninstalled(repo, home, tool):
    add_hook(repo, "pre-commit", START + note("earlier"))
    install(repo)
    add_tool(repo, *TOOLS[tool])
    assert work_of_a_commit(repo, home) == ["tool", "earlier", "gitdelta pre-commit"]
    uninstall(repo)
    assert work_of_a_commit(repo, home) == ["tool", "earlier"]


@pytest.mark.parametrize("tool", TOOLS)
def test_a_tool_and_gitdelta_can_be_installed_in_turns(repo, home, tool):
    add_hook(repo, "pre-commit", "#!/bin/sh\n")
    for version in range(3):
        add_tool(repo, TOOLS[tool][0], f"{TOOLS[tool][1]} # version {version}")
        install(repo)
        assert work_of_a_commit(repo, home) == ["tool", "gitdelta pre-commit"]


def test_a_hook_that_a_tool_put_aside_for_good_stays_unused(repo, home):
    """As lefthook does."""
    add_hook(repo, "pre-commit", START + note("earlier"))
    install(repo)
    add_tool(repo, "pre-commit.old", "")
    assert "Restored your pre-commit hook as pre-commit.old" in repo.gitdelta("install").out
    assert work_of_a_commit(repo, home) == ["tool", "gitdelta pre-commit"]


@pytest.mark.parametrize("call", ["gitdelta hook pre-commit", "sh -c '.git/hooks/pre-commit; :'"])
def test_an_earlier_hook_that_calls_us_neither_recurses_nor_doubles_the_work(repo, home, call):
    add_hook(repo, "pre-commit", START + note("tool") + call + "\n")
    install(repo)
    assert work_of_a_commit(repo, home) == ["tool", "gitdelta pre-commit"]
    # Only the real gitdelta would have started a daemon.
    assert not home.exists()


@pytest.mark.parametrize("where", ["repo", "other"])
def test_git_run_by_an_earlier_hook_runs_its_own_hooks(repo, home, tmp_path, where):
    nested = f"unset GIT_INDEX_FILE; cd ../{where}; git add large; git commit -qm-"
    script = START + note("earlier") + f"[ $DEPTH != x ] || {{ {nested}; }}\n"
    for each in (Repo.init(tmp_path / "other"), repo):
        add_hook(each, "post-commit", script)
        install(each)
        spy_on_python(each, home)
        each.write({"large": noise(20_000)})
    repo.git("commit", "--allow-empty", "-m", "-")
    assert ran(home)[:4] == ["earlier", "gitdelta pre-commit", "earlier", "gitdelta post-commit"]
