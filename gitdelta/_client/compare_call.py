"""A comparison of two buffers, as the call that suits their size."""

from collections.abc import Iterator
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
    def __init__(
        self, base: Buffer, target: Buffer, threshold: str | int, exact: bool, algorithm: str
    ) -> None:
        self._base, self._target = byte_view(base, "base"), byte_view(target, "target")
        if algorithm not in ALGORITHMS:
            raise InvalidArgumentError(
                f"algorithm: {algorithm!r} is unknown; use one of {', '.join(ALGORITHMS)}"
            )
        max_edits = parse_threshold(threshold).max_edits(len(self._target))
        self._message = pb.CompareRequest(
            threshold=str(max_edits), exact=exact, algorithm=ALGORITHMS[algorithm]
        )
        self._is_streamed = len(self._base) + len(self._target) > _CHUNK
        if not self._is_streamed:
            self._message.base.data = bytes(self._base)
            self._message.target.data = bytes(self._target)

    def method(self, stub: GitDeltaStub) -> "_Method":
        return stub.CompareUpload if self._is_streamed else stub.Compare

    def argument(self) -> Any:
        """For that method. Each attempt needs its own."""
        return self._upload() if self._is_streamed else self._message

    def _upload(self) -> Iterator[pb.CompareUploadRequest]:
        base, target = self._base, self._target
        header = pb.UploadHeader(
            base_size=len(base), target_size=len(target), options=self._message
        )
        yield pb.CompareUploadRequest(header=header)
        for start in range(0, len(base), _CHUNK):
            yield pb.CompareUploadRequest(base_chunk=bytes(base[start : start + _CHUNK]))
        for start in range(0, len(target), _CHUNK):
            yield pb.CompareUploadRequest(target_chunk=bytes(target[start : start + _CHUNK]))
