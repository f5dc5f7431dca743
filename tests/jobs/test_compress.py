import json
import os
import stat
import time

import pytest

from gitdelta._decide.workspace import Workspace
from gitdelta._jobs.check import check
from gitdelta._jobs.compress import compress_loose
from gitdelta._jobs.requests import CheckOptions
from gitdelta._repo.location import locate
from gitdelta._repo.marks import UNCOMPRESSED, owes_compression, set_mark
from gitdelta._repo.repository import Repository
from gitdelta._storage import storage
from gitdelta._system.errors import CorruptError
from gitdelta._system.stop import Stop
from tests.mishaps import damage, stalled
from tests.support import Repo, allow_tuning, edited, noise, rows, wait_until

FILES = {
    "tiny": b"a" * 40,
    "empty": b"",
    "source": rows(100),
    "random": noise(600_000),
    "mixed": noise(550_000, 1) + bytes(100_000),
    "repeats": noise(20_000) * 30,
    "big": rows(20_000),
}


def tune(repo):
    repo.git("config", "core.looseCompression", "0")
    repo.git("config", "gitdelta.tuned.looseCompression", "0")


def compress(repo):
    with Repository(locate(str(repo.path))) as opened:
        return compress_loose(opened, Stop())


def test_at_rest_a_tuned_repository_is_as_small_as_stock_gits(repo, tmp_path):
    allow_tuning()
    stock = Repo.init(tmp_path / "stock")
    repo.gitdelta("install")

    def both(action):
        for each in (stock, repo):
            action(each)
        wait_until(lambda: repo.size() <= 1.02 * stock.size())

    both(lambda each: each.commit({f"{n}.py": rows(60, n) for n in range(30)}))

    def stash_and_stage(each):
        each.write({"0.py": rows(2000)})
        each.git("stash", "--quiet")
        each.write({"staged": rows(2000, 1)})
        each.git("add", "staged")

    both(stash_and_stage)
    repo.write({"last": rows(2000, 2)})
    repo.git("add", "last")
    repo.gitdelta("uninstall")
    assert repo.loose(":last").stat().st_size < len(rows(2000, 2)) / 2
    repo.fsck()


@pytest.mark.parametrize("hash", ["sha1", "sha256"])
def test_objects_end_as_git_would_have_written_them(home, tmp_path, hash):
    options = (f"--object-format={hash}", "--shared=0640")
    repo, stock = (Repo.init(tmp_path / name, *options) for name in ("repo", "stock"))
    tune(repo)
    for each in (repo, stock):
        each.commit(FILES)
    untouched = repo.loose("HEAD:random").stat().st_ino
    before = repo.size()
    repo.git("config", "core.bigFileThreshold", "1m")
    assert compress(repo) == before - repo.size()
    repo.fsck()
    sizes = {
        name: [r.loose(f"HEAD:{name}").stat().st_size for r in (repo, stock)] for name in FILES
    }
    assert all(ours <= theirs * 1.02 + 3 for ours, theirs in sizes.values()), sizes
    assert sizes["big"][0] < 0.95 * sizes["big"][1]
    assert repo.loose("HEAD:random").stat().st_ino == untouched
    assert stat.S_IMODE(repo.loose("HEAD:big").stat().st_mode) == 0o440
    assert all(repo.read(f"HEAD:{name}") == content for name, content in FILES.items())
    assert compress(repo) == 0


def test_the_bases_that_git_adds_to_a_thin_pack_are_compressed(repo, tmp_path):
    repo.commit({f"{n}.py": rows(100, n) for n in range(10)})
    ours, stock = (repo.clone(tmp_path / name) for name in ("ours", "stock"))
    tune(ours)
    repo.commit({f"{n}.py": edited(rows(100, n), n) for n in range(10)})
    for each in (ours, stock):
        each.git("-c", "fetch.unpackLimit=1", "pull", "--quiet")
    objects = ours.all_objects()
    assert ours.size() > 1.3 * stock.size()
    assert ours.status()["bytes_uncompressed"] == pytest.approx(ours.size() - stock.size(), rel=0.1)
    assert compress(ours)
    assert ours.size() < 1.01 * stock.size()
    assert ours.all_objects() == objects
    ours.fsck()


def test_a_level_that_the_user_chose_is_left_alone(repo):
    repo.git("config", "core.looseCompression", "0")
    repo.commit({"source": rows(100)})
    assert compress(repo) == 0
    assert repo.status()["bytes_uncompressed"] == 0


def test_nothing_is_written_in_a_repository_at_rest(repo, monkeypatch):
    tune(repo)
    repo.commit({"random": noise(1000)})
    notes, now = [], time.time_ns()
    for hours in (1, 2):
        monkeypatch.setattr(time, "time_ns", lambda hours=hours: now + hours * 3600 * 10**9)
        compress(repo)
        notes.append((repo.path / ".git/gitdelta/compressed.json").read_text())
    assert notes[0] == notes[1]


def test_an_object_that_git_counts_on_does_not_look_old(repo):
    tune(repo)
    repo.commit({"source": rows(100)})
    os.utime(repo.loose("HEAD:source"), (1, 1))
    assert compress(repo)
    assert repo.loose("HEAD:source").stat().st_mtime > time.time() - 600


