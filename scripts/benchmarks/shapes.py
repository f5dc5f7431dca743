"""Histories of several shapes, for estimates to be tried on."""

import random
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from benchmarks import partly_changed
from benchmarks.common import git
from benchmarks.inputs import Binary, Database, Dump
from benchmarks.partly_changed import Commit, History


def binaries(versions: int) -> Iterator[Commit]:
    """A SQLite file and random bytes, each with small edits."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "out").mkdir()
        files: list[Database | Binary] = [Database(2_000_000, folder), Binary(1_000_000)]
        for _ in range(versions):
            for file in files:
                file.edit()
                file.write(folder / "out")
            yield {file.name: (folder / "out" / file.name).read_bytes() for file in files}


def long_log(versions: int) -> Iterator[Commit]:
    """A file that only grows, for many times pack.depth."""
    rows, log = Dump(0), ""
    for number in range(10 * versions):
        log += "".join(f"{rows.values(20 * number + line)}\n" for line in range(20))
        yield {"events.log": log.encode()}


def long_ledger(versions: int) -> Iterator[Commit]:
    """A file of steady size with unrelated edits, for many times pack.depth."""
    dump = Dump(300_000)
    for _ in range(15 * versions):
        dump.edit()
        yield {"ledger.sql": dump.content()}


def alternating(versions: int) -> Iterator[Commit]:
    """One path that takes turns among three unrelated states, so its best base is further back."""
    rng, states = random.Random(6), [Dump(200_000 + state) for state in range(3)]
    for _ in range(3 * versions):
        (state := rng.choice(states)).edit()
        yield {"current.sql": state.content()}


def siblings(versions: int) -> Iterator[Commit]:
    """Files that are added at once and share most of their content, so none has an earlier one."""
    rng = random.Random(7)
    parts = [rng.randbytes(4000) for _ in range(10)]
    yield {
        f"assets/{rng.randbytes(4).hex()}.bin": b"".join(parts) + rng.randbytes(4000)
        for _ in range(8 * versions)
    }


HISTORIES: list[History] = [
    *partly_changed.HISTORIES,
    *(binaries, long_log, long_ledger, alternating, siblings),
]


def import_commits(repository: Path, commits: Iterable[Commit]) -> None:
    """Packed as `git fast-import` does it: each blob is tried only on the one before."""
    stream = []
    for number, commit in enumerate(commits):
        stream.append(
            b"commit refs/heads/main\ncommitter b <b@example.invalid> %d +0000\ndata 0\n"
            % (10**9 + 86400 * number)
        )
        for path, content in commit.items():
            name = path.encode()
            stream.append(
                b"D %s\n" % name
                if content is None
                else b"M 100644 inline %s\ndata %d\n%s\n" % (name, len(content), content)
            )
    git(repository, "-c", "fastimport.unpackLimit=0", "fast-import", stdin=b"".join(stream))
