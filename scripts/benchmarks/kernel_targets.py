"""The kernel's targets that are not a race of `auto` against every peer."""

import ctypes
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks import kernel_inputs as inputs
from benchmarks.kernel_inputs import ALL_BYTES, LARGE, MB, Pair, power, random_pair, random_text
from benchmarks.kernel_page import print_heading, print_row
from benchmarks.kernel_tables import FORMATS, table_pair
from benchmarks.kernel_timing import (
    LIBC,
    OUR_LIMIT,
    Check,
    against,
    at_least,
    at_most,
    best_time,
    best_times,
    duration,
    time_limit,
    timed,
    times,
)
from gitdelta._edits.distance import compare, distance, edit_script, kernel_info


def _memcmp_seconds(text: bytes) -> float:
    copy = bytes(bytearray(text))
    return best_time(lambda: LIBC.memcmp(text, copy, ctypes.c_size_t(len(text))))[0]


def _git_add_seconds(content: bytes) -> float:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    environment |= {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "init", "-q", folder], check=True, env=environment)
        Path(folder, "file").write_bytes(content)
        start = time.perf_counter()
        subprocess.run(["git", "-C", folder, "add", "file"], check=True, env=environment)
        return time.perf_counter() - start


def floor_checks(quick: bool) -> Iterator[Check]:
    for length in (10**8,) if quick else (10**8, 10**9):
        a, b = random_pair(length, 100, LARGE)
        ours, floor = best_time(partial(distance, a, b, threads=1))[0], _memcmp_seconds(a)
        what = f"n={power(length)} k=1e2, over `memcmp`"
        yield at_most(what, ours / floor, 1.5, against(ours, floor))


def compare_checks(quick: bool) -> Iterator[Check]:
    length = 10**7 if quick else 10**8
    a, b = random_pair(length, length // 10**4, ALL_BYTES)
    (ours, result), floor = best_time(lambda: compare(a, b)), _memcmp_seconds(a)
    what = f"`compare`, n={power(length)} k={power(length // 10**4)}, over `memcmp`"
    check = at_most(what, ours / floor, 10, f"{result.verdict}, {against(ours, floor)}")
    yield check._replace(met=check.met and result.verdict == "within")

    unrelated = random_text(length, ALL_BYTES, 1)
    (ours, result), git = best_time(lambda: compare(a, unrelated)), _git_add_seconds(unrelated)
    what = f"`compare`, n={power(length)} unrelated, over `git add`"
    check = at_most(what, ours / git, 0.5, f"{result.verdict}, {against(ours, git)}")
    yield check._replace(met=check.met and result.verdict == "over")


@contextmanager
def _busy_cores() -> Iterator[None]:
    command = [sys.executable, "-c", "while True: pass"]
    spinners = [subprocess.Popen(command) for _ in os.sched_getaffinity(0)]
    try:
        time.sleep(0.3)
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def _mean_times(pair: Pair) -> tuple[float, float]:
    """On one thread and on two, by turns. The best time would hide the waits for a core."""
    runs: dict[int, list[float]] = {1: [], 2: []}
    while len(runs[1]) < 3 or sum(runs[1]) < 1:
        for threads, seconds in runs.items():
            seconds.append(timed(partial(distance, *pair, threads=threads))[0])
    return sum(runs[1]) / len(runs[1]), sum(runs[2]) / len(runs[2])


def busy_checks(quick: bool) -> Iterator[Check]:
    if kernel_info().threads < 2:
        return
    for length, edits in [(10**7, 10**4)] + [(10**6, 10**5), (10**8, 10**5)] * (not quick):
        pair = random_pair(length, edits, LARGE)
        with _busy_cores():
            one, two = _mean_times(pair)
        what = f"Second thread with every core busy, {inputs.grid_name(length, edits, LARGE)}"
        yield at_least(what, one / two, 0.7, against(two, one))


def scaling_checks(quick: bool) -> Iterator[Check]:
    fewer_rows, smaller_file = "Ten times the changed rows", "Ten times the file and its changes"
    cases = [(fewer_rows, 10, form, 20 * MB, 20 * MB) for form in FORMATS]
    cases += [(smaller_file, 15, form, 2 * MB, 20 * MB) for form in FORMATS]
    cases += [(smaller_file, 15, "CSV", 20 * MB, 200 * MB)]
    for title, target, form, small, large in cases[:1] if quick else cases:
        what = f"{title}: {form}, {small // MB} MB with 1,000 rewritten"
        pairs = (
            table_pair(form, small, "rewritten", 1000),
            table_pair(form, large, "rewritten", 10_000),
        )
        try:
            with time_limit(OUR_LIMIT):
                (less, _), (more, _) = best_times([partial(distance, *p, threads=1) for p in pairs])
            yield at_most(what, more / less, target, against(more, less))
        except TimeoutError:
            yield Check(what, "timed out", f"at most {target}x", False)


def script_checks(quick: bool, dna: Path | None) -> Iterator[Check]:
    # edit_script takes no count of threads, so both calls get a process with one core.
    cores = os.sched_getaffinity(0)
    for row in inputs.dna_rows(dna, quick) if dna else ():
        [(a, b)] = row.pairs()
        os.sched_setaffinity(0, {min(cores)})
        try:
            calls: list[Callable[[], object]] = [partial(f, a, b) for f in (distance, edit_script)]
            (plain, edits), (ours, script) = best_times(calls)
        finally:
            os.sched_setaffinity(0, cores)
        what = f"`edit_script` over `distance`, {row.name}"
        check = at_most(what, ours / plain, 2, against(ours, plain))
        assert isinstance(script, list)
        yield check._replace(met=check.met and sum(edit.length for edit in script) == edits)


def paper_checks(quick: bool) -> Iterator[Check]:
    columns = "Algorithm", "Input", "One thread", "Two threads", "Second thread", "`auto`, one"
    print_heading("The paper's algorithms", *columns)
    length = 10**7 if quick else 10**8
    cases = [("bfs-hash", length, 10**4), ("bfs-block-hash", length, 10**4)]
    cases += [("bfs-sa", length // 10, 10**4), ("dac-sd", length // 1000, 100)]
    agreeing = 0
    for algorithm, size, edits in cases:
        a, b = random_pair(size, edits, LARGE)
        auto, expected = best_time(partial(distance, a, b, threads=1))
        call = partial(distance, a, b, algorithm=algorithm)
        if algorithm == "bfs-hash":
            call()  # a virtual machine's first touch of 1.6 GB can take seconds
        (one, first), (two, second) = best_times([partial(call, threads=t) for t in (1, 2)])
        agreeing += first == second == expected
        figures = duration(one), duration(two), times(one / two), duration(auto)
        print_row(f"`{algorithm}`", inputs.grid_name(size, edits, LARGE), *figures)
    what = "The paper's algorithms that agree with `auto`"
    yield Check(what, f"{agreeing} of {len(cases)}", "all", agreeing == len(cases))
