"""The other libraries, each run in a child process under a time limit."""

import ctypes
import multiprocessing
import os
import resource
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from functools import cache, partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import edlib
import numpy as np
from rapidfuzz.distance import Levenshtein

from benchmarks.kernel_inputs import WFA2_PADDING, Pair
from benchmarks.kernel_timing import best_times, is_enough, timed

Work = Callable[[], Sequence[int | None]]

LARGEST_TABLE = 10**10
WFA2_HEADERS = Path("/usr/include/wfa2lib")


class NoWfa2Error(Exception):
    pass


class End(Enum):
    FINISHED = "finished"
    OUTRUN = "stopped once it was slower than another"
    TIMED_OUT = "timed out"
    SPARED = "not run: too slow on an easier row"
    CRASHED = "crashed"
    REFUSED = "cannot take the input"


STOPPED = (End.TIMED_OUT, End.SPARED)


class Timing(NamedTuple):
    end: End
    seconds: float = 0
    """Its best time, or how long it is known to need if it was stopped."""
    answers: Sequence[int | None] = ()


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


@cache
def wfa2_driver() -> ctypes.CDLL:
    if not WFA2_HEADERS.is_dir():
        raise NoWfa2Error(f"{WFA2_HEADERS} does not exist; install Debian's libwfa2-dev")
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "driver.so")
        command = [os.environ.get("CC", "cc"), "-O3", "-shared", "-fPIC", f"-I{WFA2_HEADERS}"]
        command += [str(Path(__file__).with_name("kernel_wfa2.c")), "-o", str(library)]
        command += ["-l:libwfa2.a", "-lm", "-Wl,-Bsymbolic"]
        command += ["-Wl,--wrap=strings_padded_new_rhomb,--wrap=strings_padded_delete"]
        build = subprocess.run(command, capture_output=True, text=True)
        if build.returncode:
            raise NoWfa2Error(f"the driver for WFA2 2.3.3 did not build:\n{build.stderr}")
        return ctypes.CDLL(str(library))


def _without_padding(a: bytes, b: bytes) -> Pair | None:
    """The pair with WFA2's two padding bytes renamed, if it leaves two others unused."""
    if not any(byte in a or byte in b for byte in WFA2_PADDING):
        return a, b
    unused = bytes(x for x in range(256) if x not in WFA2_PADDING and x not in a and x not in b)
    if len(unused) < 2:
        return None
    table = bytes.maketrans(WFA2_PADDING, unused[:2])
    return a.translate(table), b.translate(table)


def _wfa2(pairs: list[Pair], *, biwfa: bool) -> Work | None:
    driver = wfa2_driver()
    driver.start(len(pairs), biwfa)
    for pair in pairs:
        if not (renamed := _without_padding(*pair)):
            return None
        a, b = renamed
        driver.add_pair(a, len(a), b, len(b))
    distances = memoryview(bytearray(4 * len(pairs))).cast("i")
    address = ctypes.byref(ctypes.c_int.from_buffer(distances))

    def work() -> Sequence[int]:
        driver.align_all(address)
        return distances

    return work


def _rapidfuzz(pairs: list[Pair]) -> Work:
    distance = Levenshtein.distance
    return lambda: [distance(a, b) for a, b in pairs]


def _rapidfuzz_with_hint(pairs: list[Pair]) -> Work:
    distance = Levenshtein.distance
    return lambda: [distance(a, b, score_hint=1) for a, b in pairs]


def _edlib(pairs: list[Pair]) -> Work:
    return lambda: [edlib.align(a, b)["editDistance"] for a, b in pairs]


class Peer(NamedTuple):
    name: str
    library: str
    prepare: Callable[[list[Pair]], Work | None]
    longest: float = float("inf")
    most_edits: float = float("inf")


PEERS = (
    Peer("BiWFA", "WFA2", partial(_wfa2, biwfa=True)),
    # It fills twice the cells of BiWFA, which pays only on few edits.
    Peer("WFA2", "WFA2", partial(_wfa2, biwfa=False), most_edits=15_000),
    Peer("RapidFuzz (hint)", "RapidFuzz", _rapidfuzz_with_hint),
    # With no hint it fills the whole table, which pays only on short inputs.
    Peer("RapidFuzz", "RapidFuzz", _rapidfuzz, longest=20_000),
    Peer("edlib", "edlib", _edlib),
)


def _serve(peer: Peer, pairs: list[Pair], pipe: Connection) -> None:
    # Some peers allocate 32 bytes for each byte of input. They should fail, not swap.
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    resource.setrlimit(resource.RLIMIT_AS, (memory * 2 // 3,) * 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    work = peer.prepare(pairs)
    pipe.send(work is not None)
    runs: list[float] = []
    try:
        while work and not is_enough(runs):
            seconds, answers = timed(work)
            runs.append(seconds)
            if len(runs) == 1 or is_enough(runs):
                pipe.send((is_enough(runs), Timing(End.FINISHED, min(runs), list(answers))))
    except MemoryError:
        return


@contextmanager
def _child(serve: Callable[..., None], *arguments: object) -> Iterator[Connection]:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=serve, args=(*arguments, sender))
    child.start()
    sender.close()
    try:
        yield receiver
    finally:
        child.kill()
        child.join()
        receiver.close()


def time_peer(peer: Peer, pairs: list[Pair], limit: float) -> Timing:
    """The limit is on its first call. Preparing its input is not timed."""
    timing: Timing
    try:
        with _child(_serve, peer, pairs) as receiver:
            if not receiver.recv():
                return Timing(End.REFUSED)
            if not receiver.poll(limit):
                return Timing(End.TIMED_OUT, limit)
            last, timing = receiver.recv()
            if not last:
                _, timing = receiver.recv()
    except EOFError:
        return Timing(End.CRASHED)
    return Timing(End.CRASHED) if -1 in timing.answers else timing


def _serve_duel(peer: Peer, pairs: list[Pair], ours: Work, pipe: Connection) -> None:
    theirs = peer.prepare(pairs)
    assert theirs
    rounds = [best_times([ours, theirs]) for _ in range(3)]
    pipe.send([min(seconds for seconds, _ in side) for side in zip(*rounds, strict=True)])


def duel(peer: Peer, pairs: list[Pair], ours: Work) -> list[float]:
    """Our best time and that of a peer which has finished before, taking turns in one process."""
    with _child(_serve_duel, peer, pairs, ours) as receiver:
        seconds: list[float] = receiver.recv()
        return seconds
