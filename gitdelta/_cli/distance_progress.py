"""What to show while an exact distance takes long.

A search cannot tell how far it is from an answer that it does not know. So this shows its time, and
the proved bounds that a little work on a second thread finds.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from mmap import mmap

from gitdelta._cli.output import shows_progress
from gitdelta._edits.distance import measure
from gitdelta._system.errors import GitDeltaError
from gitdelta._system.stop import Stop

_DELAY, _ROUNDS = 0.5, 3


@contextmanager
def showing_bounds(a: bytes | mmap, b: bytes | mmap, *, spares_memory: bool) -> Iterator[None]:
    """If it `spares_memory`, the only bounds are those that the two sizes give."""
    if not shows_progress():
        yield
        return
    ended, stop = threading.Event(), Stop()

    def show() -> None:
        if ended.wait(_DELAY):
            return
        from gitdelta._cli.progress_bar import ProgressBar

        lower, upper = abs(len(a) - len(b)), max(len(a), len(b))
        with ProgressBar(numbered=True) as bar:
            # The search reports any failure that matters.
            with suppress(GitDeltaError, MemoryError):
                for done in range(0 if spares_memory else _ROUNDS):
                    bar.show("Bounding", done, _ROUNDS)
                    found = measure(a, b, (lower + upper) // 2, threads=1, stop=stop)
                    lower, upper = max(lower, found.lower), min(upper, found.upper)
            bar.show("Searching", 0, None, f"{lower:,} to {upper:,} edits")
            ended.wait()

    thread = threading.Thread(target=show)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        stop.set()
        thread.join()
