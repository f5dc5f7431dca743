"""Sharing out the daemon's cores and memory."""

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from gitdelta._rpc.lifecycle import short_of_memory
from gitdelta._system import address_space
from gitdelta._system.errors import LimitError
from gitdelta._system.stop import Stop

T = TypeVar("T")

# Inputs up to this size gain nothing from a second thread.
SMALL = 256 << 10
# Enough for a short call to go first, but not so much that other programs starve the long one.
_NICENESS = 5


class Lane:
    """The jobs in a lane never have more threads between them than there are cores."""

    def __init__(self, cores: int) -> None:
        self._cores = self._free = cores
        self._changed = threading.Condition()
        self.waiting = 0

    def turn(self, size: int, stop: Stop, most: int = 0) -> "Turn":
        """A small job takes one core, and a large one all that are free, up to `most`."""
        return Turn(self, 1 if size <= SMALL else most or self._cores, stop)

    def take(self, wanted: int, stop: Stop) -> int:
        with self._changed:
            self.waiting += 1
            try:
                while not self._free:
                    stop.check()
                    self._changed.wait(0.05)
            finally:
                self.waiting -= 1
            taken = min(wanted, self._free)
            self._free -= taken
            return taken

    def give_back(self, taken: int) -> None:
        with self._changed:
            self._free += taken
            self._changed.notify(taken)


class Turn:
    """Entering waits for cores, and gives their number."""

    def __init__(self, lane: Lane, wanted: int, stop: Stop) -> None:
        self._lane, self._wanted, self._stop = lane, wanted, stop

    def __enter__(self) -> int:
        self._taken = self._lane.take(self._wanted, self._stop)
        return self._taken

    def __exit__(self, *exception: object) -> None:
        self._lane.give_back(self._taken)


class Memory:
    def __init__(self, limit: int) -> None:
        self.limit, self.used = limit, 0
        self._lock = threading.Lock()

    def reserve(self, size: int) -> None:
        with self._lock:
            if self.used + size > self.limit:
                advice = "try again later" if size <= self.limit else "raise the limit"
                if size > self.limit and size > address_space.room() // 2:
                    advice = str(short_of_memory())
                raise LimitError(
                    f"the inputs need {size:,} bytes, and {self.limit - self.used:,} are free "
                    f"of --max-memory ({self.limit:,}); {advice}"
                )
            self.used += size

    def release(self, size: int) -> None:
        with self._lock:
            self.used -= size


class Scheduler:
    """Work that may take hours has a lane of its own, at a low priority, so that it fills the
    cores when they are idle and yields them at once to a hook or a bounded comparison."""

    def __init__(self, cores: int, memory: int) -> None:
        self.cores = cores
        self.memory = Memory(memory)
        self.bounded, self.repositories, self.unbounded = Lane(cores), Lane(cores), Lane(cores)
        # A thread cannot raise its priority again, so these are kept for that lane.
        self._patient = ThreadPoolExecutor(cores, "unbounded", yield_to_others)

    @property
    def waiting(self) -> int:
        return self.bounded.waiting + self.repositories.waiting + self.unbounded.waiting

    def run_unbounded(self, work: Callable[[int], T], size: int, stop: Stop, most: int) -> T:
        with self.unbounded.turn(size, stop, most) as threads:
            return self._patient.submit(work, threads).result()

    def close(self) -> None:
        self._patient.shutdown()


def yield_to_others(*, as_process: bool = False) -> None:
    """Lowers this thread's priority, and that of the threads that it starts. Only Linux can do
    that for less than a whole process."""
    if as_process or sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)
