"""Noticing commits that run no hook, from changes to the refs."""

import logging
import os
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import ObservedWatch

from gitdelta._daemon.backlog import Backlog
from gitdelta._daemon.telemetry import log, log_fault
from gitdelta._jobs.watchlist import (
    Watch,
    drop_lapsed,
    follow,
    read_any_watch,
    read_watch,
    read_watches,
    remove_watch,
    write_watch,
)
from gitdelta._repo.history import tips
from gitdelta._repo.location import Location
from gitdelta._repo.repository import Repository
from gitdelta._repo.settings import Settings
from gitdelta._system import address_space
from gitdelta._system.errors import CancelledError, GitDeltaError
from gitdelta._system.home import Home

# A burst of changes is handled once it pauses, or at the latest after the second figure.
_QUIET, _LONGEST_DELAY = 0.3, 5.0
# Where a hook is likely to follow, as after `git add` or the first half of a pull.
_QUIET_BEFORE_HOOKS = 2.0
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


class _Burst(NamedTuple):
    due: float
    latest: float
    quiet: float


class _Handler(events.FileSystemEventHandler):
    def __init__(self, watcher: "Watcher", folder: str) -> None:
        self._watcher, self._folder = watcher, folder

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        path = os.fsdecode(event.dest_path or event.src_path)
        first = os.path.relpath(path, self._folder).partition(os.sep)[0]
        if first in (".", "index", *_REF_FOLDERS, *_REF_FILES) and not path.endswith(".lock"):
            self._watcher.notice(self._folder, is_ref=first != "index")


class Watcher:
    def __init__(self, home: Home, backlog: Backlog) -> None:
        self._home, self._backlog = home, backlog
        self._observer = Observer()
        self._watches: dict[str, list[ObservedWatch]] = {}
        self.followed: set[str] = set()
        self._changed = threading.Condition()
        self._due: dict[str, _Burst] = {}
        self._closing = False
        self._thread = threading.Thread(target=self._loop, name="watcher")

    def __len__(self) -> int:
        """Repositories that are only followed, or missing for now, do not count."""
        return len(self._watches.keys() - self.followed)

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
            known = read_watch(self._home, location.common_dir)
            self._forget(location.common_dir)
            self._observe(location.common_dir)
            if known is None:
                write_watch(self._home, Watch(location, repo.roots, [o.hex() for o in tips(repo)]))
            elif known.roots == repo.roots and known.location != location:
                write_watch(self._home, known._replace(location=location))
        return known is None

    def follow(self, location: Location, settings: Settings) -> None:
        """For a repository in which a hook has run. That hook's work does not depend on this."""

        def read_tips() -> list[bytes]:
            with Repository(location, settings.values) as repo:
                return tips(repo)

        with suppress(GitDeltaError, OSError), self._backlog.watch_lock:
            follow(self._home, location, read_tips)
            if location.common_dir not in self._watches:
                self._drop_lapsed()
                if self._look_after(location.common_dir):
                    # It may have been fetched into while nothing followed it.
                    self.notice(location.common_dir, is_ref=False)

    def _drop_lapsed(self) -> None:
        for folder in self.followed.intersection(drop_lapsed(self._home)):
            self._forget(folder)

    def unwatch(self, folder: str) -> bool:
        """`folder` is the repository's top or its git folder; it need not exist."""
        found = False
        with self._backlog.watch_lock:
            for watch in read_watches(self._home):
                if folder in (watch.location.top, watch.location.common_dir):
                    remove_watch(self._home, watch.location.common_dir)
                    self._forget(watch.location.common_dir)
                    self._look_after(watch.location.common_dir)
                    found = True
        return found

    def notice(self, folder: str, *, is_ref: bool) -> None:
        now = time.monotonic()
        quiet = _QUIET if is_ref and folder not in self.followed else _QUIET_BEFORE_HOOKS
        with self._changed:
            burst = self._due.get(folder, _Burst(0, now + _LONGEST_DELAY, quiet))
            quiet = min(quiet, burst.quiet)
            self._due[folder] = _Burst(min(now + quiet, burst.latest), burst.latest, quiet)
            self._changed.notify()

    def _observe(self, folder: str) -> None:
        handler = _Handler(self, folder)
        watches = self._watches[folder] = []
        # Each folder takes a thread, for which a capped address space may have no room.
        if folder in self.followed and address_space.cap() is not None:
            return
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
        self.followed.discard(folder)
        for watch in self._watches.pop(folder, ()):
            with suppress(KeyError):
                self._observer.unschedule(watch)

    def _loop(self) -> None:
        rescan = 0.0
        while True:
            with self._changed:
                while not self._closing:
                    wait = (
                        min([rescan, *(each.due for each in self._due.values())]) - time.monotonic()
                    )
                    if wait <= 0:
                        break
                    self._changed.wait(wait)
                if self._closing:
                    return
                now = time.monotonic()
                folders = {folder for folder, each in self._due.items() if each.due <= now}
                for folder in folders:
                    del self._due[folder]
            try:
                if rescan <= now:
                    rescan = now + _RESCAN
                    with self._backlog.watch_lock:
                        self._drop_lapsed()
                    listed = *read_watches(self._home), *read_watches(self._home, followed=True)
                    folders.update(watch.location.common_dir for watch in listed)
                for folder in folders:
                    self._visit(folder)
            except CancelledError:
                return
            except Exception as error:
                log_fault(error)

    def _visit(self, folder: str) -> None:
        with self._backlog.watch_lock:
            watch = self._look_after(folder)
        if watch:
            self._backlog.request(watch.location, {}, watch.roots)

    def _look_after(self, folder: str) -> Watch | None:
        """Observes the repository if it is listed and there, and else stops."""
        watch = read_any_watch(self._home, folder)
        if watch is None or not os.path.isdir(os.path.join(folder, "refs")):
            if folder in self._watches.keys() - self.followed:
                log("repository is gone", logging.WARNING, repository=folder)
            self._forget(folder)
            return None
        alive = {emitter.watch for emitter in list(self._observer.emitters) if emitter.is_alive()}
        if not alive.issuperset(self._watches.get(folder) or [None]):
            self._forget(folder)
            if watch.is_followed:
                self.followed.add(folder)
            self._observe(folder)
        return watch