def test_a_damaged_object_is_reported_and_kept_and_holds_up_no_other(repo):
    tune(repo)
    repo.commit({"a": rows(20_000), "b": rows(100), "c": rows(100, 1), "d": rows(100, 2)})
    damage(repo.loose("HEAD:a"), 5000)
    repo.loose("HEAD:c").unlink()
    repo.loose("HEAD:c").write_bytes(repo.loose("HEAD:d").read_bytes())
    before = {name: repo.loose(f"HEAD:{name}").read_bytes() for name in "abc"}
    with pytest.raises(CorruptError, match="is damaged; run 'git fsck'"):
        compress(repo)
    assert [n for n in "abc" if repo.loose(f"HEAD:{n}").read_bytes() != before[n]] == ["b"]
    assert not list(repo.path.glob(".git/**/gitdelta_tmp*"))


def test_nothing_is_replaced_under_a_copy(repo, tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "_PATIENCE", 0)
    tune(repo)
    repo.commit({"source": rows(100)})
    before = repo.files()
    with stalled("cp", "-rv", ".git", tmp_path / "copy", cwd=repo.path):
        with pytest.raises(storage.BusyError, match="waiting for cp"):
            compress(repo)
        assert repo.files() == before
    assert compress(repo)


def test_a_file_is_not_left_for_what_a_few_samples_missed(repo):
    tune(repo)
    content = bytearray(noise(6 << 20))
    for start in range(60_000, len(content), len(content) // 31):
        content[start : start + 30_000] = bytes(30_000)
    repo.commit({"records": content})
    assert compress(repo) > len(content) // 10


def test_the_work_that_add_left_is_owed_until_it_is_done(repo):
    repo.write({"source": rows(100)})
    repo.git("-c", "core.looseCompression=0", "add", "source")
    location = locate(str(repo.path))
    set_mark(location, UNCOMPRESSED, 0)
    owed = []

    class Onlooker(Stop):
        """Sees what a kill would leave at each step."""

        def check(self):
            owed.append(owes_compression(location, opened.settings))

    with Repository(location) as opened:
        assert compress_loose(opened, Onlooker())
        assert set(owed) == {True}
        assert not owes_compression(location, opened.settings)


def test_a_push_does_not_wait_for_compression(repo, tmp_path):
    repo.commit({"source": rows(100)})
    repo.gitdelta("install")
    tune(repo)
    repo.write({"big": FILES["big"]})
    repo.git("add", "big")
    # Compressing it fails, which the hook would have to say.
    damage(repo.loose(":big"), 5000)
    repo.write({f".git/gitdelta/queue/1-commit-{repo.git('rev-parse', 'HEAD')}": b""})
    remote = Repo.init(tmp_path / "remote.git", "--bare")
    assert repo.run("git", "push", "--quiet", remote.path, "main").err == ""
    assert "is damaged" in repo.gitdelta("status", "--wait", status=2).err


def test_following_outlasts_the_worktree_in_which_it_began(repo, tmp_path):
    allow_tuning()
    repo.commit({})
    repo.git("worktree", "add", "--quiet", tmp_path / "linked")
    Repo(tmp_path / "linked").gitdelta("install")
    repo.gitdelta("daemon", "start")
    wait_until(lambda: (repo.path / ".git/gitdelta/compressed.json").exists())
    repo.git("worktree", "remove", tmp_path / "linked")
    repo.write({"staged": rows(2000)})
    repo.git("add", "staged")
    wait_until(lambda: repo.loose(":staged").stat().st_size < len(rows(2000)) / 2)


def test_savings_and_costs_are_counted_against_what_git_compresses(repo, tmp_path):
    stock = Repo.init(tmp_path / "stock")
    tune(repo)
    for each in (repo, stock):
        each.commit({"big": FILES["big"], "source": rows(500)})
        each.commit({"big": edited(FILES["big"], 1), "source": rows(500, 1)})

    def sizes(each):
        with Repository(locate(str(each.path))) as opened:
            records = check(opened, CheckOptions("HEAD"), Workspace())
        return [size for record in records for size in (record.cost, record.disk_size)]

    assert sizes(repo) == pytest.approx(sizes(stock), rel=0.05)
    assert repo.store().bytes_saved == pytest.approx(stock.store().bytes_saved, rel=0.05)


def test_status_and_doctor_say_when_nothing_compresses(repo):
    tune(repo)
    repo.commit({"source": rows(2000)})
    report = repo.gitdelta("status").out
    assert "KiB more than need be; no daemon is there to compress it" in report
    assert "but no hook of gitdelta's runs" in report
    found = json.loads(repo.gitdelta("doctor", "--json", "--repair").out)
    assert {each["cause"] for each in found["repaired"]} == {"uncompressed", "hook-missing"}
    assert repo.loose("HEAD:source").stat().st_size < len(rows(2000)) / 2
    repo.commit({"source": rows(2000, 1)})
    assert repo.status("--wait")["bytes_uncompressed"] == 0
