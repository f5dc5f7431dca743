"""What is decided from a call's headers, before it is given a thread or its request is read."""

import logging
import time
from collections.abc import Callable, Iterator
from typing import Any

import grpc

from gitdelta._daemon.access import Token
from gitdelta._daemon.calls import SPARE_CALLS, queue_is_full
from gitdelta._daemon.executors import Inline, Threads, run_on
from gitdelta._daemon.health import Probes
from gitdelta._daemon.telemetry import Metrics, log
from gitdelta._rpc.lifecycle import short_of_memory

_INLINE = Inline()


class Gate(grpc.ServerInterceptor):
    """All of it runs on the server's polling thread. With no `token`, every caller is known."""

    def __init__(
        self,
        threads: Threads,
        max_queue: int,
        metrics: Metrics,
        token: Token | None,
        probes: Probes,
    ) -> None:
        self._threads, self._max_queue, self._metrics = threads, max_queue, metrics
        self._token, self._probes = token, probes
        self._quiet_until: dict[grpc.StatusCode, float] = {}

    def intercept_service(
        self,
        continuation: Callable[[grpc.HandlerCallDetails], Any],
        details: grpc.HandlerCallDetails,
    ) -> Any:
        if self._token and not self._token.is_in(details):
            return self._for_stranger(details.method)
        if (handler := continuation(details)) is None:
            return None
        # Past the queue there are threads to answer Status and to refuse. Hooks have the last.
        name = details.method.rpartition("/")[2]
        spare = SPARE_CALLS * (2 if name.startswith("Compare") else 4)
        if self._threads.busy >= self._max_queue + spare:
            message = str(queue_is_full(self._max_queue))
        elif not self._threads.reserve():
            message = str(short_of_memory())
        else:
            return handler
        return self._refusal(name, grpc.StatusCode.RESOURCE_EXHAUSTED, message)

    def _for_stranger(self, method: str) -> Any:
        if method == "/grpc.health.v1.Health/Check":
            return self._probes.check()
        if method == "/grpc.health.v1.Health/Watch":
            message = "too many callers without the token are watching; send it, or use Check"
            return self._probes.watch() or self._refusal(
                "", grpc.StatusCode.RESOURCE_EXHAUSTED, message
            )
        message = "the token is missing or wrong; set GITDELTA_TOKEN, or send it as a Bearer token"
        return self._refusal("", grpc.StatusCode.UNAUTHENTICATED, message)

    def _refusal(self, name: str, code: grpc.StatusCode, message: str) -> Any:
        def refuse(requests: object, context: grpc.ServicerContext) -> Iterator[bytes]:
            self._metrics.count_call(name, code.name, 0)
            # A flood must not push everything else out of the log.
            if (now := time.monotonic()) >= self._quiet_until.get(code, 0):
                self._quiet_until[code] = now + 1
                log("call", logging.WARNING, method=name, code=code.name, peer=context.peer())
            context.set_code(code)
            context.set_details(message)
            return iter(())

        return grpc.stream_stream_rpc_method_handler(run_on(_INLINE, refuse))
