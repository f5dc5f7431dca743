"""The jobs, as calls to a daemon."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import grpc

from gitdelta._client.connection import Connection
from gitdelta._decide.record import Record
from gitdelta._jobs.requests import (
    CheckOptions,
    Forecast,
    ScanOptions,
    ScanStep,
    StoreOptions,
    StoreResult,
)
from gitdelta._repo.location import Location
from gitdelta._repo.settings import Settings
from gitdelta._rpc.wire import estimate_from, record_from, repository_message, store_from, text
from gitdelta._system import address_space
from gitdelta._system.errors import DaemonError
from gitdelta.v1 import gitdelta_pb2 as pb
from gitdelta.v1.gitdelta_pb2_grpc import GitDeltaStub

if TYPE_CHECKING:
    from gitdelta._decide.workspace import Progress

_PING_SECONDS = 10
# gRPC aborts the process if it cannot start its threads.
_ROOM_TO_CALL = 32 << 20


class RemoteJobs:
    """Asks at once whether the daemon answers, so that a stuck one cannot hang a long call."""

    def __init__(
        self, address: str | None = None, patience: float = 30, ping: float = _PING_SECONDS
    ) -> None:
        if address_space.room() < _ROOM_TO_CALL:
            raise DaemonError(address_space.shortage("this command", "use --no-daemon"))
        self._connection = Connection(address, patience=patience)
        self._metadata = self._connection.metadata
        request = pb.StatusRequest()
        status = self._connection.call(
            lambda stub: stub.Status(request, ping, self._metadata)
        ).daemon
        self.daemon: dict[str, Any] = {
            f.name: getattr(status, f.name) for f in status.DESCRIPTOR.fields
        }

    def close(self) -> None:
        self._connection.close()

    def check(
        self,
        location: Location,
        settings: Settings,
        options: CheckOptions,
        timeout: float | None = None,
    ) -> list[Record]:
        request = pb.CheckRequest(
            repository=repository_message(location, settings),
            revision=options.revision and text(options.revision),
            threshold=options.threshold or "",
            exact=options.exact,
            min_size=options.min_size,
        )
        reply = self._connection.call(lambda stub: stub.Check(request, timeout, self._metadata))
        return list(map(record_from, reply.records))

    def store(
        self,
        location: Location,
        settings: Settings,
        options: StoreOptions,
        progress: "Progress | None" = None,
    ) -> StoreResult:
        request = pb.StoreRequest(
            repository=repository_message(location, settings),
            revisions=map(text, options.revisions),
            all=options.everything,
            threshold=options.threshold or "",
            dry_run=options.dry_run,
        )
        if progress is None:
            return self._store(request, None)
        return store_from(self._connection.call(lambda stub: self._follow(stub, request, progress)))

    def _follow(
        self, stub: GitDeltaStub, request: pb.StoreRequest, progress: "Progress"
    ) -> pb.StoreResponse:
        replies = stub.StoreWithProgress(request, None, self._metadata)
        try:
            for reply in replies:
                if reply.step:
                    progress(reply.step, reply.done, reply.total or None)
            return reply.result
        except grpc.RpcError as error:
            if error.code() is not grpc.StatusCode.UNIMPLEMENTED:
                raise
        finally:
            replies.cancel()
        # The daemon is of an earlier release.
        progress("Storing", 0, None)
        return stub.Store(request, None, self._metadata)

    def store_pending(
        self, location: Location, settings: Settings, *, wait: bool, timeout: float | None = None
    ) -> StoreResult:
        repository = repository_message(location._replace(index_file=None), settings)
        request = pb.StoreRequest(repository=repository, pending=True, background=not wait)
        return self._store(request, timeout)

    def finish_pending(self, location: Location, settings: Settings) -> list[str]:
        """Unlike `store_pending`, this waits for compression too. Returns the failures."""
        repository = repository_message(location._replace(index_file=None), settings)
        request = pb.StatusRequest(repository=repository, wait=True)
        reply = self._connection.call(lambda stub: stub.Status(request, None, self._metadata))
        return list(reply.repository.failures)

    def _store(self, request: pb.StoreRequest, timeout: float | None) -> StoreResult:
        reply = self._connection.call(lambda stub: stub.Store(request, timeout, self._metadata))
        return store_from(reply)

    def scan(
        self, location: Location, settings: Settings, options: ScanOptions
    ) -> Iterator[ScanStep]:
        request = pb.ScanRequest(
            repository=repository_message(location, settings),
            revisions=map(text, options.revisions),
            all=options.everything,
            paths=map(os.fsencode, options.paths),
            threshold=options.threshold or "",
            exact=options.exact,
            no_cache=not options.use_cache,
            forecast=options.forecast,
            estimates=options.estimates,
        )
        for reply in self._connection.stream(lambda stub: stub.Scan(request, None, self._metadata)):
            records = list(map(record_from, reply.records))
            dry_run = store_from(reply.dry_run) if reply.HasField("dry_run") else None
            forecast = Forecast(
                dict(reply.forecast), dry_run, dict(map(estimate_from, reply.estimates))
            )
            yield ScanStep(records, reply.commits_done, reply.commits_total, forecast)

    def watch(self, location: Location) -> bool:
        request = pb.WatchRequest(repository=repository_message(location, None))
        return self._connection.call(lambda stub: stub.Watch(request, None, self._metadata)).changed

    def unwatch(self, folder: str) -> bool:
        request = pb.UnwatchRequest(repository=pb.Repository(path_bytes=os.fsencode(folder)))
        return self._connection.call(
            lambda stub: stub.Unwatch(request, None, self._metadata)
        ).changed
