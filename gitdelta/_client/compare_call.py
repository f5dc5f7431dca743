"""A comparison of two buffers, as the call that suits their size."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, TypeAlias

from gitdelta._edits.threshold import parse_threshold
from gitdelta._rpc.wire import ALGORITHMS
from gitdelta._system.buffers import Buffer, byte_view
from gitdelta._system.errors import InvalidArgumentError
from gitdelta.v1 import gitdelta_pb2 as pb
from gitdelta.v1.gitdelta_pb2_grpc import GitDeltaStub

if TYPE_CHECKING:
    from grpc import StreamUnaryMultiCallable, UnaryUnaryMultiCallable

    _Method: TypeAlias = (
        UnaryUnaryMultiCallable[Any, pb.CompareResponse]
        | StreamUnaryMultiCallable[Any, pb.CompareResponse]
    )

# A larger pair is streamed, so every message with its fields passes a limit of 1 MiB.
_CHUNK = (1 << 20) - 1024


class CompareCall:
    """Lets go of the buffers on leaving a `with`. Otherwise an error's traceback, or the thread
    that uploads, would keep the caller from closing an mmap."""

    def __init__(
        self, base: Buffer, target: Buffer, threshold: str | int, exact: bool, algorithm: str
    ) -> None:
        self._lock, self._has_ended = threading.Lock(), False
        with ExitStack() as views:
            self._base = views.enter_context(byte_view(base, "base"))
            self._target = views.enter_context(byte_view(target, "target"))
            self._message = _options(len(self._target), threshold, exact, algorithm)
            self._views = views.pop_all()
        self._sizes = len(self._base), len(self._target)
        self._is_streamed = sum(self._sizes) > _CHUNK
        if not self._is_streamed:
            self._message.base.data = bytes(self._base)
            self._message.target.data = bytes(self._target)

    def __enter__(self) -> "CompareCall":
        return self

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._has_ended = True
            self._views.close()

    def method(self, stub: GitDeltaStub) -> "_Method":
        return stub.CompareUpload if self._is_streamed else stub.Compare

    def argument(self) -> Any:
        """For that method. Each attempt needs its own."""
        return self._upload() if self._is_streamed else self._message

    def _upload(self) -> Iterator[pb.CompareUploadRequest]:
        base_size, target_size = self._sizes
        header = pb.UploadHeader(
            base_size=base_size, target_size=target_size, options=self._message
        )
        yield pb.CompareUploadRequest(header=header)
        for chunk in self._chunks(self._base, base_size):
            yield pb.CompareUploadRequest(base_chunk=chunk)
        for chunk in self._chunks(self._target, target_size):
            yield pb.CompareUploadRequest(target_chunk=chunk)

    def _chunks(self, view: memoryview, size: int) -> Iterator[bytes]:
        for start in range(0, size, _CHUNK):
            with self._lock:
                if self._has_ended:
                    return
                chunk = bytes(view[start : start + _CHUNK])
            yield chunk


def _options(size: int, threshold: str | int, exact: bool, algorithm: str) -> pb.CompareRequest:
    if algorithm not in ALGORITHMS:
        raise InvalidArgumentError(
            f"algorithm: {algorithm!r} is unknown; use one of {', '.join(ALGORITHMS)}"
        )
    max_edits = parse_threshold(threshold).max_edits(size)
    return pb.CompareRequest(threshold=str(max_edits), exact=exact, algorithm=ALGORITHMS[algorithm])
