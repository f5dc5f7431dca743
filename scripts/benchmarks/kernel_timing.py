"""How the kernel benchmark times a call, and judges a target."""

import ctypes
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TypeVar

T = TypeVar("T")

LIBC = ctypes.CDLL(None)
# Seconds after which a call of ours counts as a missed target.
OUR_LIMIT = 30


class Check(NamedTuple):
    what: str
    measured: str
    target: str
    met: bool


def at_most(what: str, ratio: float, target: float, detail: str) -> Check:
    return Check(what, f"{times(ratio)} ({detail})", f"at most {target:g}x", ratio <= target)


def at_least(what: str, ratio: float, target: float, detail: str) -> Check:
    return Check(what, f"{times(ratio)} ({detail})", f"at least {target:g}x", ratio >= target)


def times(ratio: float) -> str:
    return f"{ratio:,.{2 if ratio < 2 else 1 if ratio < 20 else 0}f}x"


def duration(seconds: float) -> str:
    unit, scale = next(
        (pair for pair in (("s", 1), ("ms", 1e3), ("µs", 1e6)) if seconds * pair[1] >= 0.9995),
        ("ns", 1e9),
    )
    return f"{seconds * scale:.3g} {unit}"


def against(ours: float, theirs: float) -> str:
    return f"{duration(ours)} against {duration(theirs)}"


def is_enough(runs: Sequence[float]) -> bool:
    """A slow call is made once, and a quick one until the best time is steady."""
    return sum(runs) > 0.6 or (len(runs) >= 5 and sum(runs) > 0.05)


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best_times(works: Sequence[Callable[[], T]]) -> list[tuple[float, T]]:
    """Takes turns, so that a change in the machine's speed falls on all."""
    runs: list[list[float]] = [[] for _ in works]
    results: list[T] = []
    while works and not is_enough(max(runs, key=sum)):
        results = []
        for work, seconds in zip(works, runs, strict=True):
            took, result = timed(work)
            seconds.append(took)
            results.append(result)
    return [(min(seconds), result) for seconds, result in zip(runs, results, strict=True)]


def best_time(work: Callable[[], T]) -> tuple[float, T]:
    return best_times([work])[0]


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raises TimeoutError, which the kernel takes as it does Ctrl-C."""

    def expire(*_: object) -> None:
        raise TimeoutError

    previous = signal.signal(signal.SIGALRM, expire)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def _status_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))


def with_peak_memory(work: Callable[[], T]) -> tuple[int, T]:
    """How far the resident memory rose during the work, in bytes."""
    LIBC.malloc_trim(0)  # or the call could reuse freed pages unseen
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _status_bytes("VmRSS")
    result = work()
    return max(_status_bytes("VmHWM") - before, 0), result
