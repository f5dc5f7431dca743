"""Noticing commits that run no hook, from changes to the refs."""

import logging
import os
import threading
import time
from contextlib import suppress

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import ObservedWatch

from gitdelta._daemon.backlog import Backlog
from gitdelta._daemon.telemetry import log, log_fault
from gitdelta._errors import CancelledError
from gitdelta._home import Home
from gitdelta._repo.history import tips
from gitdelta._repo.repository import Repository
from gitdelta._watchlist import Watch, read_watch, read_watches, remove_watch, write_watch

# A burst of changes is handled once it pauses, or at the latest after the second figure.
_QUIET, _LONGEST_DELAY = 0.3, 5.0
# Some refs lie outside the watched folders, and a missing repository can come back.
_RESCAN = 300.0
# Reads are left out: our own would wake us.
_EVENTS: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileMovedEvent,
    events.DirDeletedEvent,
    events.DirMovedEvent,
    events.EventsLostEvent,
]
_REF_FOLDERS = ("refs", "reftable")
_REF_FILES = ("HEAD", "packed-refs")


class _Handler(events.FileSystemEventHandler):
    def __init__(self, watcher: "Watcher", folder: str) -> None:
        self._watcher, self._folder = watcher, folder

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        path = os.fsdecode(event.dest_path or event.src_path)
        first = os.path.relpath(path, self._folder).partition(os.sep)[0]
        if first in (".", *_REF_FOLDERS, *_REF_FILES) and not path.endswith(".lock"):
            self._watcher.notice(self._folder)


class Watcher:
    def __init__(self, home: Home, backlog: Backlog) -> None:
        self._home, self._backlog = home, backlog
        self._observer = Observer()
        self._watches: dict[str, list[ObservedWatch]] = {}
        self._changed = threading.Condition()
        self._due: dict[str, tuple[float, float]] = {}
        self._closing = False
        self._thread = threading.Thread(target=self._loop, name="watcher")

    def __len__(self) -> int:
        """Repositories that are missing for now do not count."""
        return len(self._watches)

    def start(self) -> None:
        self._observer.start()
        self._thread.start()

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join()
        self._observer.stop()
        self._observer.join()

    def watch(self, repo: Repository) -> bool:
        """History up to now is left as it is."""
        location = repo.location._replace(index_file=None)
        with self._backlog.watch_lock:
            is_new = read_watch(self._home, location.common_dir) is None
            self._forget(location.common_dir)
            self._observe(location.common_dir)
            if is_new:
                write_watch(self._home, Watch(location, repo.roots, [o.hex() for o in tips(repo)]))
        return is_new

    def unwatch(self, folder: str) -> bool:
        """`folder` is the repository's top or its git folder; it need not exist."""
        found = False
        with self._backlog.watch_lock:
            for watch in read_watches(self._home):
                if folder in (watch.location.top, watch.location.common_dir):
                    remove_watch(self._home, watch.location.common_dir)
                    self._forget(watch.location.common_dir)
                    found = True
        return found

    def notice(self, folder: str) -> None:
        now = time.monotonic()
        with self._changed:
            latest = self._due.get(folder, (0, now + _LONGEST_DELAY))[1]
            self._due[folder] = (min(now + _QUIET, latest), latest)
            self._changed.notify()

    def _observe(self, folder: str) -> None:
        handler = _Handler(self, folder)
        watches = self._watches[folder] = []
        # Git changes a ref by renaming a file over it, so it is folders that are watched.
        for path in (folder, *(os.path.join(folder, name) for name in _REF_FOLDERS)):
            try:
                if os.path.isdir(path):
                    watches.append(
                        self._observer.schedule(
                            handler, path, recursive=path != folder, event_filter=_EVENTS
                        )
                    )
            except OSError as error:
                log("checked only at rescans", logging.WARNING, folder=path, error=error.strerror)

    def _forget(self, folder: str) -> None:
        for watch in self._watches.pop(folder, ()):
            with suppress(KeyError):
                self._observer.unschedule(watch)

    def _loop(self) -> None:
        rescan = 0.0
        while True:
            with self._changed:
                while not self._closing:
                    wait = min([rescan, *(due for due, _ in self._due.values())]) - time.monotonic()
                    if wait <= 0:
                        break
                    self._changed.wait(wait)
                if self._closing:
                    return
                now = time.monotonic()
                folders = {folder for folder, (due, _) in self._due.items() if due <= now}
                for folder in folders:
                    del self._due[folder]
            try:
                if rescan <= now:
                    rescan = now + _RESCAN
                    folders.update(watch.location.common_dir for watch in read_watches(self._home))
                for folder in folders:
                    self._visit(folder)
            except CancelledError:
                return
            except Exception as error:
                log_fault(error)

    def _visit(self, folder: str) -> None:
        with self._backlog.watch_lock:
            watch = read_watch(self._home, folder)
            if watch is None or not os.path.isdir(os.path.join(folder, "refs")):
                if folder in self._watches:
                    log("repository is gone", logging.WARNING, repository=folder)
                self._forget(folder)
                return
            alive = {
                emitter.watch for emitter in list(self._observer.emitters) if emitter.is_alive()
            }
            if not alive.issuperset(self._watches.get(folder) or [None]):
                self._forget(folder)
                self._observe(folder)
        self._backlog.request(watch.location, {}, watch.roots)
