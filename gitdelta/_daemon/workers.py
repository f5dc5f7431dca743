"""Worker processes for scans.

A scan is mostly Python, so in the daemon's own process it would hold the GIL against every other
call, and could use only one core. Scans only read, so cancelling one is killing its workers.
"""

import socket
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from gitdelta._errors import StorageError
from gitdelta._stop import Stop

T = TypeVar("T")


class _Worker:
    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            command = [sys.executable, "-P", "-m", "gitdelta._daemon.worker", str(theirs.fileno())]
            self._process = subprocess.Popen(
                command,
                pass_fds=[theirs.fileno()],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
            )
            self._pipe = Connection(ours.detach())

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def run(
        self, task: Callable[..., Any], arguments: tuple[Any, ...], stop: Stop
    ) -> tuple[bool, Any]:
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

    def kill(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._pipe.close()


class Workers:
    def __init__(self, count: int) -> None:
        self._count = count
        self._idle: list[_Worker] = []
        self._threads = ThreadPoolExecutor(count, "scan")

    def _run(self, task: Callable[..., T], arguments: tuple[Any, ...], stop: Stop) -> T:
        stop.check()
        worker = self._take()
        try:
            succeeded, value = worker.run(task, arguments, stop)
        except BaseException:
            worker.kill()
            raise
        self._idle.append(worker)
        if not succeeded:
            raise value
        result: T = value
        return result

    def _take(self) -> _Worker:
        while True:
            try:
                worker = self._idle.pop()
            except IndexError:
                return _Worker()
            if worker.is_alive():
                return worker
            worker.kill()

    def runner(self, stop: Stop) -> "_Runner":
        return _Runner(
            self._count, lambda task, args: self._threads.submit(self._run, task, args, stop)
        )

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
