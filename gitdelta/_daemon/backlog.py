"""Storing in the background what hooks have queued and what watched repositories have gained."""

import logging
import threading
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum, auto

from gitdelta._daemon.calls import Call, status_of
from gitdelta._daemon.compressor import Compressor
from gitdelta._daemon.resources import Resources
from gitdelta._daemon.telemetry import log
from gitdelta._decide.workspace import Workspace
from gitdelta._jobs.compress import compress_loose
from gitdelta._jobs.pending import enqueue, store_pending
from gitdelta._jobs.requests import StoreResult
from gitdelta._jobs.store.job import store_automatically
from gitdelta._jobs.watchlist import read_any_watch, write_watch
from gitdelta._repo.confine import Roots
from gitdelta._repo.history import fetched_tips, tips, walk
from gitdelta._repo.location import Location
from gitdelta._repo.marks import owes_compression
from gitdelta._repo.repository import Repository
from gitdelta._repo.settings import Value
from gitdelta._report.note_words import in_words
from gitdelta._storage.blockers import find_blocker
from gitdelta._storage.storage import BusyError
from gitdelta._system.errors import CancelledError, GitDeltaError
from gitdelta._system.stop import Stop

_RETRY_SECONDS = 2
# Between two runs that nobody waits for, so that a burst of commits shares few of them.
_REST_SECONDS = 0.25


class Scope(IntEnum):
    """What a run does before it is done. Each includes those above it."""

    QUEUE = auto()
    FETCHED = auto()
    UNCOMPRESSED = auto()


@dataclass
class _Task:
    location: Location
    config: Mapping[str, Value]
    roots: Roots
    scope: Scope = Scope.QUEUE
    is_awaited: bool = False
    done: Future[StoreResult] = field(default_factory=Future)


class Backlog:
    """One run at a time for each repository; all that is asked for meanwhile shares the next."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._threads = ThreadPoolExecutor(max(2, resources.scheduler.cores), "backlog")
        self._lock = threading.Condition()
        self.compressor = Compressor()
        self._next: dict[str, _Task] = {}
        self._running: dict[str, Stop] = {}
        self._put_off: set[str] = set()
        self._closed = threading.Event()
        self.watch_lock = threading.Lock()
        """Held to change the watch list."""

    def is_idle(self) -> bool:
        return not self._running and not self._put_off and self.compressor.is_idle()

    def request(
        self,
        location: Location,
        config: Mapping[str, Value],
        roots: Roots,
        scope: Scope = Scope.FETCHED,
        *,
        is_awaited: bool = False,
    ) -> Future[StoreResult]:
        """The future of a run that starts after this call."""
        key = location.common_dir
        with self._lock:
            if self._closed.is_set():
                raise CancelledError("the daemon is stopping")
            task = self._next.setdefault(key, _Task(location, config, roots))
            task.scope = max(task.scope, scope)
            task.is_awaited |= is_awaited
            self._lock.notify_all()
            # The watcher sends no config. It may find nothing new, so it interrupts nothing.
            if config:
                task.location, task.config, task.roots = location, config, roots
                self.compressor.make_way(key)
            if key not in self._running:
                # In this order, in case no thread can start. One that does waits for the lock.
                self._threads.submit(self._serve, key)
                self._running[key] = Stop()
            return task.done

    def request_later(self, location: Location, config: Mapping[str, Value], roots: Roots) -> None:
        """Asks for a run once nothing else is at work in the repository. No thread of the pool is
        held meanwhile, since a backup or a gc can take hours."""

        def wait() -> None:
            while not self._closed.wait(_RETRY_SECONDS) and find_blocker(location.objects):
                pass
            with self._lock:
                self._put_off.remove(location.common_dir)
            with suppress(CancelledError):
                self.request(location, config, roots)

        with self._lock:
            if location.common_dir not in self._put_off:
                threading.Thread(target=wait, name="put off", daemon=True).start()
                self._put_off.add(location.common_dir)

    def close(self) -> None:
        """Finishes the runs that have begun. The rest stay queued in their repositories."""
        with self._lock:
            self._closed.set()
            self._lock.notify_all()
        self.compressor.close()
        self._threads.shutdown()

    def abandon(self) -> None:
        for stop in list(self._running.values()):
            stop.set()

    def _serve(self, key: str) -> None:
        while True:
            with self._lock:
                task, stop = self._next.pop(key, None), self._running[key]
                if task is None or self._closed.is_set():
                    del self._running[key]
                    break
            try:
                task.done.set_result(self._run(task, stop))
            except BusyError as error:
                log("store put off", repository=key, cause=str(error))
                self.request_later(task.location, task.config, task.roots)
                task.done.set_exception(error)
            except Exception as error:
                log("store failed", logging.ERROR, repository=key, error=status_of(error)[1])
                task.done.set_exception(error)
            self._rest()
        if task:
            task.done.set_exception(CancelledError("the daemon is stopping"))

    def _rest(self) -> None:
        def is_wanted() -> bool:
            # Another repository may be waiting for this thread.
            return self._closed.is_set() or any(task.is_awaited for task in self._next.values())

        with self._lock:
            self._lock.wait_for(is_wanted, _REST_SECONDS)

    def _run(self, task: _Task, stop: Stop) -> StoreResult:
        workspace = self._resources.workspace(Call(self._resources.scheduler.memory, stop))

        def on_stored(result: StoreResult) -> None:
            self._resources.metrics.count_store(result)
            if result.stored or result.notes:
                fields = {**result._asdict(), "notes": list(map(in_words, result.notes))}
                log("stored", repository=task.location.top, **fields)

        with Repository(task.location, task.config, task.roots) as repo:
            try:
                on_stored(result := self._catch_up(repo, workspace, task.scope))
                result = result.plus(store_pending(repo, workspace, on_stored))
                if task.scope is Scope.UNCOMPRESSED:
                    compress_loose(repo, stop)
                return result
            finally:
                if owes_compression(repo.location, repo.settings):
                    self.compressor.after_storing(task.location, task.config, task.roots)

    def _catch_up(self, repo: Repository, workspace: Workspace, scope: Scope) -> StoreResult:
        home, result = self._resources.home, StoreResult()
        watch = read_any_watch(home, repo.location.common_dir)
        if watch is None or (watch.is_followed and scope < Scope.FETCHED):
            return result
        now = tips(repo)
        seen = [oid for oid in map(bytes.fromhex, watch.tips) if repo.objects.kind(oid)]
        fresh = sorted(set(fetched_tips(repo) if watch.is_followed else now).difference(seen))
        commits = walk(repo, fresh, seen) if fresh else []
        update = watch._replace(tips=[oid.hex() for oid in now], failure="")
        try:
            result = store_automatically(repo, commits, {}, workspace) if commits else result
        except CancelledError:
            raise
        except GitDeltaError as error:
            try:
                # The queue finds which commits fail, and keeps them for `status` to show.
                enqueue(repo, commits)
            except OSError:
                update = watch._replace(failure=f"new commits were not stored: {error}")
        with self.watch_lock:
            if update != watch and read_any_watch(home, repo.location.common_dir):
                write_watch(home, update)
        return result
