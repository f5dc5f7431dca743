"""Storing in the background what hooks have queued and what watched repositories have gained."""

import logging
import threading
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

from gitdelta._daemon.calls import Call, status_of
from gitdelta._daemon.resources import Resources
from gitdelta._daemon.telemetry import log
from gitdelta._errors import CancelledError, GitDeltaError
from gitdelta._pending import enqueue, store_pending
from gitdelta._repo.confine import Roots
from gitdelta._repo.history import tips, walk
from gitdelta._repo.location import Location
from gitdelta._repo.repository import Repository
from gitdelta._requests import StoreResult
from gitdelta._settings import Value
from gitdelta._stop import Stop
from gitdelta._store.job import store_unasked
from gitdelta._watchlist import read_watch, write_watch
from gitdelta._workspace import Workspace


@dataclass
class _Task:
    location: Location
    config: Mapping[str, Value]
    roots: Roots
    done: Future[StoreResult] = field(default_factory=Future)


class Backlog:
    """One run at a time for each repository; all that is asked for meanwhile shares the next."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._threads = ThreadPoolExecutor(max(2, resources.scheduler.cores), "backlog")
        self._lock = threading.Lock()
        self._next: dict[str, _Task] = {}
        self._running: dict[str, Stop] = {}
        self._closing = False
        self.watch_lock = threading.Lock()
        """Held to change the watch list."""

    def is_idle(self) -> bool:
        return not self._running

    def request(
        self, location: Location, config: Mapping[str, Value], roots: Roots
    ) -> Future[StoreResult]:
        """The future of a run that starts after this call."""
        key = location.common_dir
        with self._lock:
            if self._closing:
                raise CancelledError("the daemon is stopping")
            task = self._next.setdefault(key, _Task(location, config, roots))
            if config:
                task.location, task.config = location, config
            if key not in self._running:
                self._running[key] = Stop()
                self._threads.submit(self._serve, key)
            return task.done

    def close(self) -> None:
        """Finishes the runs that have begun. The rest stay queued in their repositories."""
        with self._lock:
            self._closing = True
        self._threads.shutdown()

    def abandon(self) -> None:
        for stop in list(self._running.values()):
            stop.set()

    def _serve(self, key: str) -> None:
        while True:
            with self._lock:
                task, stop = self._next.pop(key, None), self._running[key]
                if task is None or self._closing:
                    del self._running[key]
                    break
            try:
                task.done.set_result(self._run(task, stop))
            except Exception as error:
                log("store failed", logging.ERROR, repository=key, error=status_of(error)[1])
                task.done.set_exception(error)
        if task:
            task.done.set_exception(CancelledError("the daemon is stopping"))

    def _run(self, task: _Task, stop: Stop) -> StoreResult:
        workspace = self._resources.workspace(Call(self._resources.scheduler.memory, stop))

        def on_stored(result: StoreResult) -> None:
            self._resources.metrics.count_store(result)
            if result.stored or result.notes:
                log("stored", repository=task.location.top, **result._asdict())

        with Repository(task.location, task.config, task.roots) as repo:
            on_stored(result := self._catch_up(repo, workspace))
            return result.plus(store_pending(repo, workspace, on_stored))

    def _catch_up(self, repo: Repository, workspace: Workspace) -> StoreResult:
        home, result = self._resources.home, StoreResult()
        watch = read_watch(home, repo.location.common_dir)
        if watch is None:
            return result
        now = tips(repo)
        seen = [oid for oid in map(bytes.fromhex, watch.tips) if repo.objects.kind(oid)]
        fresh = sorted(set(now).difference(seen))
        commits = walk(repo, fresh, seen) if fresh else []
        update = watch._replace(tips=[oid.hex() for oid in now], failure="")
        try:
            result = store_unasked(repo, commits, {}, workspace) if commits else result
        except CancelledError:
            raise
        except GitDeltaError as error:
            try:
                # The queue finds which commits fail, and keeps them for `status` to show.
                enqueue(repo, commits)
            except OSError:
                update = watch._replace(failure=f"new commits were not stored: {error}")
        with self.watch_lock:
            if update != watch and read_watch(home, repo.location.common_dir):
                write_watch(home, update)
        return result
