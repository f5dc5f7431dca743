import itertools
import os
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from gitdelta import StorageError
from tests.support import GITDELTA, edited, noise, rows


@pytest.mark.parametrize("rival", ["gc --quiet --prune=now", "repack -adfq"])
def test_a_repack_in_the_middle_of_any_step_loses_nothing(repo, each_step, forks, rival):
    # With no delta in it, `repack -f` writes this very pack again, under the name being retired.
    repo.git("config", "core.bigFileThreshold", "10k")
    repo.commit({"dump.sql": rows(1000)})
    repo.commit({"dump.sql": edited(rows(1000), 1)})
    repo.git("repack", "-adfq")
    objects = repo.all_objects()
    for copy, _, pid in each_step(repo, "stop", beyond=15):
        copy.git(*rival.split())
        os.kill(pid, signal.SIGCONT)
        assert forks() == [0, ""]
        copy.fsck()
        assert copy.all_objects() == objects


def test_two_stores_at_once_store_each_version_once(repo):
    content = rows(5000)
    for seed in range(6):
        repo.commit({"dump.sql": (content := edited(content, seed))})
    command = [*GITDELTA, "store", "--all", "--no-daemon"]
    jobs = [subprocess.Popen(command, cwd=repo.path, stdout=subprocess.PIPE) for _ in range(2)]
    outputs = sorted(job.communicate()[0].split()[0] for job in jobs)
    assert outputs == [b"Nothing", b"Stored"]
    assert len(repo.packs()) == 1
    repo.fsck()


def test_a_long_lived_reader_finds_every_version_as_it_moves(repo):
    versions = {}
    content = rows(2000)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["git", "cat-file", "--batch"], cwd=repo.path, **pipes) as reader:
        for seed in range(8):
            repo.commit({"dump.sql": (content := edited(content, seed))})
            versions[repo.oid("HEAD:dump.sql")] = content
            repo.store()
            for oid, expected in versions.items():
                reader.stdin.write(f"{oid}\n".encode())
                reader.stdin.flush()
                size = int(reader.stdout.readline().split()[2])
                assert reader.stdout.read(size + 1)[:-1] == expected


def test_commits_fetches_and_repacks_beside_stores_lose_no_reachable_object(repo, tmp_path):
    ours, theirs = rows(3000), noise(100_000)
    repo.commit({"dump.sql": ours, "theirs": theirs})
    upstream = repo.clone(tmp_path / "upstream")
    repo.git("config", "fetch.unpackLimit", "1")
    done, stored, versions = threading.Event(), [], {}
    # Git itself may fail or lose new objects when these meet each other, so they take turns, and
    # only `store` runs beside all of them.
    turn = threading.Lock()

    def keep_storing():
        while not done.is_set():
            try:
                stored.append(repo.store(everything=True).stored)
            except StorageError as error:
                assert "try again" in str(error)  # noqa: PT017

    def keep_repacking():
        for command in itertools.cycle(["gc --quiet --prune=now", "repack -adq"]):
            if done.wait(0.15):
                return
            with turn:
                # As beside another `git repack`, it may find a pack gone and stop.
                repo.git(*command.split(), status=None)

    with ThreadPoolExecutor() as threads:
        others = [threads.submit(job) for job in (keep_storing, keep_storing, keep_repacking)]
        try:
            for seed in range(20):
                upstream.commit({"theirs": (theirs := edited(theirs, seed))})
                with turn:
                    repo.commit({"dump.sql": (ours := edited(ours, seed))})
                    repo.git("fetch", "--quiet", upstream.path, "main:refs/remotes/up/main")
                versions[repo.oid("HEAD:dump.sql")] = ours
                versions[upstream.oid("HEAD:theirs")] = theirs
        finally:
            done.set()
        for other in others:
            other.result()
    assert sum(stored) > 0
    repo.fsck()
    assert all(repo.read(oid) == content for oid, content in versions.items())
