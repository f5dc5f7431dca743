"""A channel to a daemon, on which failures are the product's own errors."""

import asyncio
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeVar

import grpc

from gitdelta._rpc import lifecycle
from gitdelta._rpc.addresses import is_loopback, join_address, split_address
from gitdelta._rpc.tokens import parse_token
from gitdelta._rpc.wire import ERRORS
from gitdelta._system.errors import DaemonError, GitDeltaError, InvalidArgumentError
from gitdelta._system.files import read_option_file
from gitdelta._system.home import find_home
from gitdelta.v1.gitdelta_pb2_grpc import GitDeltaStub

T = TypeVar("T")


class Credentials(NamedTuple):
    """All but the token are the paths of PEM files."""

    token: str | None = None
    tls_ca: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None


class Connection:
    """With no address here or in GITDELTA_ADDRESS, it starts the user's daemon when it needs it."""

    def __init__(
        self, address: str | None = None, given: Credentials | None = None, patience: float = 30
    ) -> None:
        self.address = address or os.environ.get("GITDELTA_ADDRESS", "").strip()
        self._is_local = not self.address
        self._patience = patience
        self._credentials = Credentials._make(
            value or os.environ.get(f"GITDELTA_{name.upper()}") or None
            for name, value in (given or Credentials())._asdict().items()
        )
        source = "the one given" if given and given.token else "GITDELTA_TOKEN"
        token = parse_token(self._credentials.token or "", source)
        self.metadata = (("authorization", f"Bearer {token}"),) if token else None
        self._lock = threading.Lock()
        self._open: tuple[grpc.Channel, GitDeltaStub] | None = None

    def close(self) -> None:
        with self._lock:
            was_open, self._open = self._open, None
            if was_open:
                was_open[0].close()

    def _stub(self, failed: GitDeltaStub | None = None) -> GitDeltaStub:
        with self._lock:
            if self._open is None or self._open[1] is failed:
                if self._is_local:
                    self.address = lifecycle.ensure(find_home(), self._patience).address
                channel = _open_channel(self.address, self._credentials)
                self._open = channel, GitDeltaStub(channel)
            return self._open[1]

    def call(self, rpc: Callable[[GitDeltaStub], T]) -> T:
        stub = self._stub()
        try:
            try:
                return rpc(stub)
            except grpc.RpcError as error:
                if not self._is_worth_retrying(error):
                    raise
            return rpc(self._stub(failed=stub))
        except grpc.RpcError as error:
            raise self._translate(error) from None

    async def call_async(self, begin: Callable[[GitDeltaStub], "grpc.Future[T]"]) -> T:
        """Not through grpc.aio, whose channels serve only the event loop that made them."""
        is_open = self._open
        stub = is_open[1] if is_open else await asyncio.to_thread(self._stub)
        try:
            try:
                return await _result(begin(stub))
            except grpc.RpcError as error:
                if not self._is_worth_retrying(error):
                    raise
            return await _result(begin(await asyncio.to_thread(self._stub, failed=stub)))
        except grpc.RpcError as error:
            raise self._translate(error) from None

    def _is_worth_retrying(self, error: grpc.RpcError) -> bool:
        """The local daemon exits when it is idle, and is replaced after an upgrade."""
        return self._is_local and error.code() is grpc.StatusCode.UNAVAILABLE

    def stream(self, rpc: Callable[[GitDeltaStub], "grpc._CallIterator[T]"]) -> Iterator[T]:
        def begin(stub: GitDeltaStub) -> "tuple[grpc._CallIterator[T], T | None]":
            replies = rpc(stub)
            try:
                return replies, next(iter(replies), None)
            except BaseException:
                replies.cancel()
                raise

        replies, first = self.call(begin)
        try:
            if first is not None:
                yield first
                yield from replies
        except grpc.RpcError as error:
            raise self._translate(error) from None
        finally:
            replies.cancel()

    def _translate(self, error: grpc.RpcError) -> GitDeltaError:
        code, details = error.code(), error.details() or ""
        daemon = f"the daemon at {self.address}"
        if code is grpc.StatusCode.UNAVAILABLE:
            advice = "check that it is running"
            if self._is_local:
                advice = f"see {find_home().log}"
            elif "handshake" in details.lower():
                advice = "check that both sides use TLS, with trusted RSA or P-256 certificates"
            elif self.address == os.environ.get("GITDELTA_ADDRESS", "").strip():
                advice += ", or unset GITDELTA_ADDRESS"
            # gRPC's own words end with the cause, after a list of what it tried.
            cause = details.rpartition("Failed to connect to remote host: ")[2]
            return DaemonError(f"cannot reach {daemon} ({cause}); {advice}")
        if code is grpc.StatusCode.DEADLINE_EXCEEDED:
            return DaemonError(
                f"{daemon} did not answer in time; if it is stuck, run 'gitdelta daemon stop'"
            )
        if code is grpc.StatusCode.UNIMPLEMENTED:
            return DaemonError(f"{daemon} does not know this call; upgrade and restart it")
        return ERRORS.get(code, DaemonError)(details or f"{daemon} failed with {code.name}")


async def _result(call: "grpc.Future[T]") -> T:
    loop, ended = asyncio.get_running_loop(), asyncio.Event()

    def wake(_: object) -> None:
        # A cancelled call may end after its loop has closed.
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(ended.set)

    call.add_done_callback(wake)
    try:
        await ended.wait()
        return call.result()
    finally:
        call.cancel()


def _open_channel(address: str, credentials: Credentials) -> grpc.Channel:
    options: list[tuple[str, object]] = [
        ("grpc.max_receive_message_length", -1),
        # A channel that shared another's connection would also share its wait after a failure.
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.lb_policy_name", "round_robin"),
        # By default a channel may go on failing for two minutes after the daemon is back.
        ("grpc.max_reconnect_backoff_ms", 2000),
    ]
    if address.startswith(("unix:", "/", "./")):
        target = address if address.startswith("unix:") else f"unix:{address}"
        return grpc.insecure_channel(target, [*options, ("grpc.enable_http_proxy", 0)])
    host, port = split_address(address.removeprefix("dns:///"), "the daemon's address")
    # Ends a call to a host that has vanished. Servers and proxies allow a ping in five minutes.
    options += [("grpc.keepalive_time_ms", 360_000), ("grpc.http2.max_pings_without_data", 0)]
    target, is_near = join_address(host, port), is_loopback(host)
    if is_near:
        options.append(("grpc.enable_http_proxy", 0))
        if not credentials.tls_ca and not credentials.tls_cert:
            return grpc.insecure_channel(target, options)
    ca, key, cert = (
        read_option_file(path, name) if path else None
        for name, path in (
            ("tls_ca", credentials.tls_ca),
            ("tls_key", credentials.tls_key),
            ("tls_cert", credentials.tls_cert),
        )
    )
    if (key is None) != (cert is None):
        raise InvalidArgumentError("a client certificate needs both tls_cert and tls_key")
    return grpc.secure_channel(target, grpc.ssl_channel_credentials(ca, key, cert), options)
