"""The public client."""

import os
from collections.abc import Iterator

from gitdelta._client.connection import Connection, Credentials
from gitdelta._edits.comparison import Comparison
from gitdelta._edits.threshold import DEFAULT_THRESHOLD, parse_threshold
from gitdelta._rpc.wire import ALGORITHMS, comparison_from
from gitdelta._system.buffers import Buffer, byte_view
from gitdelta._system.errors import InvalidArgumentError
from gitdelta.v1 import gitdelta_pb2 as pb

# A larger pair is streamed, so every message with its fields passes a limit of 1 MiB.
_CHUNK = (1 << 20) - 1024


class Client:
    """A connection to a daemon. Threads may share one. Close it, or use it in a `with`.

    `address` is `HOST:PORT` or `unix:PATH`. The default is GITDELTA_ADDRESS, or else the user's
    own daemon, which is started if need be. `token`, and the PEM files `tls_ca`, `tls_cert` and
    `tls_key`, default to GITDELTA_TOKEN, GITDELTA_TLS_CA and so on. TLS is used beyond loopback,
    and wherever one of those files is given.
    """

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

    def __enter__(self) -> "Client":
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
        old, new = byte_view(base, "base"), byte_view(target, "target")
        if algorithm not in ALGORITHMS:
            raise InvalidArgumentError(
                f"algorithm: {algorithm!r} is unknown; use one of {', '.join(ALGORITHMS)}"
            )
        max_edits = parse_threshold(threshold).max_edits(len(new))
        request = pb.CompareRequest(
            threshold=str(max_edits), exact=exact, algorithm=ALGORITHMS[algorithm]
        )
        metadata = self._connection.metadata
        if len(old) + len(new) <= _CHUNK:
            request.base.data, request.target.data = bytes(old), bytes(new)
            reply = self._connection.call(lambda stub: stub.Compare(request, timeout, metadata))
        else:
            reply = self._connection.call(
                lambda stub: stub.CompareUpload(_upload(request, old, new), timeout, metadata)
            )
        return comparison_from(reply)


def _upload(
    options: pb.CompareRequest, base: memoryview, target: memoryview
) -> Iterator[pb.CompareUploadRequest]:
    header = pb.UploadHeader(base_size=len(base), target_size=len(target), options=options)
    yield pb.CompareUploadRequest(header=header)
    for start in range(0, len(base), _CHUNK):
        yield pb.CompareUploadRequest(base_chunk=bytes(base[start : start + _CHUNK]))
    for start in range(0, len(target), _CHUNK):
        yield pb.CompareUploadRequest(target_chunk=bytes(target[start : start + _CHUNK]))
