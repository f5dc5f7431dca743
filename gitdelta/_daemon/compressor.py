"""Compressing loose objects once a repository has been quiet, on one thread of low priority."""

import logging
import threading
import time
from collections.abc import Mapping
from typing import NamedTuple

from gitdelta._daemon.calls import status_of
from gitdelta._daemon.scheduler import yield_to_others
from gitdelta._daemon.telemetry import log
from gitdelta._jobs.compress import compress_loose
from gitdelta._repo.confine import Roots
from gitdelta._repo.location import Location
from gitdelta._repo.repository import Repository
from gitdelta._repo.settings import Value
from gitdelta._storage.storage import BusyError
from gitdelta._system.errors import CancelledError
from gitdelta._system.stop import Stop

# In seconds. What has just been staged is likely to be committed, and to become a delta.
_AFTER_STORING, _AFTER_STAGING, _AFTER_BLOCKER = 1, 5, 10


class _Task(NamedTuple):
    due: float
    location: Location
    config: Mapping[str, Value]
    roots: Roots


class Compressor:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._tasks: dict[str, _Task] = {}
        self._running: dict[str, Stop] = {}
        self._is_closed = False
        self._thread: threading.Thread | None = None

    def is_idle(self) -> bool:
        return not self._tasks and not self._running

    def after_storing(self, location: Location, config: Mapping[str, Value], roots: Roots) -> None:
        self._add(_Task(time.monotonic() + _AFTER_STORING, location, config, roots))

    def after_staging(self, location: Location, config: Mapping[str, Value]) -> None:
        self._add(_Task(time.monotonic() + _AFTER_STAGING, location, config, None))

    def _add(self, task: _Task) -> None:
        key = task.location.common_dir
        with self._changed:
            if self._thread is None and not self._is_closed:
                thread = threading.Thread(target=self._loop, name="compressor")
                thread.start()
                self._thread = thread
            self._tasks[key] = max(task, self._tasks.get(key, task), key=lambda each: each.due)
            self._changed.notify()

    def make_way(self, common_dir: str) -> None:
        """For a store, which needs the lock, and is to call `after_storing`."""
        with self._changed:
            self._tasks.pop(common_dir, None)
            if stop := self._running.get(common_dir):
                stop.set()

    def close(self) -> None:
        """What is left is found by the next daemon."""
        with self._changed:
            self._is_closed = True
            for stop in self._running.values():
                stop.set()
            self._changed.notify()
        if self._thread:
            self._thread.join()

    def _loop(self) -> None:
        yield_to_others()
        while task := self._take():
            key = task.location.common_dir
            try:
                with Repository(task.location, task.config, task.roots) as repo:
                    if saved := compress_loose(repo, self._running[key]):
                        log("compressed", repository=task.location.top, bytes_saved=saved)
            except BusyError:
                self._add(task._replace(due=time.monotonic() + _AFTER_BLOCKER))
            except CancelledError:
                pass
            except Exception as error:
                log("compressing failed", logging.ERROR, repository=key, error=status_of(error)[1])
            with self._changed:
                self._running.clear()

    def _take(self) -> _Task | None:
        with self._changed:
            while not self._is_closed:
                task = min(self._tasks.values(), key=lambda each: each.due, default=None)
                if task and task.due <= time.monotonic():
                    self._running[task.location.common_dir] = Stop()
                    return self._tasks.pop(task.location.common_dir)
                self._changed.wait(task.due - time.monotonic() if task else None)
        return None
