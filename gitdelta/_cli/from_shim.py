"""What a shim calls where gitdelta-hook reaches no daemon. It shows stdout and hides stderr."""

import os
from contextlib import closing

from gitdelta._client.remote_jobs import RemoteJobs
from gitdelta._decide.record import Record
from gitdelta._jobs.requests import CheckOptions
from gitdelta._repo.location import Location
from gitdelta._repo.settings import Settings
from gitdelta._rpc.hook_answers import answer
from gitdelta._system.errors import DaemonError

# A commit waits this long for the daemon to start, and to answer at all.
_START_SECONDS, _PING_SECONDS = 5, 2


def run(hook: str = "", argument: str = "", *_: str) -> int:
    return answer(hook, argument, ".", os.environ, _ThroughGrpc())


def _connect() -> "closing[RemoteJobs]":
    return closing(RemoteJobs(patience=_START_SECONDS, ping=_PING_SECONDS))


class _ThroughGrpc:
    def say(self, line: str) -> None:
        print(line)

    def check(
        self, location: Location, settings: Settings, options: CheckOptions, seconds: int, late: str
    ) -> list[Record]:
        with _connect() as jobs:
            return jobs.check(location, settings, options, seconds)

    def hand_over(self, location: Location, settings: Settings) -> None:
        with _connect() as jobs:
            jobs.store_pending(location, settings, wait=False, timeout=_START_SECONDS)

    compress_soon = hand_over

    def store_now(self, location: Location, settings: Settings) -> None:
        try:
            with _connect() as jobs:
                jobs.store_pending(location, settings, wait=True)
        except DaemonError:
            from gitdelta._cli.local_jobs import LocalJobs

            LocalJobs().store_pending(location, settings)

    def store_for_push(
        self, location: Location, settings: Settings, seconds: int, late: str
    ) -> None:
        with _connect() as jobs:
            try:
                jobs.store_pending(location, settings, wait=True, timeout=seconds)
            except DaemonError:
                self.say(late)
