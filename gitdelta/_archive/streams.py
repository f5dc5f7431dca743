"""A member's bytes, in and out, a piece at a time."""

import os
import zlib
from collections.abc import Iterable, Iterator

from _gitdelta.deflate import Deflater
from gitdelta._archive.model import Cause, File, Form, Refusal, require

PIECE = 1 << 20
# 2% to 4% larger than gzip's default of 6 in half the time, which leaves time to read it back.
_LEVEL = 4


def size_of(file: File) -> int:
    return file.seek(0, os.SEEK_END)


def read_at(file: File, offset: int, size: int) -> bytes:
    file.seek(offset)
    data = file.read(size)
    require(len(data) == size, Cause.TRUNCATED)
    return data


def pieces(file: File, start: int = 0, end: int | None = None) -> Iterator[bytes]:
    end = size_of(file) if end is None else end
    return (read_at(file, at, min(PIECE, end - at)) for at in range(start, end, PIECE))


def empty(file: File) -> None:
    file.seek(0)
    file.truncate()


def have_same_bytes(a: File, b: File) -> bool:
    return size_of(a) == size_of(b) and all(map(bytes.__eq__, pieces(a), pieces(b)))


class Inflation:
    """The content of the deflate stream at `offset`, which then advances to the stream's end."""

    def __init__(self, file: File, offset: int, limit: int) -> None:
        self._file, self.offset, self._limit = file, offset, limit

    def __iter__(self) -> Iterator[bytes]:
        inflater, step = zlib.decompressobj(-zlib.MAX_WBITS), 1 << 10
        while not inflater.eof:
            if not (data := inflater.unconsumed_tail):
                # The stream may be one of many short ones.
                step = min(4 * step, PIECE // 4)
                data = read_at(self._file, self.offset, min(step, self._limit - self.offset))
                self.offset += len(data)
            try:
                piece = inflater.decompress(data, PIECE)
            except zlib.error:
                raise Refusal(Cause.DAMAGED) from None
            require(data or piece or inflater.eof, Cause.TRUNCATED)
            if piece:
                yield piece
        self.offset -= len(inflater.unused_data)


def deflated(content: Iterable[bytes], form: Form) -> Iterator[bytes]:
    deflater = (
        zlib.compressobj(_LEVEL, wbits=-zlib.MAX_WBITS)
        if form is Form.ORDINARY
        else Deflater(compresses=form is Form.RESYNCING)
    )
    yield from map(deflater.compress, content)
    yield deflater.flush()
