import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import Repo, end_processes

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

CONFIG = """
[user]
    name = gitdelta tests
    email = tests@example.invalid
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
