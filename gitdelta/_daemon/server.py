"""Running the daemon: its sockets, from start to stop."""

import logging
import os
import resource
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from gitdelta import __version__
from gitdelta._daemon.access import Access, Listener, Token, plan_listener
from gitdelta._daemon.admission import Gate
from gitdelta._daemon.backlog import Backlog
from gitdelta._daemon.compare_service import CompareService
from gitdelta._daemon.config import Config
from gitdelta._daemon.executors import Threads
from gitdelta._daemon.health import MOST_PROBES, Probes
from gitdelta._daemon.hook_service import HookService
from gitdelta._daemon.hook_socket import HookSocket
from gitdelta._daemon.repository_service import RepositoryService
from gitdelta._daemon.resources import Resources
from gitdelta._daemon.telemetry import log, log_fault, start_logging
from gitdelta._daemon.watcher import Watcher
from gitdelta._rpc import lifecycle
from gitdelta._rpc.addresses import join_address
from gitdelta._system.address_space import is_exhausted
from gitdelta._system.errors import DaemonError, describe
from gitdelta._system.home import Home
from gitdelta.v1 import gitdelta_pb2 as pb

_SERVICE = pb.DESCRIPTOR.services_by_name["GitDelta"]
_TICK, _IDLE_SECONDS = 5.0, 900
_MOST_PENDING = 20_000
# How long a stopping daemon lets a write go on.
_GRACE = 600
_MOST_CONNECTIONS = 4096


def run(home: Home, config: Config, on_ready: Callable[[], None]) -> None:
    """Returns after SIGTERM, SIGINT or idleness, once the writes that had begun are finished."""
    listener = plan_listener(config)
    _detach_from_caller()
    if not config.background and (other := lifecycle.running(home)) and other.background:
        lifecycle.release_home(home, 10)
    with ExitStack() as finish, lifecycle.sole_daemon(home):
        start_logging(home.log, config.log_level, config.background)
        threading.excepthook = _on_thread_failure
        daemon = _Daemon(home, config, finish)
        info = lifecycle.describe_self(lifecycle.socket_path(home), config.background)
        try:
            daemon.listen(info, listener)
            lifecycle.announce(home, info)
            log("started", pid=info.pid, version=__version__, **daemon.resources.addresses)
            on_ready()
            log("stopping", cause=daemon.wait(info))
        finally:
            if daemon.owns(info):
                if daemon.hooks:
                    daemon.hooks.withdraw()
                lifecycle.withdraw(home, info)
        # The home is free from here, so a new daemon need not wait for a long write to end.
    log("stopped")


def _on_thread_failure(failure: threading.ExceptHookArgs) -> None:
    """Without gRPC's polling thread, a daemon could neither serve nor stop."""
    if failure.exc_value and is_exhausted(failure.exc_value):
        try:
            log("stopping", logging.ERROR, cause=str(lifecycle.short_of_memory()))
        finally:
            # A write that is cut short loses nothing, and the next one clears it up.
            os._exit(2)
    if isinstance(failure.exc_value, Exception):
        log_fault(failure.exc_value)


