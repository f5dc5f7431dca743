"""Check, Store, Scan, Watch, Unwatch and Status."""

import os
from collections.abc import Iterator
from concurrent.futures import Future, wait
from dataclasses import replace
from itertools import islice, starmap

from gitdelta import __version__
from gitdelta._daemon.access import Access
from gitdelta._daemon.backlog import Backlog, Scope
from gitdelta._daemon.calls import Call
from gitdelta._daemon.progress_stream import stream_progress
from gitdelta._daemon.resources import Resources
from gitdelta._daemon.watcher import Watcher
from gitdelta._decide.workspace import Progress
from gitdelta._edits.distance import kernel_info
from gitdelta._jobs.check import check
from gitdelta._jobs.notes import NoteKind
from gitdelta._jobs.requests import CheckOptions, ScanOptions, ScanStep, StoreOptions, StoreResult
from gitdelta._jobs.scan.job import Scan, run_scan
from gitdelta._jobs.status import repository_status
from gitdelta._jobs.store.job import store
from gitdelta._repo.repository import Repository
from gitdelta._rpc.lifecycle import short_of_memory
from gitdelta._rpc.wire import estimate_message, record_message, store_message, text
from gitdelta._system.address_space import is_exhausted
from gitdelta.v1 import gitdelta_pb2 as pb

# Keeps each reply well under the 4 MiB that clients accept by default.
_RECORDS_PER_REPLY, _SIZES_PER_REPLY = 1000, 20_000


class RepositoryService:
    def __init__(
        self, resources: Resources, backlog: Backlog, watcher: Watcher, access: Access
    ) -> None:
        self._resources, self._backlog, self._watcher = resources, backlog, watcher
        self._access = access

    def check(self, request: pb.CheckRequest, call: Call) -> pb.CheckResponse:
        revision = request.revision if request.HasField("revision") else None
        options = CheckOptions(revision, request.threshold or None, request.exact, request.min_size)
        with self._access.open(request.repository) as repo:
            records = check(repo, options, self._resources.workspace(call, exact=request.exact))
        return pb.CheckResponse(records=map(record_message, records))

    def store_with_progress(
        self, request: pb.StoreRequest, call: Call
    ) -> Iterator[pb.StoreProgress]:
        return stream_progress(lambda progress: self.store(request, call, progress), call)

    def store(
        self, request: pb.StoreRequest, call: Call, progress: Progress = lambda *_: None
    ) -> pb.StoreResponse:
        if request.pending or not request.dry_run:
            self._access.require_write()
            call.writes = True
        with self._access.open(request.repository) as repo:
            if request.pending and request.background:
                self._request_pending(repo, Scope.FETCHED, is_awaited=False)
                if repo.roots is None:
                    self._watcher.follow(repo.location, repo.settings)
                result = StoreResult()
            elif request.pending:
                result = _await(self._request_pending(repo, Scope.FETCHED), call).result()
            else:
                if not request.dry_run:
                    repo.location.require_unquarantined()
                options = StoreOptions(
                    list(request.revisions), request.all, request.threshold or None, request.dry_run
                )
                workspace = replace(self._resources.workspace(call), progress=progress)
                result = store(repo, options, workspace)
                if not request.dry_run:
                    self._resources.metrics.count_store(result)
                if any(note.kind is NoteKind.DELETION_DEFERRED for note in result.notes):
                    location = repo.location._replace(index_file=None)
                    self._backlog.request_later(location, repo.settings.values, repo.roots)
        return store_message(result)

    def _request_pending(
        self, repo: Repository, scope: Scope, *, is_awaited: bool = True
    ) -> Future[StoreResult]:
        repo.location.require_unquarantined()
        location = repo.location._replace(index_file=None)
        config = repo.settings.values
        return self._backlog.request(location, config, repo.roots, scope, is_awaited=is_awaited)

    def scan(self, request: pb.ScanRequest, call: Call) -> Iterator[pb.ScanResponse]:
        options = ScanOptions(
            revisions=list(request.revisions),
            everything=request.all,
            paths=list(map(os.fsdecode, request.paths)),
            threshold=request.threshold or None,
            exact=request.exact,
            use_cache=not request.no_cache,
            forecast=request.forecast,
            estimates=request.estimates,
        )
        with self._access.open(request.repository) as repo:
            scan = Scan(repo.location, repo.settings.values, repo.roots, options, 1)
        with self._resources.workers.runner(call.stop) as runner:
            yield from _replies(run_scan(scan, runner))

    def watch(self, request: pb.WatchRequest, call: Call) -> pb.WatchResponse:
        self._access.require_write()
        with self._access.open(request.repository) as repo:
            repo.location.require_unquarantined()
            return pb.WatchResponse(changed=self._watcher.watch(repo))

    def unwatch(self, request: pb.UnwatchRequest, call: Call) -> pb.UnwatchResponse:
        self._access.require_write()
        if self._watcher.unwatch(os.path.realpath(self._access.folder(request.repository))):
            return pb.UnwatchResponse(changed=True)
        with self._access.open(request.repository) as repo:
            return pb.UnwatchResponse(changed=self._watcher.unwatch(repo.location.common_dir))

    def status(self, request: pb.StatusRequest, call: Call) -> pb.StatusResponse:
        resources, kernel = self._resources, kernel_info()
        reply = pb.StatusResponse()
        if request.HasField("repository"):
            with self._access.open(request.repository) as repo:
                error = None
                if request.wait:
                    self._access.require_write()
                    run = self._request_pending(repo, Scope.UNCOMPRESSED)
                    error = _await(run, call).exception()
                    if error and is_exhausted(error):
                        error = short_of_memory()
                status = repository_status(repo.location, resources.home, error)
            status = status._replace(failures=list(map(text, status.failures)))
            reply.repository.CopyFrom(pb.RepositoryStatus(**status._asdict()))
        reply.daemon.CopyFrom(
            pb.DaemonStatus(
                pid=os.getpid(),
                address=resources.addresses["address"],
                listen=resources.addresses["listen"],
                metrics=resources.addresses["metrics"],
                version=__version__,
                isa=kernel.isa,
                openmp=kernel.openmp,
                threads=resources.scheduler.cores,
                calls=len(resources.calls) - request.HasField("repository"),
                cache_size=resources.warm.weight,
                watched=len(self._watcher),
            )
        )
        return reply


def _replies(steps: Iterator[ScanStep]) -> Iterator[pb.ScanResponse]:
    done = 0
    for step in steps:
        for start in range(0, len(step.records) or 1, _RECORDS_PER_REPLY):
            end = start + _RECORDS_PER_REPLY
            done = step.done if end >= len(step.records) else done
            records = map(record_message, step.records[start:end])
            yield pb.ScanResponse(records=records, commits_done=done, commits_total=step.total)
        sizes = iter(step.forecast.sizes.items())
        while forecast := dict(islice(sizes, _SIZES_PER_REPLY)):
            yield pb.ScanResponse(commits_done=done, commits_total=step.total, forecast=forecast)
        if step.forecast.dry_run:
            dry_run = store_message(step.forecast.dry_run)
            yield pb.ScanResponse(commits_done=done, commits_total=step.total, dry_run=dry_run)
        estimates = starmap(estimate_message, step.forecast.estimates.items())
        while some := list(islice(estimates, _RECORDS_PER_REPLY)):
            yield pb.ScanResponse(commits_done=done, commits_total=step.total, estimates=some)


def _await(future: Future[StoreResult], call: Call) -> Future[StoreResult]:
    """A caller that stops waiting leaves the work running."""
    while not wait([future], 0.05).done:
        call.stop.check()
    return future
