import os
import pty
import subprocess

import pytest

from gitdelta._report.words import size
from tests.jobs.repack.support import commit_versions, import_history, repack, versions
from tests.support import GITDELTA, error_of, noise


def snapshot(repo):
    return {path: path.stat().st_mtime_ns for path in repo.path.rglob("*")}


def test_a_dry_run_gives_the_real_sizes_and_changes_nothing(repo):
    commit_versions(repo)
    before, untouched = repo.size(), snapshot(repo)
    forecast = repo.gitdelta("repack", "--dry-run").out
    assert snapshot(repo) == untouched
    result = repo.gitdelta("repack", "--effort=5", "--threads=2", "--memory=200m")
    assert result.out.startswith(
        f"Repacked 12 objects: {size(before)} before, {size(repo.size())} "
    )
    assert result.err == ""
    assert forecast == result.out.replace("Repacked", "Would repack")


def test_the_size_afterwards_is_right_to_the_byte(repo):
    commit_versions(repo)
    assert repack(repo).after == repo.size()


def test_progress_is_shown_on_a_terminal(repo):
    commit_versions(repo)
    screen, terminal = pty.openpty()
    try:
        environment = {**os.environ, "TERM": "xterm"}
        subprocess.run([*GITDELTA, "repack"], cwd=repo.path, stderr=terminal, env=environment)
        assert b"Verifying" in os.read(screen, 1 << 16)
    finally:
        os.close(screen)
        os.close(terminal)


@pytest.mark.parametrize(
    ("option", "words"),
    [("--memory=lots", "--memory: 'lots'"), ("--memory=10m", "give at least 97m")],
)
def test_a_bad_option_is_named(repo, option, words):
    commit_versions(repo, 1)
    assert words in error_of("repack", option, cwd=repo.path)


def test_precious_objects_are_never_deleted(repo):
    commit_versions(repo)
    repo.git("config", "core.repositoryFormatVersion", "1")
    repo.git("config", "extensions.preciousObjects", "true")
    before = repo.files()
    assert "extensions.preciousObjects" in error_of("repack", cwd=repo.path)
    assert repo.files() == before


def test_large_files_are_repacked_within_the_memory_given(repo):
    repo.git("config", "core.compression", "0")
    import_history(repo, ({"data": new} for new in versions(noise(8_000_000), 12)))
    # A child's peak starts from its parent's, so it is measured from a small parent.
    measure = (
        "import os, sys; job = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ);"
        "print(os.wait4(job, 0)[2].ru_maxrss)"
    )
    result = repo.run(GITDELTA[0], "-c", measure, *GITDELTA, "repack", "--memory=125m")
    assert int(result.out.split()[-1]) <= 125 << 10
    assert repo.size() < 8_100_000


def test_a_malformed_threshold_attribute_stops_only_the_work_that_needs_it(repo):
    commit_versions(repo)
    repo.write({".git/info/attributes": b"* gitdelta-threshold=1,5%\n"})
    assert "gitdelta-threshold attribute of" in error_of("store", "--no-daemon", cwd=repo.path)
    assert repo.records("scan", "--no-daemon", "--threshold=7")[-1]["max_edits"] == 7
    assert repo.gitdelta("repack").out.startswith("Repacked")
