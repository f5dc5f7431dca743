"""What the daemon does for a hook that calls on its socket."""

from concurrent.futures import wait
from contextlib import suppress

from gitdelta._daemon.backlog import Backlog, Scope
from gitdelta._daemon.calls import Call
from gitdelta._daemon.hook_socket import Reply, Request
from gitdelta._daemon.resources import Resources
from gitdelta._daemon.watcher import Watcher
from gitdelta._decide.record import Record
from gitdelta._jobs.check import check
from gitdelta._jobs.requests import CheckOptions
from gitdelta._repo.location import Location
from gitdelta._repo.repository import Repository
from gitdelta._repo.settings import Settings
from gitdelta._rpc.hook_answers import answer
from gitdelta._rpc.lifecycle import Info
from gitdelta._system.errors import CancelledError, DaemonError, LimitError

_FIND_SECONDS = 5


class HookService:
    def __init__(
        self, resources: Resources, backlog: Backlog, watcher: Watcher, info: Info
    ) -> None:
        self.resources, self.backlog, self.watcher, self._info = resources, backlog, watcher, info

    def serve(self, request: Request, reply: Reply) -> None:
        """Says nothing where Python should start, and find a better daemon than this one."""
        if self._info.background and self._info.is_outdated(request.release):
            return
        with suppress(DaemonError, LimitError), self.resources.calls.admitted("Hook") as call:
            reply.wait(_FIND_SECONDS, "")
            worker = _Worker(self, call, reply)
            status = answer(*request[1:], worker)
            if not worker.was_cut_short:
                reply.exit(status)


class _Worker:
    def __init__(self, service: HookService, call: Call, reply: Reply) -> None:
        self._service, self._call, self._reply = service, call, reply
        self.was_cut_short = False
        """The daemon is stopping, and the hook is to ask the next one."""

    def say(self, line: str) -> None:
        if not self.was_cut_short:
            self._reply.say(line)

    def check(
        self, location: Location, settings: Settings, options: CheckOptions, seconds: int, late: str
    ) -> list[Record]:
        self._reply.wait(seconds, late)
        try:
            with Repository(location, settings.values) as repo:
                return check(repo, options, self._service.resources.workspace(self._call))
        except CancelledError:
            self.was_cut_short = True
            raise

    def hand_over(self, location: Location, settings: Settings) -> None:
        self._store(location, settings, is_awaited=False)

    def compress_soon(self, location: Location, settings: Settings) -> None:
        self._service.backlog.compressor.after_staging(location, settings.values)

    def store_now(self, location: Location, settings: Settings) -> None:
        self.store_for_push(location, settings, 0, "")

    def store_for_push(
        self, location: Location, settings: Settings, seconds: int, late: str
    ) -> None:
        self._reply.wait(seconds, late)
        self._store(location, settings, is_awaited=True)

    def _store(self, location: Location, settings: Settings, *, is_awaited: bool) -> None:
        location.require_unquarantined()
        self._call.writes = True
        try:
            run = self._service.backlog.request(
                location, settings.values, None, Scope.QUEUE, is_awaited=is_awaited
            )
            self._service.watcher.follow(location, settings)
            while is_awaited and self._reply.is_awaited():
                if wait([run], 0.05).done:
                    run.result()
                    break
        except CancelledError:
            self.was_cut_short = True
            raise
