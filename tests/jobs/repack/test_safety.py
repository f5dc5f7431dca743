import itertools
import os
import random
import shutil
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from gitdelta import CorruptError, StorageError
from gitdelta._jobs.repack import job, trials
from gitdelta._repo.location import locate
from gitdelta._repo.repository import Repository
from tests.jobs.repack.support import (
    assert_valid_bitmap,
    commit_versions,
    feed,
    import_history,
    make_old,
    pack_of,
    repack,
    versions,
)
from tests.mishaps import (
    assert_refused_when_read_only,
    assert_tidy,
    copy_of,
    damage,
    paused_at,
    small_disk,
    wait_for_writers,
    with_fault,
)
from tests.support import GITDELTA, Repo, edited, noise, rows, wait_until

REPACK = ("repack",)


@pytest.fixture
def history(repo):
    """One run replaces a bitmap, both lists of packs, unreachable objects and a loose one."""
    commit_versions(repo)
    repo.git("repack", "-adbq", "--window=0")
    repo.git("multi-pack-index", "write")
    repo.stray = repo.oid("HEAD")
    repo.git("reset", "--quiet", "--hard", "HEAD^")
    repo.git("reflog", "expire", "--expire=now", "--all")
    repo.git("tag", "-m", "loose", "v1")
    repo.age = make_old(repo.packs()[0], 3)
    return repo


@pytest.mark.parametrize("fault", ["kill", "full"])
def test_a_fault_at_any_step_loses_nothing_and_the_next_run_clears_up(history, each_step, fault):
    objects, size = history.all_objects(), history.size()
    for repo, status, errors in each_step(history, fault, REPACK, beyond=20):
        if fault == "kill":
            assert status == -signal.SIGKILL
        else:
            assert status == 2
            assert "No space left on device; no object was lost" in errors
            assert errors.count("\n") == 1
        wait_for_writers(repo)
        repo.fsck()
        assert repo.all_objects() == objects
        repack(repo)
        assert_tidy(repo)
        assert_valid_bitmap(repo)
        assert repo.size() < size
        assert not [path for path in repo.objects.glob("pack/*") if "tmp" in path.name]
        assert pack_of(repo, history.stray).stat().st_mtime == history.age


def test_git_repacking_in_the_middle_of_any_step_loses_nothing(history, each_step, forks):
    rivals = itertools.cycle(["gc --quiet --prune=now", "repack -adfq"])
    for repo, _, pid in each_step(history, "stop", REPACK, beyond=20):
        repo.git(*next(rivals).split())
        os.kill(pid, signal.SIGCONT)
        assert forks() == [0, ""]
        repo.fsck()


def test_an_object_that_git_makes_young_meanwhile_stays_young(history):
    commit = history.run("git", "cat-file", "commit", history.stray).stdout
    paused = paused_at(history, with_fault("stop", 1, REPACK))
    history.git("hash-object", "-w", "-t", "commit", "--stdin", stdin=commit)
    paused.send_signal(signal.SIGCONT)
    assert paused.communicate()[0].startswith(b"Repacked")
    assert pack_of(history, history.stray).stat().st_mtime > time.time() - 600


def test_kills_and_interrupts_at_random_moments_lose_nothing(repo, tmp_path):
    import_history(repo, ({"feed": new} for new in feed(200)))
    rng, objects, before = random.Random(1), repo.all_objects(), repo.files()

    def start():
        copy = copy_of(repo, tmp_path / "copy")
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = subprocess.Popen([*GITDELTA, *REPACK], cwd=copy.path, **pipes)
        wait_until((copy.path / ".git/gitdelta/lock").exists)
        return copy, process

    copy, process = start()
    process.send_signal(signal.SIGINT)
    assert process.communicate() == (b"", b"")
    assert process.returncode == 130
    assert copy.files() == before
    for stop in (signal.SIGINT, signal.SIGKILL) * 2:
        copy, process = start()
        time.sleep(rng.uniform(0, 0.3))
        process.send_signal(stop)
        process.communicate()
        copy.fsck()
        assert copy.all_objects() == objects


