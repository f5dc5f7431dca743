"""The jobs, run by the daemon or in this process."""

from collections.abc import Iterator
from contextlib import closing
from typing import TYPE_CHECKING

from gitdelta._record import Record
from gitdelta._repo.location import Location
from gitdelta._requests import CheckOptions, ScanOptions, ScanStep, StoreOptions, StoreResult
from gitdelta._settings import Settings
from gitdelta._threshold import parse_threshold

if TYPE_CHECKING:
    from gitdelta._daemon.remote import RemoteJobs


class LocalJobs:
    """The methods of `RemoteJobs`, each calling the function that the daemon would."""

    def close(self) -> None:
        pass

    def check(self, location: Location, settings: Settings, options: CheckOptions) -> list[Record]:
        from gitdelta._check import check
        from gitdelta._repo.repository import Repository
        from gitdelta._workspace import Workspace

        with Repository(location, settings.values) as repo:
            return check(repo, options, Workspace())

    def store(self, location: Location, settings: Settings, options: StoreOptions) -> StoreResult:
        from gitdelta._repo.repository import Repository
        from gitdelta._store.job import store
        from gitdelta._workspace import Workspace

        with Repository(location, settings.values) as repo:
            return store(repo, options, Workspace())

    def store_pending(self, location: Location, settings: Settings) -> StoreResult:
        from gitdelta._pending import store_pending
        from gitdelta._repo.repository import Repository
        from gitdelta._workspace import Workspace

        with Repository(location, settings.values) as repo:
            return store_pending(repo, Workspace())

    def scan(
        self, location: Location, settings: Settings, options: ScanOptions
    ) -> Iterator[ScanStep]:
        from gitdelta._scan.job import InProcess, Scan, end_session, run_scan

        try:
            yield from run_scan(Scan(location, settings.values, None, options, None), InProcess())
        finally:
            end_session()


def open_jobs(no_daemon: bool) -> "closing[LocalJobs | RemoteJobs]":
    if no_daemon:
        return closing(LocalJobs())
    from gitdelta._daemon.remote import RemoteJobs

    return closing(RemoteJobs())


def checked_threshold(text: str | None) -> str | None:
    """So that a mistake is named after its flag, and starts no daemon."""
    if text is not None:
        parse_threshold(text, "--threshold")
    return text