def _tcp_options(listener: Listener) -> list[tuple[str, int]]:
    descriptors = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    options = [
        # Frees what a caller that vanished was holding. A local one may only be suspended.
        ("grpc.keepalive_time_ms", 60_000),
        # Anyone can connect, and packs and the Unix socket need descriptors too.
        ("grpc.max_allowed_incoming_connections", min(_MOST_CONNECTIONS, descriptors // 2)),
        ("grpc.server_handshake_timeout_ms", 10_000),
        ("grpc.max_connection_idle_ms", 300_000),
    ]
    if listener.token:
        # gRPC would take in 4 MiB or more of each call before we had seen whose it is.
        options += [("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 256 << 10)]
    return options


def _detach_from_caller() -> None:
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        del os.environ[name]
    # A call changes threads several times, and waits this long for the GIL each time.
    sys.setswitchinterval(0.0005)


class _Daemon:
    def __init__(self, home: Home, config: Config, finish: ExitStack) -> None:
        self._config, self._finish = config, finish
        self.resources = resources = Resources(home, config)
        self._backlog = Backlog(resources)
        self._watcher = Watcher(home, self._backlog)
        self._health = health.HealthServicer()
        self._probes = Probes(("", _SERVICE.full_name), min(MOST_PROBES, config.max_queue))
        self._servers: list[grpc.Server] = []
        self._pools: list[Threads] = []
        self.hooks: HookSocket | None = None
        self._socket_id: tuple[int, int] | None = None
        self._signals: SimpleQueue[int] = SimpleQueue()
        self._is_stopping = False
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._on_signal)
        for name in ("", _SERVICE.full_name):
            self._health.set(name, health_pb2.HealthCheckResponse.SERVING)
        resources.metrics.reading("watched", "Repositories watched", lambda: len(self._watcher))
        for close in (
            resources.metrics.close,
            resources.scheduler.close,
            resources.workers.close,
            self._backlog.close,
            self._stop_servers,
        ):
            finish.callback(close)
        self._watcher.start()
        finish.callback(self._watcher.close)

    def _on_signal(self, number: int, frame: object) -> None:
        if self._is_stopping and number == signal.SIGINT:
            self._backlog.abandon()
            self.resources.calls.close(even_writes=True)
        self._signals.put(number)

    def listen(self, info: lifecycle.Info, listener: Listener | None) -> None:
        addresses = self.resources.addresses
        if self._config.metrics:
            addresses["metrics"] = self.resources.metrics.serve(self._config.metrics)
        if listener:
            server = self._server(listener.access, listener.token, _tcp_options(listener))
            address = join_address(*listener[:2])
            try:
                if listener.credentials:
                    port = server.add_secure_port(address, listener.credentials)
                else:
                    port = server.add_insecure_port(address)
            except RuntimeError:
                raise DaemonError(
                    f"--listen: cannot listen on {address}; is it in use, or not this machine's?"
                ) from None
            addresses["listen"] = join_address(listener.host, port)
            self._start(server)

        # gRPC unlinks the path that it bound when it stops, by which time a successor may have
        # taken it. So it binds another name, which is then moved into place.
        server, temporary = self._server(Access()), f"{info.socket}.{os.getpid()}"
        umask = os.umask(0o177)
        try:
            server.add_insecure_port(f"unix:{temporary}")
        except RuntimeError:
            raise DaemonError(
                f"cannot make a socket in {os.path.dirname(info.socket)}; "
                "set GITDELTA_HOME to a folder on a local disk"
            ) from None
        finally:
            os.umask(umask)
        addresses["address"] = info.address
        self._start(server)
        os.rename(temporary, info.socket)
        self._socket_id = _identity(info.socket)
        service = HookService(self.resources, self._backlog, self._watcher, info)
        try:
            self.hooks = HookSocket(self.resources.home, info, service.serve)
            self._finish.callback(self.hooks.close)
        except OSError as error:
            log("hooks will start Python", logging.WARNING, error=describe(error))

    def _start(self, server: grpc.Server) -> None:
        server.start()
        self._servers.append(server)

    def _server(
        self,
        access: Access,
        token: Token | None = None,
        more_options: Sequence[tuple[str, int]] = (),
    ) -> grpc.Server:
        options = [
            ("grpc.max_receive_message_length", self._config.max_message),
            ("grpc.so_reuseport", 0),
            # By default gRPC cuts off a caller that pings more than once in five minutes.
            ("grpc.http2.min_ping_interval_without_data_ms", 5000),
            ("grpc.keepalive_permit_without_calls", 1),
            # And from 1,000 it cancels a burst of calls before they can be told to retry.
            ("grpc.server.max_pending_requests", _MOST_PENDING),
            ("grpc.server.max_pending_requests_hard_limit", _MOST_PENDING),
            *more_options,
        ]
        self._pools.append(threads := Threads("call"))
        gate = Gate(threads, self._config.max_queue, self.resources.metrics, token, self._probes)
        server = grpc.server(threads, interceptors=[gate], options=options)
        server.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler(_SERVICE.full_name, self._handlers(access))]
        )
        health_pb2_grpc.add_HealthServicer_to_server(self._health, server)
        names = (_SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME)
        reflection.enable_server_reflection(names, server)
        return server

    def _handlers(self, access: Access) -> dict[str, Any]:
        compare = CompareService(self.resources, access)
        repository = RepositoryService(self.resources, self._backlog, self._watcher, access)
        methods: dict[str, Callable[..., Any]] = {
            "Compare": compare.compare,
            "CompareBatch": compare.compare_batch,
            "CompareUpload": compare.compare_upload,
            "Check": repository.check,
            "Store": repository.store,
            "StoreWithProgress": repository.store_with_progress,
            "Scan": repository.scan,
            "Watch": repository.watch,
            "Unwatch": repository.unwatch,
            "Status": repository.status,
        }
        return {m.name: self.resources.calls.handler(m, methods[m.name]) for m in _SERVICE.methods}

    def owns(self, info: lifecycle.Info) -> bool:
        return self._socket_id is not None and _identity(info.socket) == self._socket_id

    def wait(self, info: lifecycle.Info) -> str:
        """Returns the cause for stopping."""
        calls, config = self.resources.calls, self._config
        is_on_demand = config.background and not config.listen and not config.metrics
        limit = _IDLE_SECONDS * is_on_demand if config.idle_exit is None else config.idle_exit
        busy_at = time.monotonic()
        while True:
            with suppress(Empty):
                number = self._signals.get(timeout=min(_TICK, limit or _TICK))
                return signal.Signals(number).name
            if not self.owns(info):
                return "its socket was removed"
            if len(calls) or len(self._watcher) or not self._backlog.is_idle():
                busy_at = time.monotonic()
            elif limit and time.monotonic() - max(busy_at, calls.last_ended) >= limit:
                if config.idle_exit or not self._watcher.followed:
                    return "idle"
                self.resources.warm.clear()

    def _stop_servers(self) -> None:
        self._is_stopping = True
        calls = self.resources.calls
        self._probes.enter_graceful_shutdown()
        self._health.enter_graceful_shutdown()
        calls.close(even_writes=False)
        deadline = time.monotonic() + _GRACE
        for server in self._servers:
            server.stop(_GRACE)
        while calls.has_writes() and time.monotonic() < deadline:
            time.sleep(0.02)
        # A health watch or a stalled upload would otherwise hold the daemon to the end.
        for stopped in [server.stop(1) for server in self._servers]:
            stopped.wait()
        self._probes.close()
        for threads in self._pools:
            threads.shutdown()


def _identity(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_dev, status.st_ino
