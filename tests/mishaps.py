"""What can go wrong while objects are written, for the tests of `store` and `repack`."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from gitdelta._jobs import pending
from gitdelta._repo.location import locate
from gitdelta._system.stop import Stop
from tests import faults
from tests.support import Repo, run, wait_until

STORE = ("store", "--all", "--no-daemon")


def with_fault(fault, step, command=STORE):
    return [sys.executable, "-P", faults.__file__, fault, str(step), *command]


def paused_at(repo, command):
    """Starts a command from `with_fault("stop", ...)`. None if it ended without pausing."""
    job = subprocess.Popen(command, cwd=repo.path, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    if (
        os.waitid(os.P_PID, job.pid, os.WEXITED | os.WSTOPPED | os.WNOWAIT).si_code
        == os.CLD_STOPPED
    ):
        return job
    job.communicate()
    assert job.returncode == faults.NO_FAULT
    return None


@contextmanager
def stalled(*command, cwd, env=None):
    """Holds a command at the first thing that it prints, by giving it a pipe that is full."""
    source, sink = os.pipe2(os.O_NONBLOCK)
    with suppress(BlockingIOError):
        while True:
            os.write(sink, bytes(4096))
    for end in (source, sink):
        os.set_blocking(end, True)
    options = {"cwd": cwd, "env": {**os.environ, **(env or {})}, "stdout": sink, "stderr": sink}
    with subprocess.Popen(list(map(str, command)), **options) as process, open(source, "rb") as out:
        os.close(sink)
        place = Path(f"/proc/{process.pid}/wchan")
        wait_until(lambda: process.poll() is not None or "pipe_write" in place.read_text())
        try:
            yield process
        finally:
            out.read()


def midx_writer(repo, *options):
    """Git warns of the unknown name after it has listed the packs, and before it takes its lock."""
    command = ("git", "multi-pack-index", "write", "--preferred-pack=unknown", *options)
    return stalled(*command, cwd=repo.path)


def wait_for_writers(repo):
    """The janitor of a killed writer holds the lock until it has cleared up."""
    pending.wait_for_writers(locate(str(repo.path)), Stop())


def copy_of(repo, path):
    shutil.rmtree(path, ignore_errors=True)
    shutil.copytree(repo.path, path, ignore=shutil.ignore_patterns("*.sample"))
    return Repo(path)


def assert_tidy(repo):
    """No temporary file, no .keep, no journal, and no object twice."""
    counts = dict(line.split(": ") for line in repo.git("count-objects", "-v").splitlines())
    assert counts["garbage"] == "0"
    assert int(counts["count"]) + int(counts["in-pack"]) == len(repo.all_objects())
    assert not [name for name in repo.files() if name.endswith((".keep", ".tmp"))]
    assert {path.name for path in repo.path.glob(".git/gitdelta/*")} <= {"lock", "state.json"}
    repo.git("multi-pack-index", "verify")
    listed = (repo.objects / "info/packs").read_text().split()[1::2]
    assert sorted(listed) == [path.name for path in repo.packs()]


def damage(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 0x55
    path.chmod(0o644)
    path.write_bytes(data)


@contextmanager
def small_disk(path, size):
    """Gives a function that makes it larger."""
    path.mkdir()
    if run("mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", path, status=None).returncode:
        pytest.skip("cannot mount a small file system")
    try:
        yield lambda: run("mount", "-o", "remount,size=16m", path)
    finally:
        run("umount", "--lazy", path)


def assert_refused_when_read_only(repo, folder, command):
    objects = repo.all_objects()
    folder.chmod(0o555)
    try:
        result = repo.run(*with_fault("unprivileged", 0, command), status=2)
    finally:
        folder.chmod(0o755)
    assert result.err.startswith(f"gitdelta: cannot write in {folder}: Permission denied; no obj")
    repo.fsck()
    assert repo.all_objects() == objects
