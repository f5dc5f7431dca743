"""The jobs, run by the daemon or in this process."""

from collections.abc import Iterator
from contextlib import closing
from typing import TYPE_CHECKING

from gitdelta._decide.record import Record
from gitdelta._edits.threshold import parse_threshold
from gitdelta._jobs.requests import CheckOptions, ScanOptions, ScanStep, StoreOptions, StoreResult
from gitdelta._repo.location import Location
from gitdelta._repo.settings import Settings
from gitdelta._system import address_space

if TYPE_CHECKING:
    from gitdelta._client.remote_jobs import RemoteJobs
    from gitdelta._decide.workspace import Progress


class LocalJobs:
    """The methods of `RemoteJobs`, each calling the function that the daemon would."""

    def close(self) -> None:
        pass

    def check(self, location: Location, settings: Settings, options: CheckOptions) -> list[Record]:
        from gitdelta._decide.workspace import Workspace
        from gitdelta._jobs.check import check
        from gitdelta._repo.repository import Repository

        with Repository(location, settings.values) as repo:
            return check(repo, options, Workspace())

    def store(
        self,
        location: Location,
        settings: Settings,
        options: StoreOptions,
        progress: "Progress | None" = None,
    ) -> StoreResult:
        address_space.require(address_space.ROOM_FOR_NUMPY)
        from gitdelta._decide.workspace import Workspace
        from gitdelta._jobs.store.job import store
        from gitdelta._repo.repository import Repository

        if not options.dry_run:
            location.require_unquarantined()
        with Repository(location, settings.values) as repo:
            return store(repo, options, Workspace(progress=progress) if progress else Workspace())

    def store_pending(self, location: Location, settings: Settings) -> StoreResult:
        address_space.require(address_space.ROOM_FOR_NUMPY)
        from gitdelta._decide.workspace import Workspace
        from gitdelta._jobs.compress import compress_loose
        from gitdelta._jobs.pending import store_pending
        from gitdelta._repo.repository import Repository

        location.require_unquarantined()
        with Repository(location, settings.values) as repo:
            result = store_pending(repo, workspace := Workspace())
            compress_loose(repo, workspace.stop)
            return result

    def scan(
        self, location: Location, settings: Settings, options: ScanOptions
    ) -> Iterator[ScanStep]:
        from gitdelta._jobs.scan.job import InProcess, Scan, end_session, run_scan

        try:
            yield from run_scan(Scan(location, settings.values, None, options, None), InProcess())
        finally:
            end_session()


def open_jobs(no_daemon: bool) -> "closing[LocalJobs | RemoteJobs]":
    if no_daemon:
        return closing(LocalJobs())
    from gitdelta._client.remote_jobs import RemoteJobs

    return closing(RemoteJobs())


def checked_threshold(text: str | None) -> str | None:
    """So that a mistake is named after its flag, and starts no daemon."""
    if text is not None:
        parse_threshold(text, "--threshold")
    return text
