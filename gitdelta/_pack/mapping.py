"""Files mapped into memory without adding their whole size to the process's."""

import mmap
from collections.abc import Iterator

CHUNK = 4 << 20


def map_file(path: str) -> mmap.mmap:
    """Raises ValueError for an empty file."""
    with open(path, "rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def release(mapped: mmap.mmap, start: int, end: int) -> None:
    """Hands the pages back to the file cache. They stay readable."""
    start -= start % mmap.PAGESIZE
    if start < min(end, len(mapped)):
        mapped.madvise(mmap.MADV_DONTNEED, start, end - start)


def chunks(mapped: mmap.mmap, start: int, end: int) -> Iterator[memoryview]:
    """Reading a file's ranges in order through this keeps one chunk of it resident."""
    view = memoryview(mapped)
    while start < end:
        stop = min(end, start - start % CHUNK + CHUNK)
        yield view[start:stop]
        if stop % CHUNK == 0:
            release(mapped, stop - CHUNK, stop)
        start = stop
