"""The health service for callers without the token, at a bounded cost however they behave.

A request may be as large as --max-message and may never come, and gRPC has no limit for one
method. So one is read at a time. Whoever asks meanwhile is told the status of the whole daemon,
which is also that of its only service.
"""

import threading
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse

from gitdelta._daemon.executors import Inline, Threads, run_on

MOST_PROBES = 64
_SECONDS_TO_ASK = 1.0
_LONGEST_REQUEST = 4096
_INLINE = Inline()
_SERIALIZE = HealthCheckResponse.SerializeToString


class Probes:
    """`check` and `watch` give the handler for one call, on the server's polling thread."""

    def __init__(self, services: Collection[str], limit: int) -> None:
        self._services, self._limit = services, limit
        self._threads = Threads("probe")
        self._is_serving = True
        self._reading_since: float | None = None
        self._reader: grpc.ServicerContext | None = None
        self._lock = threading.Lock()
        self._unsent: dict[grpc.ServicerContext, None] = {}
        self._watches: set[threading.Event] = set()

    def enter_graceful_shutdown(self) -> None:
        self._is_serving = False
        for changed in list(self._watches):
            changed.set()

    def close(self) -> None:
        self._threads.shutdown()

    def check(self) -> Any:
        reads = self._threads.reserve() and self._take_turn()

        def answer(requests: Iterator[bytes], context: grpc.ServicerContext) -> Any:
            if reads and not self._asks_for_us(requests, context):
                context.set_code(grpc.StatusCode.NOT_FOUND)
            self._bound_unsent(context)
            return self._status()

        executor = self._threads if reads else _INLINE
        return grpc.stream_unary_rpc_method_handler(run_on(executor, answer), None, _SERIALIZE)

    def watch(self) -> Any:
        """None if there are too many."""
        if self._threads.busy >= self._limit or not self._threads.reserve():
            return None
        reads = self._take_turn()

        def answer(requests: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[Any]:
            return self._follow(not reads or self._asks_for_us(requests, context), context)

        return grpc.stream_stream_rpc_method_handler(
            run_on(self._threads, answer), None, _SERIALIZE
        )

    def _follow(self, is_known: bool, context: grpc.ServicerContext) -> Iterator[Any]:
        changed = threading.Event()
        self._watches.add(changed)
        try:
            first = self._status()
            yield first if is_known else HealthCheckResponse(status="SERVICE_UNKNOWN")
            if first.status == first.SERVING and context.add_callback(changed.set):
                changed.wait()
                if is_known:
                    yield self._status()
        finally:
            self._watches.discard(changed)

    def _status(self) -> HealthCheckResponse:
        return HealthCheckResponse(status="SERVING" if self._is_serving else "NOT_SERVING")

    def _take_turn(self) -> bool:
        since, reader = self._reading_since, self._reader
        if since is None:
            self._reading_since = time.monotonic()
        elif reader and time.monotonic() - since > _SECONDS_TO_ASK:
            reader.cancel()
        return since is None

    def _asks_for_us(self, requests: Iterator[bytes], context: grpc.ServicerContext) -> bool:
        self._reader = context
        try:
            with suppress(grpc.RpcError, DecodeError, StopIteration):
                if len(raw := next(requests)) <= _LONGEST_REQUEST:
                    return HealthCheckRequest.FromString(raw).service in self._services
            return False
        finally:
            self._reader = None
            self._reading_since = None

    def _bound_unsent(self, context: grpc.ServicerContext) -> None:
        """A caller that takes no reply keeps its call open, until newer ones displace it."""

        def forget() -> None:
            with self._lock:
                self._unsent.pop(context, None)

        with self._lock:
            self._unsent[context] = None
            if len(self._unsent) > MOST_PROBES:
                del self._unsent[oldest := next(iter(self._unsent))]
                oldest.cancel()
        if not context.add_callback(forget):
            forget()
