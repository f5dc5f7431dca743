"""The public clients."""

import asyncio
import os
from typing import Self

from gitdelta._client.compare_call import CompareCall
from gitdelta._client.connection import Connection, Credentials
from gitdelta._edits.comparison import Comparison
from gitdelta._edits.threshold import DEFAULT_THRESHOLD
from gitdelta._rpc.wire import comparison_from
from gitdelta._system.buffers import Buffer


class _Connected:
    def __init__(
        self,
        address: str | None = None,
        *,
        token: str | None = None,
        tls_ca: str | os.PathLike[str] | None = None,
        tls_cert: str | os.PathLike[str] | None = None,
        tls_key: str | os.PathLike[str] | None = None,
    ) -> None:
        files = (None if path is None else os.fspath(path) for path in (tls_ca, tls_cert, tls_key))
        self._connection = Connection(address, Credentials(token, *files))


class Client(_Connected):
    """A connection to a daemon. Threads may share one. Close it, or use it in a `with`.

    `address` is `HOST:PORT` or `unix:PATH`. The default is GITDELTA_ADDRESS, or else the user's
    own daemon, which is started if need be. `token`, and the PEM files `tls_ca`, `tls_cert` and
    `tls_key`, default to GITDELTA_TOKEN, GITDELTA_TLS_CA and so on. TLS is used beyond loopback,
    and wherever one of those files is given.
    """

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def compare(
        self,
        base: Buffer,
        target: Buffer,
        *,
        threshold: str | int = DEFAULT_THRESHOLD,
        exact: bool = False,
        algorithm: str = "auto",
        timeout: float | None = None,
    ) -> Comparison:
        """As `gitdelta.compare`, for inputs of any size. Any `algorithm` but `auto` is exact.

        After `timeout` seconds the daemon stops the work, and this raises `DaemonError`.
        """
        metadata = self._connection.metadata
        with CompareCall(base, target, threshold, exact, algorithm) as call:
            reply = self._connection.call(
                lambda stub: call.method(stub)(call.argument(), timeout, metadata)
            )
        return comparison_from(reply)


class AsyncClient(_Connected):
    """`Client` for asyncio. Tasks may share one. Await `close`, or use it in an `async with`.

    It belongs to no event loop, so it may be made before one runs.
    """

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def close(self) -> None:
        # It waits for a daemon that is being started. A cancelled task must not leave it undone.
        await asyncio.shield(asyncio.to_thread(self._connection.close))

    async def compare(
        self,
        base: Buffer,
        target: Buffer,
        *,
        threshold: str | int = DEFAULT_THRESHOLD,
        exact: bool = False,
        algorithm: str = "auto",
        timeout: float | None = None,
    ) -> Comparison:
        """As `Client.compare`. Cancelling the task stops the work in the daemon."""
        metadata = self._connection.metadata
        with CompareCall(base, target, threshold, exact, algorithm) as call:
            reply = await self._connection.call_async(
                lambda stub: call.method(stub).future(call.argument(), timeout, metadata)
            )
        return comparison_from(reply)
