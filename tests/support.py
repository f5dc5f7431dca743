"""Real repositories, commands and inputs for the tests."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pygit2
import pytest

from gitdelta._decide.workspace import Workspace
from gitdelta._jobs.requests import StoreOptions
from gitdelta._jobs.store.job import store
from gitdelta._repo.location import locate
from gitdelta._repo.repository import Repository
from gitdelta._report.note_words import in_words
from tests.forks import SERVER

GITDELTA = (sys.executable, "-P", "-m", "gitdelta")


class Ended(subprocess.CompletedProcess):
    """`out` and `err` are the output as text. Decoding a large blob is slow, so it is put off."""

    @property
    def out(self):
        return os.fsdecode(self.stdout)

    @property
    def err(self):
        return os.fsdecode(self.stderr)


def run(*command, cwd=None, status=0, env=None, stdin=b"", timeout=120, fork=True):
    """Asserts the exit status, unless that is None.

    A command that starts with GITDELTA is forked where that makes no difference, unless `fork` is
    false.
    """
    words = [word if isinstance(word, bytes) else str(word) for word in command]
    options = {"cwd": cwd, "env": {**os.environ, **(env or {})}, "timeout": timeout}
    result = None
    if fork and not stdin and command[: len(GITDELTA)] == GITDELTA:
        result = SERVER.run(words[len(GITDELTA) :], **options)
    result = result or subprocess.run(words, input=stdin, capture_output=True, **options)
    result = Ended(command, result.returncode, result.stdout, result.stderr)
    assert status in (None, result.returncode), f"{command}: {result.returncode}: {result.err}"
    return result


def gitdelta(*arguments, **options):
    return run(*GITDELTA, *arguments, **options)


def error_of(*arguments, **options):
    """Asserts that the command fails with status 2 and one line, and returns that line."""
    result = gitdelta(*arguments, status=2, **options)
    assert result.err.startswith("gitdelta: ")
    assert result.err.count("\n") == 1, result.err
    return result.err


def git_version():
    return tuple(map(int, run("git", "version").out.split()[2].split(".")[:2]))


def require_git(*version):
    if git_version() < version:
        pytest.skip(f"needs git {version[0]}.{version[1]}")


def allow_tuning():
    """From now on `install` sets core.looseCompression, as it does for most users."""
    run("git", "config", "--global", "--unset", "core.looseCompression")


def daemon_status():
    return json.loads(gitdelta("status", "--json", cwd="/").out)["daemon"]


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def processes_with(variable):
    """The other processes that were started with NAME=VALUE in their environment."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if os.fsencode(variable) in (entry / "environ").read_bytes().split(b"\0"):
                found.append(int(entry.name))
    return [pid for pid in found if pid != os.getpid()]


def end_processes(variable):
    quiet = 0
    # A process shows no environment while it execs, so one empty look is not enough.
    while quiet < 2:
        pids = processes_with(variable)
        quiet = 0 if pids else quiet + 1
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(0.01)


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def rows(count, seed=0):
    """An SQL dump of about 60 bytes a row."""
    rng = random.Random(seed)
    line = b"INSERT INTO t VALUES (%d, '%s', %d);\n"
    return b"".join(
        line % (i, rng.randbytes(10).hex().encode(), rng.randrange(10**6)) for i in range(count)
    )


def edited(content, seed, edits=3):
    """With eight bytes overwritten in so many places."""
    rng, content = random.Random(f"edit {seed}"), bytearray(content)
    for _ in range(edits):
        at = rng.randrange(len(content) - 8)
        content[at : at + 8] = rng.randbytes(4).hex().encode()
    return bytes(content)


def with_words(result):
    return result._replace(notes=list(map(in_words, result.notes)))


class Repo:
    def __init__(self, path):
        self.path = Path(path)

    @classmethod
    def init(cls, path, *options):
        run("git", "init", "--quiet", *options, path)
        return cls(path)

    def clone(self, path, *options):
        run("git", "clone", "--quiet", *options, f"file://{self.path}", path)
        return Repo(path)

    def run(self, *command, **options):
        return run(*command, cwd=self.path, **options)

    def git(self, *arguments, **options):
        return self.run("git", *arguments, **options).out.strip()

    def gitdelta(self, *arguments, **options):
        return self.run(*GITDELTA, *arguments, **options)

    def records(self, *arguments):
        lines = self.gitdelta(*arguments, "--format=jsonl").out.splitlines()
        return [json.loads(line) for line in lines]

    def status(self, *arguments, **options):
        return json.loads(self.gitdelta("status", "--json", *arguments, **options).out)[
            "repository"
        ]

    def store(self, *revisions, **options):
        """The job itself, in this process."""
        with Repository(locate(str(self.path))) as repo:
            return with_words(store(repo, StoreOptions(revisions, **options), Workspace()))

    def write(self, files):
        """Content None deletes the file."""
        for name, content in files.items():
            path = self.path / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if content is None:
                path.unlink()
            else:
                path.write_bytes(content)

    def commit(self, files, *options, **more):
        """Returns the `git commit` process."""
        self.write(files)
        self.git("add", "--all")
        return self.run("git", "commit", "--quiet", "--allow-empty", "-m", "-", *options, **more)

    def oid(self, name):
        return self.git("rev-parse", name)

    def base_of(self, name):
        """The id of the object that this one is stored against, or None if it is whole."""
        base = self.git("cat-file", "--batch-check=%(deltabase)", stdin=os.fsencode(name))
        assert not base.endswith("missing"), base
        return base if base.strip("0") else None

    def read(self, name):
        return self.run("git", "cat-file", "blob", name).stdout

    @property
    def objects(self):
        return self.path / self.git("rev-parse", "--git-path", "objects")

    def loose(self, name):
        oid = self.oid(name)
        return self.objects / oid[:2] / oid[2:]

    def packs(self):
        return sorted(self.objects.glob("pack/*.pack"))

    def files(self):
        """The size of each file in the object store."""
        objects = self.objects
        return {
            str(path.relative_to(objects)): path.stat().st_size
            for path in objects.rglob("*")
            if path.is_file()
        }

    def size(self):
        return sum(self.files().values())

    def all_objects(self):
        return set(
            self.git("cat-file", "--batch-all-objects", "--batch-check=%(objectname)").split()
        )

    def deepest_chain(self):
        query = "--batch-check=%(objectname) %(deltabase)"
        bases = dict(
            map(str.split, self.git("cat-file", "--batch-all-objects", query).splitlines())
        )

        def depth(oid):
            return 1 + depth(bases[oid]) if bases[oid].strip("0") else 0

        return max(map(depth, bases))

    def fsck(self):
        result = self.run("git", "fsck", "--strict", "--full", "--no-dangling", "--no-progress")
        assert result.out + result.err == ""


def import_history(repo, changes):
    """Adds a commit to `main` for each {path: content}, as loose objects, and returns their ids."""
    opened = pygit2.Repository(str(repo.path))
    index, parents, commits = pygit2.Index(), [], []
    if not opened.head_is_unborn:
        index.read_tree(opened.head.peel().tree)
        parents = [opened.head.target]
    for files in changes:
        for name, content in files.items():
            index.add(pygit2.IndexEntry(name, opened.create_blob(content), 0o100644))
        who = pygit2.Signature(
            "tests", "tests@example.invalid", 1_700_000_000 + 86400 * len(commits)
        )
        parents = [opened.create_commit("HEAD", who, who, "-", index.write_tree(opened), parents)]
        commits.append(str(parents[0]))
    opened.free()
    return commits
