"""Worker processes for scans.

A scan is mostly Python, so in the daemon's own process it would hold the GIL against every other
call, and could use only one core. Scans only read, so cancelling one is killing its workers.
"""

import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from gitdelta._system.errors import StorageError
from gitdelta._system.stop import Stop

T = TypeVar("T")

_MAIN = "gitdelta._daemon.scan_worker"


class _Worker:
    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            command = [sys.executable, "-P", "-m", _MAIN, str(theirs.fileno())]
            self._process = subprocess.Popen(
                command,
                pass_fds=[theirs.fileno()],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
            )
            self._pipe = Connection(ours.detach())
        self.scan: Stop | None = None
        """That of the scan whose repository it has open."""

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def run(
        self, task: Callable[..., Any], arguments: tuple[Any, ...], stop: Stop
    ) -> tuple[bool, Any]:
        self.scan = stop
        try:
            self._pipe.send((task, arguments))
            while not self._pipe.poll(0.05):
                stop.check()
            reply: tuple[bool, Any] = self._pipe.recv()
        except (EOFError, OSError):
            raise StorageError(
                "a scan worker died, perhaps for lack of memory; try again"
            ) from None
        return reply

    def end_session(self) -> None:
        self.scan = None
        with suppress(OSError):
            self._pipe.send(None)

    def kill(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._pipe.close()


class ScanPool:
    def __init__(self, count: int) -> None:
        self._count = count
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._scans: set[Stop] = set()
        self._threads = ThreadPoolExecutor(count, "scan")

    def _run(self, task: Callable[..., T], arguments: tuple[Any, ...], stop: Stop) -> T:
        stop.check()
        worker = self._take()
        try:
            succeeded, value = worker.run(task, arguments, stop)
        except BaseException:
            worker.kill()
            raise
        with self._lock:
            if stop not in self._scans:
                worker.end_session()
            self._idle.append(worker)
        if not succeeded:
            raise value
        result: T = value
        return result

    def _take(self) -> _Worker:
        while True:
            try:
                with self._lock:
                    worker = self._idle.pop()
            except IndexError:
                return _Worker()
            if worker.is_alive():
                return worker
            worker.kill()

    @contextmanager
    def runner(self, stop: Stop) -> Iterator["_Runner"]:
        """For one scan, whose repository the workers close when it ends."""
        self._scans.add(stop)
        try:
            yield _Runner(
                self._count, lambda task, args: self._threads.submit(self._run, task, args, stop)
            )
        finally:
            with self._lock:
                self._scans.discard(stop)
                for worker in self._idle:
                    if worker.scan is stop:
                        worker.end_session()

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
        while self._idle:
            self._idle.pop().kill()


class _Runner:
    def __init__(
        self, width: int, submit: Callable[[Callable[..., Any], tuple[Any, ...]], Future[Any]]
    ) -> None:
        self.width, self._submit = width, submit

    def submit(self, task: Callable[..., T], *arguments: Any) -> Future[T]:
        return self._submit(task, arguments)
