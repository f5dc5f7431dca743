import fcntl
import os
import random
import shutil
import signal
import subprocess
import time

import pytest

from gitdelta._system import files
from tests.mishaps import (
    STORE,
    assert_refused_when_read_only,
    assert_tidy,
    damage,
    small_disk,
    wait_for_writers,
)
from tests.support import GITDELTA, Repo, edited, noise, rows


@pytest.fixture
def history(repo):
    """One `store` of it splits a pack, drops a loose file, and rewrites both lists of packs."""
    content = rows(1000)
    repo.commit({"dump.sql": content, "other": noise(30_000)})
    repo.git("gc", "--quiet")
    repo.git("multi-pack-index", "write")
    repo.commit({"dump.sql": edited(content, 1)})
    return repo


@pytest.mark.parametrize("fault", ["kill", "full"])
def test_a_fault_at_any_step_loses_nothing_and_the_next_run_clears_up(history, each_step, fault):
    objects = history.all_objects()
    for repo, status, errors in each_step(history, fault, beyond=15):
        if fault == "kill":
            assert status == -signal.SIGKILL
        else:
            assert status == 2
            assert "No space left on device; no object was lost" in errors
            assert errors.count("\n") == 1
        wait_for_writers(repo)
        assert not list(repo.objects.rglob("*.lock"))
        repo.fsck()
        assert repo.all_objects() == objects
        repo.store(everything=True)
        repo.fsck()
        assert repo.all_objects() == objects
        assert repo.base_of("HEAD:dump.sql") == repo.oid("HEAD^:dump.sql")
        assert_tidy(repo)


def test_a_gc_between_the_crash_and_the_next_run_loses_nothing(history, each_step):
    objects = history.all_objects()
    for repo, _, _ in each_step(history, "kill", first=5, stride=2, beyond=20):
        repo.git("gc", "--quiet", "--prune=now")
        repo.store(everything=True)
        repo.fsck()
        assert repo.all_objects() == objects
        assert not [name for name in repo.files() if name.endswith(".keep") or "tmp" in name]


def test_kills_at_random_moments_lose_nothing(repo):
    rng, content = random.Random(1), noise(3_000_000)
    repo.commit({"data": content})
    start = time.monotonic()
    repo.gitdelta(*STORE)
    usual = time.monotonic() - start
    for seed in range(12):
        repo.commit({"data": (content := edited(content, seed))})
        objects = repo.all_objects()
        with subprocess.Popen([*GITDELTA, *STORE], cwd=repo.path, stdout=subprocess.DEVNULL) as job:
            time.sleep(rng.uniform(0.6, 1.5) * usual)
            job.kill()
        repo.fsck()
        assert repo.all_objects() == objects
    repo.store(everything=True)
    assert repo.size() < 1.05 * len(content)


def test_a_disk_that_really_fills_up_loses_nothing(tmp_path, home):
    with small_disk(tmp_path / "disk", "4m") as grow:
        repo = Repo.init(tmp_path / "disk/repo")
        repo.commit({"data": noise(1_000_000)})
        repo.commit({"data": edited(noise(1_000_000), 1)})
        before = repo.files()
        result = repo.gitdelta(*STORE, status=2)
        assert "No space left on device; no object was lost; free some space" in result.err
        assert repo.files() == before
        repo.fsck()
        grow()
        assert repo.store().stored == 1


@pytest.mark.parametrize("part", ["pack", "loose"])
def test_a_read_only_folder_gets_a_clear_error_and_loses_nothing(history, part):
    folder = history.objects / "pack" if part == "pack" else history.loose("HEAD:dump.sql").parent
    assert_refused_when_read_only(history, folder, STORE)
    history.store()
    assert_tidy(history)


@pytest.mark.parametrize("where", ["loose", "packed", "elsewhere in its pack", "index"])
def test_a_corrupt_base_is_reported_and_nothing_is_deleted(repo, where):
    content = noise(50_000)
    repo.commit({"data": content, "other": noise(50_000, 2)})
    if where != "loose":
        repo.git("gc", "--quiet")
    repo.commit({"data": edited(content, 1)})
    # The daemon has now read the base while it was sound, and must not trust its memory of it.
    repo.gitdelta("check", "HEAD")
    if where == "loose":
        damage(repo.loose("HEAD^:data"), 20_000)
    elif where == "index":
        damage(repo.packs()[0].with_suffix(".idx"), -1)
    else:
        victim = content if where == "packed" else noise(50_000, 2)
        damage(repo.packs()[0], repo.packs()[0].read_bytes().index(victim[100:120]))
    before = repo.files()
    for flags in ([], ["--no-daemon"]):
        result = repo.gitdelta("store", *flags, status=2)
        assert "is damaged" in result.err
        assert "git fsck" in result.err
        assert repo.files() == before


def test_a_base_with_another_objects_content_is_reported(repo):
    repo.commit({"data": noise(50_000), "other": edited(noise(50_000), 5)})
    repo.commit({"data": edited(noise(50_000), 1)})
    repo.loose("HEAD^:data").unlink()
    shutil.copy(repo.loose("HEAD:other"), repo.loose("HEAD^:data"))
    before = repo.files()
    assert "does not match its id" in repo.gitdelta(*STORE, status=2).err
    assert repo.files() == before


def test_all_that_replaces_a_copy_is_synced_before_that_goes(history, monkeypatch):
    """So that a power cut cannot keep the deleting and lose the writing."""
    events, (old,), folder = [], history.packs(), history.objects / "pack"

    def record(name, describe):
        real = getattr(os, name)

        def call(*arguments, **options):
            events.append(describe(*arguments))
            return real(*arguments, **options)

        monkeypatch.setattr(os, name, call)

    record("fsync", lambda descriptor: os.fstat(descriptor).st_ino)
    record("rename", lambda source, target: os.path.basename(target))
    record("unlink", lambda path: ("unlink", os.path.basename(path)))
    history.store()
    deleted = events.index(("unlink", history.loose("HEAD:dump.sql").name))
    withdrawn, indexed = events.index(old.stem + ".idx"), events.index("multi-pack-index")
    for path in [*folder.glob("pack-*"), folder / "multi-pack-index"]:
        placed = events.index(path.name)
        assert path.stat().st_ino in events[:placed]
        assert folder.stat().st_ino in events[placed : withdrawn if placed == indexed else deleted]


@pytest.mark.parametrize(("command", "falls_back"), [(fcntl.F_GETFD, False), (-1, True)])
def test_a_sync_asks_the_drive_to_flush_where_the_system_can(
    tmp_path, monkeypatch, command, falls_back
):
    """Only macOS has F_FULLFSYNC, so here it names a call that works, and one that is unknown."""
    synced = []
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", command, raising=False)
    monkeypatch.setattr(os, "fsync", synced.append)
    files.sync_folder(str(tmp_path))
    assert bool(synced) == falls_back
