import shutil

import pytest

from gitdelta._jobs.install.diagnosis import HookFault, diagnose_hooks
from gitdelta._jobs.install.lfs import misses_uploads
from gitdelta._repo.location import locate
from tests.jobs.install.support import (
    add_hook,
    add_lines,
    install,
    install_format_1,
    note,
    ran,
    uninstall,
)
from tests.support import Repo, edited, rows

pytestmark = pytest.mark.skipif(not shutil.which("git-lfs"), reason="needs git-lfs")
V1 = rows(3000)


@pytest.fixture
def remote(repo, tmp_path):
    remote = Repo.init(tmp_path / "remote.git", "--bare")
    repo.git("remote", "add", "origin", f"file://{remote.path}")
    return remote


def assert_uploads_once(repo, remote):
    repo.git("lfs", "track", "*.bin")
    repo.commit({"large.bin": V1})
    trace = repo.run("git", "push", "origin", "main", env={"GIT_TRACE": "1"}).err
    assert trace.count("run_command: git-lfs pre-push") == 1
    assert [path.read_bytes() for path in remote.path.glob("lfs/objects/*/*/*")] == [V1]
    assert diagnose_hooks(locate(str(repo.path))) == []


def test_installed_first_it_still_uploads_and_its_pointers_are_left_alone(repo, remote):
    repo.git("lfs", "install", "--local")
    install(repo)
    assert_uploads_once(repo, remote)
    for seed in range(2):
        repo.commit({"large.bin": edited(V1, seed), "dump.sql": edited(V1, seed)})
    repo.git("push", "--quiet", "origin", "main")
    assert [r["reason"] for r in repo.records("check", "HEAD")] == ["within-threshold", "excluded"]
    assert repo.base_of("HEAD:dump.sql")


@pytest.mark.parametrize("then", ["nothing", "storage", "paste", "force", "the command"])
def test_installed_second_it_uploads_whichever_advice_is_taken(repo, remote, then):
    install(repo)
    refusal = repo.run("git", "lfs", "install", status=2)
    (command,) = (
        line for line in (refusal.out + refusal.err).splitlines() if "lfs install" in line
    )
    if then == "storage":
        repo.git("config", "lfs.storage", "elsewhere")
    elif then == "paste":
        steps = repo.git("lfs", "update", "--manual").split("Add the following")
        add_lines(repo, "pre-push", below=steps[1].partition("\n")[2])
    elif then == "force":
        repo.git("lfs", "update", "--force")
        install(repo)
    elif then == "the command":
        repo.run("sh", "-c", command.lstrip("\t #"))
        assert (repo.path / ".git/hooks/post-checkout").exists()
    assert_uploads_once(repo, remote)


def test_it_shares_gits_input_with_an_earlier_hook_and_added_lines(repo, remote, home):
    add_hook(repo, "pre-push", "#!/bin/sh\n" + note("$(wc -l)"))
    install(repo)
    add_lines(repo, "pre-push", below=note("$(wc -l)"))
    repo.git("lfs", "install", "--skip-repo")
    assert_uploads_once(repo, remote)
    assert ran(home) == ["1", "1"]


def test_a_failed_upload_stops_the_push_until_lfs_is_uninstalled(repo, remote):
    install(repo)
    repo.git("lfs", "install", "--skip-repo")
    repo.git("lfs", "track", "*.bin")
    repo.commit({"large.bin": V1})
    next(repo.path.glob(".git/lfs/objects/*/*/*")).unlink()
    repo.git("config", "lfs.allowIncompletePush", "false")
    (repo.path / "large.bin").unlink()
    repo.git("push", "origin", "main", env={"GITDELTA_SKIP": "1"}, status=1)
    repo.git("lfs", "uninstall")
    repo.git("push", "origin", "main")


@pytest.mark.parametrize(
    "line",
    [
        'true || echo "git lfs pre-push needs git-lfs"',
        ": 'run; git lfs pre-push $@' # or; git lfs pre-push \"$@\"",
        '[ -n "$1" ] && exec git lfs pre-push "$@"',
    ],
)
def test_a_mention_of_it_is_not_taken_for_a_call(repo, remote, line):
    add_hook(repo, "pre-push", f"#!/bin/sh\n{line}\n")
    install(repo)
    repo.git("lfs", "install", "--skip-repo")
    assert_uploads_once(repo, remote)
    uninstall(repo)
    location = locate(str(repo.path))
    assert misses_uploads(location, location.hooks_folder()) == ("exec" not in line)


@pytest.mark.parametrize("has_lines", [False, True])
def test_after_uninstall_a_push_uploads_or_it_says_what_to_add(repo, remote, has_lines):
    install(repo)
    add_lines(repo, "pre-push", below="true\n" * has_lines)
    repo.git("lfs", "install", "--skip-repo")
    repo.git("lfs", "track", "*.bin")
    repo.commit({"large.bin": V1})
    output = repo.gitdelta("uninstall").out
    assert ("will not upload" in output) == has_lines
    if has_lines:
        add_lines(repo, "pre-push", below=output.partition("this line:\n")[2].splitlines()[0])
    repo.git("push", "origin", "main")
    assert [path.read_bytes() for path in remote.path.glob("lfs/objects/*/*/*")] == [V1]


def test_a_push_that_would_not_upload_is_diagnosed(repo):
    def faults():
        return {finding.fault for finding in diagnose_hooks(locate(str(repo.path)))}

    install_format_1(repo)
    repo.git("lfs", "install", "--skip-repo")
    repo.git("lfs", "track", "*.bin")
    repo.commit({"large.bin": V1})
    assert HookFault.LFS_NOT_RUN in faults()
    install(repo)
    assert faults() == set()
    add_hook(repo, "pre-push", "#!/bin/sh\n")
    assert faults() == {HookFault.OVERWRITTEN, HookFault.LFS_NOT_RUN}
    uninstall(repo)
    assert faults() == set()


def test_after_uninstall_under_the_pre_commit_tool_a_push_still_uploads(repo, remote):
    repo.commit({".pre-commit-config.yaml": b"repos: []\n"})
    repo.run("pre-commit", "install", "-t", "pre-push")
    install(repo)
    repo.git("lfs", "install", "--skip-repo")
    repo.git("lfs", "track", "*.bin")
    repo.commit({"large.bin": V1})
    assert "pushes still upload" in repo.gitdelta("uninstall").out
    repo.git("push", "origin", "main")
    assert [path.read_bytes() for path in remote.path.glob("lfs/objects/*/*/*")] == [V1]
