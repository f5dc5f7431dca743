"""Times a function, and runs the other libraries in child processes under a time limit."""

import multiprocessing
import os
import resource
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import NamedTuple, TypeVar

import edlib
import numpy as np
import pywfa
from rapidfuzz.distance import Levenshtein

from benchmarks.kernel_inputs import LARGE, Pair

T = TypeVar("T")
Answers = list[int | None]

MOST_RUNS = 7
ENOUGH_SECONDS = 1.0
LARGEST_TABLE = 10**10


class Timing(NamedTuple):
    seconds: float
    answers: Answers


def best_time(
    work: Callable[[], T], report: Callable[[float, T], None] | None = None
) -> tuple[float, T]:
    """The fastest of up to seven runs, stopping once they have taken a second."""
    times: list[float] = []
    while True:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
        if report:
            report(min(times), result)
        if len(times) == MOST_RUNS or sum(times) > ENOUGH_SECONDS:
            return min(times), result


def reference_distance(a: bytes, b: bytes) -> int | None:
    """By the textbook table, a row at a time. None if that would take too long."""
    if len(a) * len(b) > LARGEST_TABLE:
        return None
    columns, steps = np.frombuffer(b, dtype=np.uint8), np.arange(len(b) + 1)
    row = steps.copy()
    for byte in a:
        row[1:] = np.minimum(row[1:] + 1, row[:-1] + (columns != byte))
        row[0] += 1
        row = np.minimum.accumulate(row - steps) + steps
    return int(row[-1])


def _for_pywfa(a: bytes, b: bytes) -> tuple[str, str] | None:
    """The pair with its bytes renamed to ones that pywfa keeps apart, if there are enough."""
    if a.translate(None, LARGE) or b.translate(None, LARGE):
        seen = np.zeros(256, dtype=bool)
        for side in (a, b):
            seen[np.frombuffer(side, dtype=np.uint8)] = True
        used = bytes(np.flatnonzero(seen).tolist())
        if len(used) > len(LARGE):
            return None
        table = bytes.maketrans(used, LARGE[: len(used)])
        a, b = a.translate(table), b.translate(table)
    return (a.decode(), b.decode()) if a and b else None


def _pywfa(pairs: list[Pair], mode: str) -> Callable[[], Answers]:
    """Pairs that it cannot take cost it nothing."""
    texts = [_for_pywfa(a, b) for a, b in pairs]
    aligner = pywfa.WavefrontAligner(
        distance="levenshtein", span="end-to-end", scope="score", memory_mode=mode, heuristic=None
    )
    return lambda: [text and abs(aligner.wavefront_align(*text)) for text in texts]


def _rapidfuzz(pairs: list[Pair]) -> Callable[[], Answers]:
    distance = Levenshtein.distance
    return lambda: [distance(a, b, score_hint=1) for a, b in pairs]


def _edlib(pairs: list[Pair]) -> Callable[[], Answers]:
    return lambda: [edlib.align(a, b)["editDistance"] for a, b in pairs]


PEERS: dict[str, Callable[[list[Pair]], Callable[[], Answers]]] = {
    "RapidFuzz": _rapidfuzz,
    "pywfa": lambda pairs: _pywfa(pairs, "high"),
    "pywfa biwfa": lambda pairs: _pywfa(pairs, "biwfa"),
    "edlib": _edlib,
}


def _serve(peer: str, pairs: list[Pair], pipe: Connection) -> None:
    # Some peers allocate 32 bytes for each byte of input. They should fail, not swap.
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    resource.setrlimit(resource.RLIMIT_AS, (memory * 2 // 3,) * 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    work = PEERS[peer](pairs)
    pipe.send(None)
    try:
        best_time(work, lambda seconds, answers: pipe.send(Timing(seconds, answers)))
    except MemoryError:
        return


def time_peer(peer: str, pairs: list[Pair], limit: float) -> Timing | None:
    """None if it ran out of time or memory. Preparing its input is not timed."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(peer, pairs, sender))
    child.start()
    sender.close()
    timing: Timing | None = None
    try:
        receiver.recv()
        while receiver.poll(limit):
            timing = receiver.recv()
    except EOFError:
        pass
    finally:
        child.kill()
        child.join()
        receiver.close()
    return timing


def time_peers(pairs: list[Pair], limit: float, peers: list[str]) -> dict[str, Timing]:
    """Those that take the input and finish. One that is clearly slower is cut short."""
    timings = {}
    for peer in peers:
        timing = time_peer(peer, pairs, limit)
        if timing and any(answer is not None for answer in timing.answers):
            timings[peer] = timing
            limit = min(limit, 1.2 * timing.seconds + 0.3)
    return timings
