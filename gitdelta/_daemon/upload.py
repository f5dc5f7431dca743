"""One side of a streamed pair."""

from gitdelta._system.buffers import large_buffer
from gitdelta._system.errors import InvalidArgumentError


class Upload:
    def __init__(self, side: str, size: int) -> None:
        self._side, self._size = side, size
        self._memory = large_buffer(size or 1)

    def append(self, chunk: bytes) -> None:
        if self._memory.tell() + len(chunk) > self._size:
            raise self._mismatch("more than the")
        self._memory.write(chunk)

    def finish(self) -> memoryview:
        if self._memory.tell() < self._size:
            raise self._mismatch(f"only {self._memory.tell():,} of the")
        return memoryview(self._memory)[: self._size]

    def _mismatch(self, amount: str) -> InvalidArgumentError:
        return InvalidArgumentError(
            f"the upload's {self._side} has {amount} {self._size:,} bytes that its header gave"
        )
