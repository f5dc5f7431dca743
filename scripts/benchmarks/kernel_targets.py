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
from typing import NamedTuple

from benchmarks.kernel_inputs import ALL_BYTES, DNA, LARGE, Pair, power, random_pair, random_text
from benchmarks.kernel_peers import best_time, time_peers
from gitdelta._edits.distance import compare, distance, kernel_info

_LIBC = ctypes.CDLL(None)


class Check(NamedTuple):
    what: str
    measured: str
    target: str
    met: bool


def at_most(what: str, ratio: float, target: float, detail: str) -> Check:
    return Check(what, f"{ratio:.2f}x ({detail})", f"at most {target:g}x", ratio <= target)


def at_least(what: str, ratio: float, target: float, detail: str) -> Check:
    return Check(what, f"{ratio:.2f}x ({detail})", f"at least {target:g}x", ratio >= target)


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def _against(ours: float, theirs: float) -> str:
    return f"{duration(ours)} against {duration(theirs)}"


def _seconds(work: Callable[[], object]) -> float:
    return best_time(work)[0]


def _memcmp_seconds(text: bytes) -> float:
    copy = bytes(bytearray(text))
    return _seconds(lambda: _LIBC.memcmp(text, copy, ctypes.c_size_t(len(text))))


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
        for edits in (100,) if quick else (1, 10, 100):
            a, b = random_pair(length, edits, ALL_BYTES)
            ours, floor = _seconds(partial(distance, a, b)), _memcmp_seconds(a)
            what = f"n={power(length)} k={power(edits)} over memcmp"
            yield at_most(what, ours / floor, 1.5, _against(ours, floor))


def compare_checks(quick: bool) -> Iterator[Check]:
    length = 10**7 if quick else 10**8
    a, b = random_pair(length, length // 10**4, ALL_BYTES)
    (ours, result), floor = best_time(lambda: compare(a, b)), _memcmp_seconds(a)
    what = f"compare, n={power(length)} k={power(length // 10**4)}, over memcmp"
    check = at_most(what, ours / floor, 10, f"{result.verdict}, {_against(ours, floor)}")
    yield check._replace(met=check.met and result.verdict == "within")

    unrelated = random_text(length, ALL_BYTES, 1)
    (ours, result), git = best_time(lambda: compare(a, unrelated)), _git_add_seconds(unrelated)
    what = f"compare, n={power(length)} unrelated, over git add"
    check = at_most(what, ours / git, 0.5, f"{result.verdict}, {_against(ours, git)}")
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


def _one_and_two_threads(
    pair: Pair, summary: Callable[[list[float]], float]
) -> tuple[float, float]:
    """Alternates the two, so that a change in the machine's speed falls on both."""
    times: dict[int, list[float]] = {1: [], 2: []}
    while len(times[1]) < 5 or sum(times[1]) < 1:
        for threads, runs in times.items():
            start = time.perf_counter()
            distance(*pair, threads=threads)
            runs.append(time.perf_counter() - start)
    return summary(times[1]), summary(times[2])


def thread_checks(quick: bool) -> Iterator[Check]:
    if kernel_info().threads < 2:
        print("skipped: the thread targets need two cores and OpenMP")
        return
    for length in (10**7,) if quick else (10**6, 10**7, 10**8, 10**9):
        for edits, alphabet in ((10**4, LARGE), (10**5, LARGE), (10**5, DNA)):
            pair = random_pair(length, edits, alphabet)
            row = f"n={power(length)} k={power(edits)}, {len(alphabet)} letters"
            one, two = _one_and_two_threads(pair, min)
            yield at_least(f"two threads' speed-up, {row}", one / two, 1.6, _against(two, one))
            if alphabet == LARGE and length <= 10**8:
                with _busy_cores():
                    one, two = _one_and_two_threads(pair, lambda runs: sum(runs) / len(runs))
                yield at_least(
                    f"the same with busy cores, {row}", one / two, 0.7, _against(two, one)
                )


def _status_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))


def memory_checks(quick: bool) -> Iterator[Check]:
    length = 10**8 if quick else 10**9
    a, b = random_pair(length, 10**5, ALL_BYTES)
    _LIBC.malloc_trim(0)  # or the call could reuse freed pages unseen
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _status_bytes("VmRSS")
    distance(a, b)
    extra = _status_bytes("VmHWM") - before
    what = f"memory beyond the inputs over n, n={power(length)} k=1e5"
    yield at_most(what, extra / length, 0.25, f"{extra / 1e6:.1f} MB")


def paper_checks(quick: bool, limit: float) -> Iterator[Check]:
    length = 10**7 if quick else 10**8
    a, b = pair = random_pair(length, 10**4, LARGE)
    timings = time_peers([pair], limit, ["pywfa", "pywfa biwfa"])
    if not timings:
        yield Check("pywfa, to time the hash algorithms against", "did not finish", "", False)
        return
    peer = min(timings.values())
    for algorithm in ("bfs-hash", "bfs-block-hash"):
        # A virtual machine's first touch of 1.6 GB can take seconds.
        distance(a, b, algorithm=algorithm)
        ours, answer = best_time(partial(distance, a, b, algorithm=algorithm))
        what = f"{algorithm} over pywfa, n={power(length)} k=1e4"
        yield at_most(what, ours / peer.seconds, 3, _against(ours, peer.seconds))
        if [answer] != peer.answers:
            yield Check(f"{algorithm} agrees with pywfa", str(answer), str(peer.answers[0]), False)

    for algorithm, size, edits in [
        ("bfs-sa", length // 10, 10**4),
        ("dac-sd", length // 100, 100),
    ]:
        a, b = random_pair(size, edits, LARGE)
        ours, answer = best_time(partial(distance, a, b, algorithm=algorithm))
        what = f"{algorithm}, n={power(size)} k={power(edits)}"
        yield Check(what, duration(ours), "agrees with auto", answer == distance(a, b))
