"""A repository and a home as release 0.2 (commit 4d7d9ab) left them.

That release made left-by-0.2.tar.xz, from five versions of data.csv and a pre-commit hook of the
user's. It was installed and watching. It stored version 2, and was killed while storing version 3,
after publishing. Version 4 is in the queue, and version 5 ran no hook. Only the paths were changed.
"""

import json
import marshal
import pickle
import sqlite3
import sys
import zlib
from contextlib import closing
from hashlib import sha256
from pathlib import Path

import pytest

import gitdelta
from tests.support import Repo, daemon_status, run


@pytest.fixture
def old(home):
    root = home.parent
    run("tar", "--no-same-owner", "-xf", Path(__file__).with_name("left-by-0.2.tar.xz"), cwd=root)
    for path in (*root.glob("home/**/*.json"), *root.glob("repo/.git/hooks/*")):
        text = path.read_text()
        path.write_text(text.replace("@ROOT@", str(root)).replace("@PYTHON@", sys.executable))
    name = sha256(bytes(root / "repo/.git")).hexdigest()[:32]
    (home / "watch/entry.json").rename(home / f"watch/{name}.json")
    return Repo(root / "repo")


def commit_an_edit(repo):
    content = (repo.path / "data.csv").read_bytes()
    repo.commit({"data.csv": content + b"one more row\n"})
    return repo.status("--wait")["versions_stored"]


def test_its_state_journal_queue_and_watch_list_are_taken_up(old):
    objects, before = old.all_objects(), old.status()
    assert (before["versions_stored"], before["pending"], before["watched"]) == (1, 1, True)
    after = old.status("--wait")
    assert (after["versions_stored"], after["pending"], after["failures"]) == (4, 0, [])
    assert daemon_status()["watched"] == 1
    assert all(old.base_of(f"HEAD~{back}:data.csv") for back in range(4))
    assert old.all_objects() == objects
    assert not [name for name in old.files() if name.endswith(".keep")]
    old.fsck()
    assert [record["decision"] for record in old.records("scan")] == ["full", *["delta"] * 4]


def test_its_shims_work_and_are_upgraded_and_removed_with_the_users_hook_kept(old, home):
    old.gitdelta("unwatch")
    stored = old.status("--wait")["versions_stored"]
    assert commit_an_edit(old) == stored + 1
    report = json.loads(old.gitdelta("doctor", "--repair", "--json").out)
    assert {problem["cause"] for problem in report["repaired"]} == {"hook-old-format"}
    assert commit_an_edit(old) == stored + 2
    old.gitdelta("uninstall")
    assert commit_an_edit(old) == stored + 2
    assert [path.name for path in old.path.glob(".git/hooks*/*")] == ["pre-commit"]
    assert (home.parent / "ran").read_text() == "earlier\n" * 3


def test_its_scan_cache_opens_but_gives_no_answer(old, home):
    """This release proves more, so the old bounds would differ from those of a cold scan."""

    def falsified(value):
        if isinstance(value, list | tuple):
            return type(value)(map(falsified, value))
        return "undecided" if value == "within" else value

    query = "SELECT key, value FROM results"
    with closing(sqlite3.connect(home / "scan-1.sqlite")) as cache, cache:
        before = dict(cache.execute(query))
        rows = {key: marshal.dumps(falsified(marshal.loads(row))) for key, row in before.items()}
        assert any(b"undecided" in value for value in rows.values())
        for key, value in rows.items():
            change = "UPDATE results SET crc = ?, value = ? WHERE key = ?"
            cache.execute(change, (zlib.crc32(key + value), value, key))
    cold = old.records("scan", "--no-daemon", "--no-cache")
    assert old.records("scan", "--no-daemon") == cold
    assert old.records("scan", "--no-daemon") == cold
    with closing(sqlite3.connect(home / "scan-1.sqlite")) as cache:
        assert dict(cache.execute(query)).items() > rows.items()


def test_its_pickles_load():
    saved = (
        b"(lp0\nccopy_reg\n_reconstructor\np1\n(cgitdelta._comparison\nComparison"
        b"\np2\nc__builtin__\nobject\np3\nNtp4\nRp5\n(lp6\ncgitdelta._comparison\nVer"
        b"dict\np7\n(Vwithin\np8\ntp9\nRp10\naI3\naI3\naI3\naI3\nabag1\n(cgitdelta._dis"
        b"tance\nEdit\np11\nc__builtin__\ntuple\np12\n(Vreplace\np13\nI0\nI0\nI1\ntp14\n"
        b"tp15\nRp16\nacgitdelta._errors\nLimitError\np17\n(Vx\np18\ntp19\nRp20\na."
    )
    comparison, edit, error = pickle.loads(saved)
    assert comparison == gitdelta.compare(b"kitten", b"sitting", threshold=3)
    assert edit == gitdelta.edit_script(b"a", b"b")[0]
    assert isinstance(error, gitdelta.LimitError)
