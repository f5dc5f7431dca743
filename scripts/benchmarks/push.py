"""What a push sends to plain git, where the name of a file does not lead to its base."""

import hashlib
import shutil
from collections.abc import Callable
from pathlib import Path

from benchmarks.common import Bench, git, gitdelta
from benchmarks.inputs import Dump

# For each kind: the path of a file on a day, and whether earlier paths are kept.
_KINDS: dict[str, tuple[Callable[[str, int], str], bool]] = {
    "a date in the name": (lambda file, day: f"dumps/{file}-2024-01-{day + 1:02}.sql", False),
    "the same, old files kept": (lambda file, day: f"dumps/{file}-2024-01-{day + 1:02}.sql", True),
    "a counter in the name": (lambda file, day: f"{file}.v{day}.sql", False),
    "a dated folder": (lambda file, day: f"data/2024/01/{day + 1:02}/{file}.sql", True),
    "a numbered folder": (lambda file, day: f"runs/{day}/out/{file}.sql", False),
    "a hash in the name": (lambda file, day: f"dist/{file}.{_digest(file, day)}.js", False),
    "the parts of a split file": (lambda file, day: f"dump-{day}.sql.a{file}", False),
    "the same last 16 characters": (lambda file, day: f"{file}/latest-snapshot.sql", False),
}


def _digest(file: str, day: int) -> str:
    return hashlib.sha256(f"{file}{day}".encode()).hexdigest()[:12]


def _sent(repository: Path, remote: Path) -> int:
    """All the bytes that reach the remote."""
    trace = remote / "received"
    receiver = f"--receive-pack=tee '{trace}' | git receive-pack"
    git(repository, "push", "--quiet", receiver, "origin", "main")
    size = trace.stat().st_size
    trace.unlink()
    return size


def push(bench: Bench) -> None:
    size, days = (1_000_000, 4) if bench.quick else (5_000_000, 12)
    for kind, (path_of, keeps) in _KINDS.items():
        largest = []
        for side in ("ours", "stock"):
            repository = bench.new_repository(f"push-{side}")
            remote = bench.new_repository("push-remote.git", "--bare")
            git(repository, "remote", "add", "origin", f"file://{remote}")
            if side == "ours":
                gitdelta(repository, "install")
            files, sent = {name: Dump(size + at) for at, name in enumerate("abc")}, []
            for day in range(days):
                for name, file in files.items():
                    if day and not keeps:
                        (repository / path_of(name, day - 1)).unlink()
                    (path := repository / path_of(name, day)).parent.mkdir(0o777, True, True)
                    file.edit()
                    file.write(repository)
                    (repository / file.name).rename(path)
                git(repository, "add", "--all")
                git(repository, "commit", "--quiet", "--message=edit")
                sent.append(_sent(repository, remote))
            largest.append(max(sent[1:]))
            git(remote, "fsck", "--strict", "--no-progress")
            gitdelta(repository, "status", "--wait")
            for folder in (repository, remote):
                shutil.rmtree(folder)
        detail = f"{largest[0]:,} B for three files; git {largest[1]:,} B"
        bench.at_most(f"largest later push, {kind}", largest[0] / (3 * size), 0.01, detail)
