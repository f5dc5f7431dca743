"""What every call goes through: admission, cancellation, status codes, the log and metrics."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import grpc
from google.protobuf.message_factory import GetMessageClass

from gitdelta._daemon.scheduler import Memory
from gitdelta._daemon.telemetry import Metrics, log, log_fault
from gitdelta._rpc.lifecycle import short_of_memory
from gitdelta._rpc.wire import code_of, text
from gitdelta._system.address_space import is_exhausted
from gitdelta._system.errors import CancelledError, DaemonError, GitDeltaError, LimitError, describe
from gitdelta._system.stop import Stop

# A status travels in metadata, of which clients accept 8 KiB, and a byte may become three.
_LONGEST_MESSAGE = 1500
SPARE_CALLS = 8
# A service may make thousands of these a second, so they are logged only when debugging.
_ROUTINE = frozenset({"Compare", "CompareBatch", "Status"})


class Received(NamedTuple):
    """A request, or a stream of them, and the bytes that it takes."""

    request: Any
    size: int


class Call:
    """`stop` is set when the caller cancels, the deadline passes or the daemon stops."""

    def __init__(self, memory: Memory, stop: Stop | None = None) -> None:
        self.stop = stop or Stop()
        self.writes = False
        """If so, a daemon that is stopping lets it finish."""
        self._memory = memory
        self._held = 0

    def hold(self, size: int) -> None:
        """Counts `size` bytes against --max-memory until the call ends."""
        self._memory.reserve(size)
        self._held += size

    @contextmanager
    def part(self) -> Iterator["Call"]:
        """A part of the call's work, which may run on another thread, with memory of its own."""
        part = Call(self._memory, self.stop)
        try:
            yield part
        finally:
            part.release()

    def release(self) -> None:
        self._memory.release(self._held)
        self._held = 0


class Calls:
    def __init__(self, limit: int, memory: Memory, metrics: Metrics) -> None:
        self._limit, self._memory, self._metrics = limit, memory, metrics
        self._lock = threading.Lock()
        self._active: set[Call] = set()
        self._closing = False
        self.last_ended = time.monotonic()

    def __len__(self) -> int:
        return len(self._active)

    def has_writes(self) -> bool:
        with self._lock:
            return any(call.writes for call in self._active)

    def close(self, *, even_writes: bool) -> None:
        with self._lock:
            self._closing = True
            for call in self._active:
                if even_writes or not call.writes:
                    call.stop.set()

    def handler(self, method: Any, behaviour: Callable[..., Any]) -> Any:
        """For the method that a descriptor describes."""
        request, reply = GetMessageClass(method.input_type), GetMessageClass(method.output_type)

        def receive(raw: bytes) -> Received:
            return Received(request.FromString(raw), len(raw))

        send = reply.SerializeToString
        if method.server_streaming:
            stream = self._streaming(method.name, behaviour)
            return grpc.unary_stream_rpc_method_handler(stream, receive, send)
        serve = self._unary(method.name, behaviour, reply())
        if not method.client_streaming:
            return grpc.unary_unary_rpc_method_handler(serve, receive, send)
        return grpc.stream_unary_rpc_method_handler(
            lambda parts, context: serve(Received(parts, 0), context), request.FromString, send
        )

    def _unary(
        self, name: str, handler: Callable[[Any, Call], Any], empty: object
    ) -> Callable[..., Any]:
        """`empty` is a blank reply, which grpc needs even where the status is an error."""

        def serve(received: Received, context: grpc.ServicerContext) -> Any:
            call, started = Call(self._memory), time.perf_counter()
            try:
                self._admit(name, received, call, context)
                reply = handler(received.request, call)
            except Exception as error:
                self._end(name, call, started, context, error)
                return empty
            self._end(name, call, started, context, None)
            return reply

        return serve

    def _streaming(
        self, name: str, handler: Callable[[Any, Call], Iterator[Any]]
    ) -> Callable[..., Any]:
        def serve(received: Received, context: grpc.ServicerContext) -> Iterator[Any]:
            call, started = Call(self._memory), time.perf_counter()
            try:
                self._admit(name, received, call, context)
                yield from handler(received.request, call)
            except GeneratorExit:
                self._end(name, call, started, context, CancelledError("the caller went away"))
            except Exception as error:
                self._end(name, call, started, context, error)
            else:
                self._end(name, call, started, context, None)

        return serve

    def _admit(
        self, name: str, received: Received, call: Call, context: grpc.ServicerContext
    ) -> None:
        if not context.add_callback(call.stop.set):
            raise CancelledError("the caller went away")
        if name == "Status" and not received.request.HasField("repository"):
            return
        self._enter(name, call)
        call.hold(received.size)

    @contextmanager
    def admitted(self, name: str) -> Iterator[Call]:
        """For a call that does not come through gRPC."""
        call, started = Call(self._memory), time.perf_counter()
        self._enter(name, call)
        try:
            yield call
        finally:
            self._metrics.count_call(name, "OK", self._leave(call, started))

    def _leave(self, call: Call, started: float) -> float:
        """Returns the seconds that it took."""
        call.release()
        with self._lock:
            self._active.discard(call)
        self.last_ended = time.monotonic()
        return time.perf_counter() - started

    def _enter(self, name: str, call: Call) -> None:
        with self._lock:
            if self._closing:
                raise DaemonError("the daemon is stopping; try again")
            # Hooks must get through however many comparisons other callers have queued.
            limit = self._limit if name.startswith("Compare") else self._limit + SPARE_CALLS
            if len(self._active) >= limit:
                raise queue_is_full(self._limit)
            self._active.add(call)

    def _end(
        self,
        name: str,
        call: Call,
        started: float,
        context: grpc.ServicerContext,
        error: Exception | None,
    ) -> None:
        seconds = self._leave(call, started)
        if error is None:
            self._metrics.count_call(name, "OK", seconds)
            level = logging.DEBUG if name in _ROUTINE else logging.INFO
            log("call", level, method=name, code="OK", seconds=round(seconds, 6))
            return
        if isinstance(error, grpc.RpcError):
            error = CancelledError("the caller went away")
        if self._closing and isinstance(error, CancelledError):
            error = DaemonError("the daemon is stopping; try again")
        code, message = status_of(error)
        self._metrics.count_call(name, code.name, seconds)
        seconds = round(seconds, 6)
        log("call", logging.WARNING, method=name, code=code.name, seconds=seconds, error=message)
        # Not `abort`: its exception would keep the call's inputs alive until a garbage collection.
        context.set_code(code)
        context.set_details(message)


def queue_is_full(limit: int) -> LimitError:
    return LimitError(f"the daemon is at --max-queue ({limit} calls); try again later")


def status_of(error: Exception) -> tuple[grpc.StatusCode, str]:
    if is_exhausted(error):
        error = short_of_memory()
    if isinstance(error, GitDeltaError):
        return code_of(error), _shortened(str(error))
    if isinstance(error, OSError):
        return grpc.StatusCode.FAILED_PRECONDITION, _shortened(describe(error))
    log_fault(error)
    return grpc.StatusCode.INTERNAL, f"a fault in gitdelta ({type(error).__name__}); see its log"


def _shortened(message: str) -> str:
    return text(message).encode()[:_LONGEST_MESSAGE].decode(errors="ignore")
