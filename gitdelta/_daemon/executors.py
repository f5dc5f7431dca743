"""Executors for gRPC that never queue. It accepts only subclasses of ThreadPoolExecutor."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from queue import SimpleQueue
from typing import Any, ParamSpec, TypeVar

from gitdelta._system import address_space

P = ParamSpec("P")
T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# Python waits for ever for a thread that gets a stack but cannot allocate.
_ROOM_FOR_A_THREAD = 8 << 20


def _settle(future: Future[T], work: Callable[[], T]) -> None:
    try:
        future.set_result(work())
    except BaseException as error:
        future.set_exception(error)


class Inline(ThreadPoolExecutor):
    """Runs on the server's one polling thread, so the work must never wait."""

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        future: Future[T] = Future()
        _settle(future, partial(fn, *args, **kwargs))
        return future


class Threads(ThreadPoolExecutor):
    """One thread submits, each time after `reserve`: an error in `submit` would end a server."""

    def __init__(self, name: str) -> None:
        super().__init__(1)
        self._name = name
        self._started: list[threading.Thread] = []
        self._unfinished: set[Future[Any]] = set()
        self._tasks: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()

    @property
    def busy(self) -> int:
        return len(self._unfinished)

    def reserve(self) -> bool:
        """Sees that a thread is free. False if that takes a new one, and none can be started."""
        if self.busy < len(self._started):
            return True
        if address_space.room() < _ROOM_FOR_A_THREAD:
            return False
        thread = threading.Thread(target=self._work, name=self._name, daemon=True)
        try:
            thread.start()
        except (RuntimeError, MemoryError):
            return False
        self._started.append(thread)
        return True

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        future: Future[T] = Future()
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        self._tasks.put((future, partial(fn, *args, **kwargs)))
        return future

    def _work(self) -> None:
        while task := self._tasks.get():
            _settle(*task)
            del task

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for _ in self._started:
            self._tasks.put(None)
        for thread in self._started if wait else ():
            thread.join()


def run_on(executor: ThreadPoolExecutor, behaviour: F) -> F:
    """Has gRPC use `executor` in place of the server's."""
    vars(behaviour)["experimental_thread_pool"] = executor
    return behaviour
