"""An author, a server and a colleague, with gitdelta on all three, stock git, and Git LFS."""

import os
import shutil
import subprocess
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

import psutil

from benchmarks.common import Bench, daemon_status, git, gitdelta, mb, run_suite, seconds
from benchmarks.inputs import Dump

_STEPS = ("commit", "push", "pull")


@dataclass
class _Team:
    kind: str
    author: Path
    server: Path
    colleague: Path
    rounds: list[list[float]] = field(default_factory=list)

    @property
    def sides(self) -> tuple[Path, Path, Path]:
        return self.author, self.server, self.colleague

    def commit(self, is_big: bool) -> None:
        if is_big:
            (gitdelta if self.kind == "gitdelta" else git)(self.author, "add", Dump.name)
        git(self.author, "commit", "--quiet", "--message=edit", *["--all"] * (not is_big))

    def play(self, *, is_big: bool = False, pulls_at_once: bool = False) -> None:
        """The push follows the commit at once. By default the pull finds the server at rest."""
        times = [seconds(self.commit, is_big), seconds(git, self.author, "push", "--quiet")]
        if self.kind == "gitdelta" and not pulls_at_once:
            gitdelta(self.server, "status", "--wait")
        self.rounds.append([*times, seconds(git, self.colleague, "pull", "--quiet", "--ff-only")])

    def rest(self) -> None:
        for side in self.sides if self.kind == "gitdelta" else ():
            gitdelta(side, "status", "--wait")

    def times(self) -> list[float]:
        """The median of each step, and last of the whole."""
        return [*map(median, zip(*self.rounds, strict=True)), median(map(sum, self.rounds))]

    def sizes(self) -> list[int]:
        return list(map(_stored, self.sides))

    def describe(self) -> str:
        steps = ", ".join(f"{s} {t:.2f}" for s, t in zip(_STEPS, self.times(), strict=False))
        return f"{steps} s; copies of {', '.join(map(mb, self.sizes()))}"


def _stored(side: Path) -> int:
    folder = side / ".git" if (side / ".git").is_dir() else side
    paths = [*folder.glob("objects/**/*"), *folder.glob("lfs/**/*")]
    return sum(path.stat().st_size for path in paths if path.is_file())


def _set_up(bench: Bench, name: str, kind: str, first: Path) -> _Team:
    """`first` holds the first version."""
    name = f"{name}-{kind}"
    server, author = bench.new_repository(f"{name}.git", "--bare"), bench.new_repository(name)
    team = _Team(kind, author, server, bench.new_repository(f"{name}-colleague"))
    for side in (author, team.colleague):
        # By a URL, so that packs travel as they do over a network.
        git(side, "remote", "add", "origin", f"file://{server}")
        git(side, "config", "branch.main.remote", "origin")
        git(side, "config", "branch.main.merge", "refs/heads/main")
        if kind == "lfs":
            git(side, "lfs", "install", "--local")
    if kind == "lfs":
        git(author, "lfs", "track", Dump.name)
    for side in team.sides if kind == "gitdelta" else ():
        gitdelta(side, "install")
    shutil.copy(first, author / Dump.name)
    git(author, "add", ".")
    team.play()
    team.rounds.clear()
    team.rest()
    return team


def _kinds(bench: Bench) -> list[str]:
    if shutil.which("git-lfs"):
        return ["gitdelta", "git", "lfs"]
    bench.note("Git LFS", "skipped; it is not installed")
    return ["gitdelta", "git"]


def dump(bench: Bench) -> None:
    file = Dump(size := 40_000_000)
    file.write(bench.folder)
    teams = [_set_up(bench, "dump", kind, bench.folder / Dump.name) for kind in _kinds(bench)]
    hasty = _set_up(bench, "hasty", "gitdelta", bench.folder / Dump.name)
    # Enough for the chains of deltas to reach their full length.
    for _ in range(3 if bench.quick else 15):
        file.edit()
        for team in (*teams, hasty):
            file.write(team.author)
            team.play(pulls_at_once=team is hasty)
            team.rest()
    for team in teams:
        bench.note(f"{mb(size)}, {team.kind}", team.describe())
    for team, what in ((teams[0], "commit, push and pull"), (hasty, "the same, pulled at once")):
        ours, stock = team.times()[-1], teams[1].times()[-1]
        bench.at_most(what, ours / stock, 0.5, f"{ours:.2f} s; git {stock:.2f} s")
    one = len(zlib.compress((teams[0].colleague / Dump.name).read_bytes()))
    for name, taken in zip(("author", "server", "colleague"), teams[0].sizes(), strict=True):
        detail = f"{mb(taken)}; compressed, the file has {mb(one)}"
        bench.at_most(f"the {name}'s copy, with no gc", taken / one, 1.1, detail)
    git(teams[1].author, "-c", "pack.threads=1", "gc", "--quiet")
    bench.note("stock git's after gc", mb(teams[1].sizes()[0]))


@contextmanager
def _peak_memory(also: list[int]) -> Iterator[list[int]]:
    """Samples our descendants' resident memory, and that of `also`, apart from mapped files."""
    peak, done = [0], threading.Event()

    def sample() -> None:
        while not done.wait(0.02):
            total = 0
            for process in [*psutil.Process().children(recursive=True), *map(psutil.Process, also)]:
                with suppress(psutil.Error):
                    memory = process.memory_info()
                    total += memory.rss - memory.shared
            peak[0] = max(peak[0], total)

    thread = threading.Thread(target=sample)
    thread.start()
    try:
        yield peak
    finally:
        done.set()
        thread.join()


def _write_huge(path: Path, size: int) -> None:
    """Tables of one dump's rows under different names, each too far from the last to compress."""
    Dump(size // 25).write(path.parent)
    table = path.read_bytes()
    with path.open("wb") as file:
        for number in range(25):
            file.write(table.replace(b"INTO t ", b"INTO %c " % (65 + number)))


def huge(bench: Bench) -> None:
    """One round, above core.bigFileThreshold, with git's settings as they come."""
    size, first = 600_000_000 if bench.quick else 1_000_000_000, bench.folder / Dump.name
    _write_huge(first, size)
    for kind in _kinds(bench):
        team = _set_up(bench, "huge", kind, first)
        with (team.author / Dump.name).open("r+b") as file:
            for number in range(1, 11):
                os.pwrite(file.fileno(), b"edit %d" % number, number * size // 12)
        subprocess.run(["sync"], check=True)
        with _peak_memory([daemon_status(bench.folder)["pid"]] * (kind == "gitdelta")) as peak:
            start = time.perf_counter()
            team.play(is_big=True)
            team.rest()
            whole = time.perf_counter() - start
        detail = f"{team.describe()}; at rest after {whole:.1f} s; peak memory {mb(peak[0])}"
        bench.note(f"{mb(size)}, {kind}", detail)
        for side in team.sides:
            shutil.rmtree(side)


def main(argv: list[str]) -> int:
    return run_suite(argv, "team", {group.__name__: group for group in (dump, huge)})
