import itertools
import os
import shutil
import signal
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from tests.faults import NO_FAULT
from tests.forks import SERVER
from tests.mishaps import STORE, copy_of
from tests.support import Repo, end_processes

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# A shell's background job ignores this, and so would the commands that the tests interrupt.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

CONFIG = """
[user]
    name = gitdelta tests
    email = tests@example.invalid
[core]
    # Git's default. Set, it keeps `install` from tuning, after which each commit wakes the daemon.
    looseCompression = 1
[init]
    defaultBranch = main
[gc]
    auto = 0
[maintenance]
    auto = false
[protocol "file"]
    allow = always
"""


@pytest.fixture
def home(monkeypatch):
    """A private GITDELTA_HOME and git config. Whatever starts under them is ended afterwards."""
    folder = Path(tempfile.mkdtemp(prefix="gitdelta-test-")).resolve()
    for name in list(os.environ):
        if name.startswith(("GIT_", "GITDELTA_", "XDG_")) or name in ("COLUMNS", "NO_COLOR"):
            monkeypatch.delenv(name)
    for name in SERVER.strays():
        monkeypatch.delenv(name)
    (folder / ".gitconfig").write_text(CONFIG)
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")
    monkeypatch.setenv("GIT_EDITOR", "true")
    monkeypatch.setenv("GITDELTA_HOME", str(folder / "home"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    yield folder / "home"
    end_processes(f"HOME={folder}")
    shutil.rmtree(folder)


@pytest.fixture
def repo(home, tmp_path):
    return Repo.init(tmp_path / "repo")


@pytest.fixture(scope="session", autouse=True)
def fork_server():
    yield SERVER
    SERVER.close()


@pytest.fixture
def forks(home, fork_server):
    """Starts a command with a fault of faults.py at a step, or with no arguments waits again.

    Gives ["stopped", pid] if the command pauses, and [status, stderr] when it ends.
    """
    with open(os.devnull, "r+") as null, tempfile.TemporaryFile("a+") as errors:

        def ask(folder=None, fault=None, step=None, command=None):
            if folder:
                errors.truncate(0)
                streams = [null, null, errors]
                assert fork_server.start(command, folder, os.environ, streams, (fault, step))
            if (status := fork_server.wait()) == "stopped":
                return [status, fork_server.pid]
            errors.seek(0)
            return [status, errors.read()]

        yield ask
    fork_server.kill()


@pytest.fixture
def each_step(forks, tmp_path):
    """Runs a command on a new copy of a repository with a fault at each step in turn.

    Yields the copy and the answer of `forks`, and asserts that the steps went past `beyond`.
    """

    def steps(repo, fault, command=STORE, *, beyond, first=1, stride=1):
        for step in itertools.count(first, stride):
            copy = copy_of(repo, tmp_path / "copy")
            status, detail = forks(copy.path, fault, step, command)
            if status == NO_FAULT:
                break
            yield copy, status, detail
        assert step > beyond

    return steps
