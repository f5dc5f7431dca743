"""Running tasks on several threads, no more at once than fit in memory."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from gitdelta._decide.workspace import Progress
from gitdelta._jobs.repack.budget import PER_THREAD, WORKING_COPIES
from gitdelta._pack.table import Numbers
from gitdelta._system.stop import Stop

_TASK_BYTES, _OBJECT_BYTES = 4 << 20, 32 << 10


class TaskPool:
    def __init__(self, threads: int, memory: int, stop: Stop, progress: Progress) -> None:
        self.stop = stop
        self._threads, self._memory, self._progress = threads, memory, progress
        self._changed = threading.Condition()

    def over(self, label: str, sizes: Numbers, action: Callable[[int, int], None]) -> None:
        """Calls `action(first, end)` for runs of objects, starting them in order."""
        if not len(sizes):
            return
        bounds = np.cumsum(sizes + _OBJECT_BYTES) // _TASK_BYTES
        firsts = np.flatnonzero(np.diff(bounds, prepend=-1))
        weights = PER_THREAD + WORKING_COPIES * np.maximum.reduceat(sizes, firsts)
        self.run(label, [*firsts.tolist(), len(sizes)], weights.tolist(), action)

    def run(
        self,
        label: str,
        bounds: Sequence[int],
        weights: Sequence[int],
        action: Callable[[int, int], None],
    ) -> None:
        """The first failure sets `stop`, and is raised once every thread has ended."""
        tasks = list(zip(pairwise(bounds), weights, strict=True))[::-1]
        failures: list[BaseException] = []
        held = done = 0

        def take() -> Iterator[tuple[int, int]]:
            nonlocal held, done
            while True:
                with self._changed:
                    while tasks and held and held + tasks[-1][1] > self._memory:
                        self.stop.check()
                        self._changed.wait(0.1)
                    if not tasks:
                        return
                    (first, end), weight = tasks.pop()
                    held += weight
                self.stop.check()
                yield first, end
                with self._changed:
                    held, done = held - weight, done + end - first
                    self._progress(label, done, bounds[-1])
                    self._changed.notify_all()

        def work() -> None:
            try:
                for first, end in take():
                    action(first, end)
            except BaseException as error:
                failures.append(error)
                self.stop.set()

        self._progress(label, 0, bounds[-1])
        others = [threading.Thread(target=work) for _ in range(min(self._threads, len(tasks)) - 1)]
        try:
            # Where no more can be started, fewer do the same work.
            with suppress(RuntimeError):
                for thread in others:
                    thread.start()
            work()
            for thread in filter(threading.Thread.is_alive, others):
                thread.join()
        except BaseException:
            self.stop.set()
            for thread in filter(threading.Thread.is_alive, others):
                thread.join()
            raise
        if failures:
            raise failures[0]
