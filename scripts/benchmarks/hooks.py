"""The time of a commit, with rounds in the two repositories interleaved."""

import sys
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from statistics import median

from benchmarks.common import Bench, git, gitdelta, mb, run, run_suite, seconds, store_size
from benchmarks.inputs import Dump

Action = Callable[[Path], None]

_LARGE = 50_000_000
# Without --quiet, git reads both versions afterwards to count the lines that changed.
_FLAGS = ("-qa", "-a")


def _pair(bench: Bench, name: str) -> tuple[Path, Path]:
    ours, stock = bench.new_repository(f"{name}-ours"), bench.new_repository(f"{name}-stock")
    gitdelta(ours, "install")
    return ours, stock


def _rest(ours: Path) -> None:
    gitdelta(ours, "status", "--wait")


def _commit(repository: Path, *flags: str) -> None:
    git(repository, "commit", "--message=edit", *flags)


def _commit_with(flags: str) -> Action:
    return lambda repository: _commit(repository, flags)


def _medians(
    pair: tuple[Path, Path], file: Dump, rounds: int, action: Action, pause: float
) -> tuple[float, float]:
    """Of `action` after each small edit, which lies `pause` seconds back. The daemon is idle."""
    times: dict[Path, list[float]] = {repository: [] for repository in pair}
    for repository in pair:
        file.write(repository)
        git(repository, "add", ".")
        _commit(repository, "--allow-empty")
    for _ in range(rounds + 1):
        file.edit()
        _rest(pair[0])
        for repository, taken in reversed(times.items()):
            file.write(repository)
            time.sleep(pause)
            taken.append(seconds(action, repository))
    _rest(pair[0])
    ours, theirs = (median(taken[1:]) for taken in times.values())
    return ours, theirs


def small(bench: Bench) -> None:
    for size, flags in product((5000, 100_000, 2_000_000), _FLAGS):
        pair, rounds = _pair(bench, f"small-{size}{flags}"), 9 if bench.quick else 41
        ours, theirs = _medians(pair, Dump(size), rounds, _commit_with(flags), 0)
        detail = f"{1000 * ours:.1f} ms; git {1000 * theirs:.1f} ms"
        what = f"ms added to git commit {flags} of {size // 1000:,} kB"
        bench.at_most(what, 1000 * (ours - theirs), 15, detail)


def _large(bench: Bench, what: str, pair: tuple[Path, Path], target: float, action: Action) -> None:
    """Git reads a file again if it is from the same second as the index, so both are timed."""
    file = Dump(_LARGE)
    for when, pause in (("just written", 0), ("a second old", 1)):
        ours, theirs = _medians(pair, file, 3 if bench.quick else 9, action, pause)
        bench.at_most(f"{what}, {when}", ours / theirs, target, f"{ours:.2f} s; git {theirs:.2f} s")


def large(bench: Bench) -> None:
    for flags in _FLAGS:
        action = _commit_with(flags)
        _large(
            bench,
            f"git commit {flags} of {mb(_LARGE)}",
            _pair(bench, f"large{flags}"),
            0.75,
            action,
        )


def add(bench: Bench) -> None:
    pair = _pair(bench, "add")
    for repository in pair:
        git(repository, "config", "core.bigFileThreshold", "10m")

    def add_and_commit(repository: Path) -> None:
        (gitdelta if repository == pair[0] else git)(repository, "add", Dump.name)
        _commit(repository)

    _large(bench, f"gitdelta add and commit of {mb(_LARGE)}", pair, 0.3, add_and_commit)


def series(bench: Bench) -> None:
    """The time includes writing the file, and for gitdelta all of the background work."""
    for size in (100_000, 2_000_000, _LARGE)[: 2 if bench.quick else 3]:
        pair, file = _pair(bench, f"series-{size}"), Dump(size)
        versions = []
        for _ in range(21):
            file.edit()
            file.write(bench.folder)
            versions.append((bench.folder / file.name).read_bytes())
        times = []
        for repository in reversed(pair):
            (repository / file.name).write_bytes(versions[0])
            git(repository, "add", ".")
            _commit(repository)
            _rest(pair[0])
            start = time.perf_counter()
            for content in versions[1:]:
                (repository / file.name).write_bytes(content)
                _commit(repository, "-qa")
            times.append(time.perf_counter() - start)
        while any(pair[0].glob(".git/gitdelta/queue/*")):
            time.sleep(0.005)
        stored, (theirs, ours) = time.perf_counter() - start, times
        _rest(pair[0])
        sizes = " against ".join(mb(store_size(repository)) for repository in pair)
        detail = f"{ours:.2f} s, stored after {stored:.2f} s; git {theirs:.2f} s; {sizes}"
        bench.note(f"twenty commits in a row of {size // 1000:,} kB", detail)


def rebase(bench: Bench) -> None:
    for label, size in (("small files", 2000), ("a 100 kB file", 100_000)):
        ours, stock = _pair(bench, f"rebase-{size}")
        # The least that any post-commit hook costs.
        empty = bench.new_repository(f"rebase-{size}-empty")
        (empty / ".git/hooks/post-commit").write_text("#!/bin/sh\n")
        (empty / ".git/hooks/post-commit").chmod(0o755)
        times: dict[Path, list[float]] = {ours: [], stock: [], empty: []}
        for repository in times:
            file = Dump(size)
            for number in range(101):
                file.edit()
                file.write(repository)
                git(repository, "add", ".")
                git(repository, "-c", "core.hooksPath=none", "commit", "--quiet", "--message=edit")
                if number == 0:
                    git(repository, "branch", "base")
        for number in range(3 if bench.quick else 7):
            for repository, taken in times.items():
                git(repository, "checkout", "--quiet", "base")
                (repository / "other").write_text(str(number))
                git(repository, "add", ".")
                git(repository, "commit", "--quiet", "--message=upstream")
                git(repository, "checkout", "--quiet", "main")
                taken.append(seconds(git, repository, "rebase", "--quiet", "base"))
                _rest(ours)
        with_hooks, without, floor = (median(taken) for taken in times.values())
        detail = f"{with_hooks:.2f} s; git {without:.2f} s; with an empty hook {floor:.2f} s"
        bench.at_most(f"rebase of 100 commits to {label}", with_hooks / without, 1.5, detail)


def start_up(bench: Bench) -> None:
    taken = 1000 * median(seconds(gitdelta, bench.folder, "--help") for _ in range(15))
    python = 1000 * median(seconds(run, bench.folder, sys.executable, "-c", "") for _ in range(15))
    bench.at_most("gitdelta --help, ms", taken, 100, f"Python alone {python:.0f} ms")


def main(argv: list[str]) -> int:
    return run_suite(
        argv,
        "hooks",
        {group.__name__: group for group in (small, large, add, series, rebase, start_up)},
    )
