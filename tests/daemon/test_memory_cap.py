"""Under `ulimit -v`, a command works, or says that memory is short and leaves no process."""

import sys

import pytest

from tests.support import GITDELTA, edited, import_history, noise, processes_with, run, wait_until


def capped(repo, mebibytes, *arguments, **options):
    script = f'ulimit -v {mebibytes << 10}; exec "$@"'
    return repo.run("sh", "-c", script, "sh", *GITDELTA, *arguments, **options)


@pytest.fixture
def history(repo):
    import_history(repo, [{"f": edited(noise(2_000_000), seed)} for seed in range(3)])
    return repo


@pytest.mark.parametrize(
    ("mebibytes", "command", "advice"),
    [
        (150, "daemon run", "--no-daemon"),
        (150, "daemon start", "--no-daemon"),
        (150, "store", "--no-daemon"),
        (70, "store", "--no-daemon"),
        (40, "store", "raise that limit"),
        (90, "store --no-daemon", "raise that limit"),
        (90, "repack", "--memory and --threads"),
    ],
)
def test_too_low_a_cap_is_named_in_one_line(repo, home, mebibytes, command, advice):
    (line,) = capped(repo, mebibytes, *command.split(), status=2).err.splitlines()
    assert f"short of memory under 'ulimit -v' ({mebibytes} MiB)" in line
    assert advice in line
    wait_until(lambda: not processes_with(f"GITDELTA_HOME={home}"))


def test_the_daemon_fits_itself_to_a_cap(history, home):
    capped(history, 300, "store", "--all")
    assert history.base_of("HEAD:f")
    assert len(history.records("scan")) == 3
    assert "Stopped" in history.gitdelta("daemon", "stop").out
    wait_until(lambda: not processes_with(f"GITDELTA_HOME={home}"))


def test_repack_fits_itself_to_a_cap_whatever_the_threads(history):
    assert "Repacked" in capped(history, 250, "repack", "--threads=64").out
    history.fsck()


def test_a_job_that_outgrows_the_cap_says_so_and_changes_nothing(repo):
    repo.git("config", "core.compression", "1")
    for last in (b"a", b"b"):
        repo.commit({"f": bytes(70_000_000) + last})
    before = repo.files()
    for mebibytes, command, advice in [
        (170, "repack --memory=2g", "--memory and --threads"),
        (170, "store --no-daemon", "raise that limit"),
        (240, "store", "--no-daemon"),
    ]:
        said = capped(repo, mebibytes, *command.split(), status=2).err
        assert "short of memory" in said
        assert advice in said
    assert repo.files().items() >= before.items()
    assert repo.gitdelta("status").out.count("pid") == 1


def test_a_thread_that_cannot_start_counts_as_a_lack_of_memory():
    program = """
import resource, threading
from gitdelta._system.address_space import is_exhausted
resource.setrlimit(resource.RLIMIT_AS, (200 << 20, 200 << 20))
threading.stack_size(400 << 20)
try:
    threading.Thread(target=print).start()
except RuntimeError as error:
    print(is_exhausted(error), is_exhausted(RuntimeError("other")))
"""
    assert run(sys.executable, "-P", "-c", program).out == "True False\n"
