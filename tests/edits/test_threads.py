"""Cancellation, concurrent callers, and what a call leaves behind."""

import os
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from gitdelta._edits.distance import ALGORITHMS, distance, kernel_info, measure
from gitdelta._system.errors import CancelledError
from gitdelta._system.stop import Stop
from tests.edits.support import LARGE_PAIRS, text

# Each algorithm needs minutes or more for these, so a cancellation that is ignored cannot pass.
ENDLESS = text(3_000_000, b"ab"), text(3_000_000, b"ab")[::-1]
PATIENCE = 5

PRELUDE = """
import os, random, sys, time
from gitdelta._edits.distance import distance, kernel_info
a = random.Random(0).randbytes(2_000_000).replace(b"!", b"?")
b = b"!".join(a[start : start + 999] for start in range(0, len(a), 1000)) + b"!"
"""


def run_python(code, **environment):
    inherited = {name: value for name, value in os.environ.items() if "OMP_" not in name}
    command = [sys.executable, "-W", "ignore", "-c", PRELUDE + textwrap.dedent(code)]
    return subprocess.check_output(
        command, env=inherited | environment, text=True, timeout=60
    ).split()


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_stop_ends_a_running_call(algorithm, threads):
    stop = Stop()
    threading.Timer(0.1, stop.set).start()
    start = time.monotonic()
    with pytest.raises(CancelledError):
        measure(
            *ENDLESS,
            0,
            exact=True,
            algorithm=algorithm,
            threads=threads,
            stop=stop,
            memory_limit=2**40,
        )
    assert time.monotonic() - start < PATIENCE


def test_a_stop_set_beforehand_ends_even_a_short_call():
    stop = Stop()
    stop.set()
    with pytest.raises(CancelledError):
        measure(b"a", b"a", 0, stop=stop)


@pytest.mark.parametrize(
    "call",
    [
        "distance(a, a[::-1])",
        "edit_script(a, a[::-1])",
        "distance(a, a[::-1], algorithm='bfs-hash')",
    ],
)
def test_ctrl_c_ends_a_call_on_the_main_thread(call):
    code = f"""
        import signal, threading
        from gitdelta._edits.distance import edit_script
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            {call}
        except KeyboardInterrupt:
            print("interrupted", distance(a, b))
    """
    assert run_python(code) == ["interrupted", "2000"]


def test_a_handler_that_returns_lets_the_call_finish():
    code = """
        import signal
        calls = []
        signal.signal(signal.SIGALRM, lambda *_: calls.append(distance(b"ab", b"b")))
        signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
        print(distance(b"ab" * 60_000, b"cd" * 60_000 + b"ab"), set(calls))
        signal.setitimer(signal.ITIMER_REAL, 0)
    """
    assert run_python(code) == ["120000", "{1}"]


def test_signals_are_heard_while_a_long_script_becomes_a_list():
    code = """
        import signal
        from gitdelta._edits.distance import edit_script
        start, objects = sys.getallocatedblocks(), []
        signal.signal(signal.SIGALRM, lambda *_: objects.append(sys.getallocatedblocks() - start))
        signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)
        edits = edit_script(b"a" * 300_000, b"ab" * 300_000)
        signal.setitimer(signal.ITIMER_REAL, 0)
        total = sys.getallocatedblocks() - start
        print(len(edits), any(0.1 < count / total < 0.9 for count in objects))
    """
    assert run_python(code) == ["300000", "True"]


def test_many_callers_at_once():
    pairs = list(LARGE_PAIRS.values())
    expected = [distance(*pair, threads=1) for pair in pairs]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda pair: distance(*pair, threads=3), pairs * 3)) == expected * 3


def test_no_thread_outlives_a_call():
    code = """
        print(distance(a, b, threads=4))
        deadline = time.monotonic() + 20
        while len(os.listdir("/proc/self/task")) > 1 and time.monotonic() < deadline:
            time.sleep(0.01)
        print(len(os.listdir("/proc/self/task")))
    """
    assert run_python(code) == ["2000", "1"]


def test_a_forked_child_can_use_threads():
    code = """
        import multiprocessing
        print(distance(a, b, threads=4))
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.apply(distance, (a, b), {"threads": 4}))
    """
    assert run_python(code) == ["2000", "2000"]


@pytest.mark.parametrize(
    "setting", [{"OMP_THREAD_LIMIT": "1"}, {"OMP_THREAD_LIMIT": "2"}, {"OMP_DYNAMIC": "true"}]
)
def test_fewer_threads_than_asked_for(setting):
    assert run_python("print(distance(a, b, threads=8))", **setting) == ["2000"]


def test_the_default_thread_count_follows_the_environment():
    report = "print(kernel_info().threads)"
    assert run_python(report, OMP_NUM_THREADS="3") == ["3" if kernel_info().openmp else "1"]
    assert run_python(f"os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); {report}") == ["1"]