def test_commits_fetches_stores_and_readers_beside_repacks_lose_nothing(repo, tmp_path):
    repo.commit({"dump.sql": rows(1000), "theirs": noise(30_000)})
    upstream = repo.clone(tmp_path / "upstream")
    repo.git("config", "fetch.unpackLimit", "1")
    done, saved, expected = threading.Event(), [], {}

    def keep_repacking():
        while not done.is_set():
            with Repository(locate(str(repo.path))) as opened:
                result = job.repack(opened, job.RepackOptions())
            saved.append(result.after < result.before)

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen(["git", "cat-file", "--batch"], cwd=repo.path, **pipes) as reader,
        ThreadPoolExecutor() as threads,
    ):
        others = [threads.submit(keep_repacking) for _ in range(2)]
        try:
            for seed, ours in enumerate(versions(rows(1000), 8)):
                upstream.commit({"theirs": (theirs := edited(noise(30_000), seed))})
                repo.commit({"dump.sql": ours})
                repo.git("fetch", "--quiet", upstream.path, "main:refs/remotes/up/main")
                if seed % 3 == 0:
                    repo.store()
                expected |= {repo.oid("HEAD:dump.sql"): ours, upstream.oid("HEAD:theirs"): theirs}
                for oid, content in expected.items():
                    os.write(reader.stdin.fileno(), f"{oid}\n".encode())
                    size = int(reader.stdout.readline().split()[2])
                    assert reader.stdout.read(size + 1)[:-1] == content
        finally:
            done.set()
        for other in others:
            other.result()
    assert any(saved)
    repo.fsck()


def test_too_little_free_disk_is_refused_before_any_work(home, tmp_path):
    with small_disk(tmp_path / "disk", "6m") as grow:
        repo = Repo.init(tmp_path / "disk/repo")
        for content in versions(noise(1_000_000), 2):
            repo.commit({"data": content})
        before = repo.files()
        with pytest.raises(StorageError, match="MiB free; nothing was changed; free some space"):
            repack(repo)
        assert repo.files() == before
        grow()
        assert repack(repo).after < 1_100_000


@pytest.mark.parametrize("part", ["pack", "loose"])
def test_a_read_only_folder_gets_a_clear_error_and_loses_nothing(history, part):
    folder = history.objects / "pack" if part == "pack" else history.loose("v1").parent
    assert_refused_when_read_only(history, folder, REPACK)
    repack(history)
    assert_tidy(history)


@pytest.mark.parametrize("where", ["loose", "packed", "index", "another's content"])
def test_damage_is_reported_and_nothing_is_deleted(repo, where):
    for content in versions(noise(50_000), 3):
        repo.commit({"data": content})
    if where == "loose":
        damage(repo.loose("HEAD^:data"), 20_000)
    elif where == "another's content":
        repo.loose("HEAD^:data").unlink()
        shutil.copy(repo.loose("HEAD:data"), repo.loose("HEAD^:data"))
    else:
        repo.git("repack", "-adq", "--window=0")
        pack = repo.packs()[0]
        damage(*((pack, 20_000) if where == "packed" else (pack.with_suffix(".idx"), -1)))
    before = repo.files()
    with pytest.raises(CorruptError, match=r"is damaged.*git fsck"):
        repack(repo)
    assert repo.files() == before


def test_a_wrong_delta_is_caught_before_anything_is_deleted(history, monkeypatch):
    encode = trials.encode

    def wrong(base, target, *limits):
        return encode(base, b"?" + bytes(target[1:]) if len(target) > 1000 else target, *limits)

    monkeypatch.setattr(trials, "encode", wrong)
    before = history.files()
    with pytest.raises(CorruptError, match="does not rebuild to its id, so nothing was deleted"):
        repack(history)
    assert history.files() == before
