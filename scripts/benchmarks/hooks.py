"""The time that the hooks add, with rounds in the two repositories interleaved."""

import sys
from pathlib import Path
from statistics import median

from benchmarks.common import Bench, git, gitdelta, mb, run, run_suite, seconds
from benchmarks.inputs import Dump


def _pair(bench: Bench, name: str) -> tuple[Path, Path]:
    ours, stock = bench.new_repository(f"{name}-ours"), bench.new_repository(f"{name}-stock")
    gitdelta(ours, "install")
    return ours, stock


def small(bench: Bench) -> None:
    times: dict[Path, list[float]] = {repository: [] for repository in _pair(bench, "small")}
    for number in range(20 if bench.quick else 100):
        for repository, taken in times.items():
            for name in "abc":
                (repository / name).write_text(f"{name} {number}\n" * 100)
            git(repository, "add", ".")
            taken.append(seconds(git, repository, "commit", "--message=edit"))
    ours, theirs = (1000 * median(taken) for taken in times.values())
    bench.at_most(
        "small files only: ms added", ours - theirs, 15, f"{ours:.1f} ms; git {theirs:.1f} ms"
    )


def large(bench: Bench) -> None:
    size, (ours, stock) = 50_000_000, _pair(bench, "large")
    file = Dump(size)
    for repository in (ours, stock):
        file.write(repository)
        git(repository, "add", ".")
    for flags in ([], ["--quiet"]):
        times: dict[Path, list[float]] = {ours: [], stock: []}
        for _ in range(5 if bench.quick else 9):
            file.edit()
            for repository, taken in times.items():
                file.write(repository)
                taken.append(seconds(git, repository, "commit", "-a", "--message=edit", *flags))
                gitdelta(ours, "status", "--wait")
        with_hooks, without = (median(taken[2:]) for taken in times.values())
        what = " ".join(["git commit -a", *flags]) + f" of {mb(size)}"
        bench.at_most(what, with_hooks / without, 1.3, f"{with_hooks:.2f} s; git {without:.2f} s")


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
                gitdelta(ours, "status", "--wait")
        with_hooks, without, floor = (median(taken) for taken in times.values())
        detail = f"{with_hooks:.2f} s; git {without:.2f} s; with an empty hook {floor:.2f} s"
        bench.at_most(f"rebase of 100 commits to {label}", with_hooks / without, 1.5, detail)


def start_up(bench: Bench) -> None:
    taken = 1000 * median(seconds(gitdelta, bench.folder, "--help") for _ in range(15))
    python = 1000 * median(seconds(run, bench.folder, sys.executable, "-c", "") for _ in range(15))
    bench.at_most("gitdelta --help, ms", taken, 100, f"Python alone {python:.0f} ms")


def main(argv: list[str]) -> int:
    return run_suite(
        argv, "hooks", {group.__name__: group for group in (small, large, rebase, start_up)}
    )
