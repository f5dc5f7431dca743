import itertools
import random
import shutil
import signal
import subprocess
import time

import pytest

from tests.mishaps import (
    STORE,
    assert_refused_when_read_only,
    assert_tidy,
    copy_of,
    damage,
    small_disk,
    with_fault,
)
from tests.store import faults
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
def test_a_fault_at_any_step_loses_nothing_and_the_next_run_clears_up(history, tmp_path, fault):
    objects = history.all_objects()
    for step in itertools.count(1):
        repo = copy_of(history, tmp_path / "copy")
        result = repo.run(*with_fault(fault, step), status=None)
        if result.returncode == faults.NO_FAULT:
            break
        if fault == "kill":
            assert result.returncode == -signal.SIGKILL
        else:
            assert result.returncode == 2
            assert "No space left on device; no object was lost" in result.err
            assert result.err.count("\n") == 1
        repo.fsck()
        assert repo.all_objects() == objects
        repo.store(everything=True)
        repo.fsck()
        assert repo.all_objects() == objects
        assert repo.base_of("HEAD:dump.sql") == repo.oid("HEAD^:dump.sql")
        assert_tidy(repo)
    assert step > 15


def test_a_gc_between_the_crash_and_the_next_run_loses_nothing(history, tmp_path):
    objects = history.all_objects()
    for step in itertools.count(5, 2):
        repo = copy_of(history, tmp_path / "copy")
        if repo.run(*with_fault("kill", step), status=None).returncode == faults.NO_FAULT:
            break
        repo.git("gc", "--quiet", "--prune=now")
        repo.store(everything=True)
        repo.fsck()
        assert repo.all_objects() == objects
        assert not [name for name in repo.files() if name.endswith(".keep") or "tmp" in name]
    assert step > 20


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
