"""Living under a cap on address space (`ulimit -v`), which counts what is only reserved too."""

import errno
import resource
import sys
from contextlib import suppress

MIB = 1 << 20
STACK_SIZE = MIB
# With the libraries that are loaded beside it. Its BLAS ends the process if it cannot allocate.
ROOM_FOR_NUMPY = 104 * MIB
# From glibc's malloc.h.
_M_ARENA_MAX = -8


def cap() -> int | None:
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit


def room() -> int:
    """What this process may still map."""
    if (limit := cap()) is None:
        return sys.maxsize
    with suppress(OSError), open("/proc/self/statm", "rb") as file:
        limit -= int(file.read().split()[0]) * resource.getpagesize()
    return max(0, limit)


def require(size: int) -> None:
    """For use before a library that would abort or hang where it cannot allocate."""
    if room() < size:
        raise MemoryError


def economize() -> None:
    """Each thread would otherwise reserve 8 MiB for its stack, and 64 MiB for a malloc arena."""
    if cap() is None:
        return
    import ctypes
    import threading

    threading.stack_size(STACK_SIZE)
    # Only glibc has these, and only it needs them. The second is for gRPC's and OpenMP's threads.
    with suppress(AttributeError):
        libc, attributes = ctypes.CDLL(None), (ctypes.c_long * 32)()
        libc.mallopt(_M_ARENA_MAX, 1)
        libc.pthread_attr_init(attributes)
        libc.pthread_attr_setstacksize(attributes, ctypes.c_size_t(STACK_SIZE))
        libc.pthread_setattr_default_np(attributes)


def is_exhausted(error: BaseException) -> bool:
    """Whether it is one of the forms that a lack of memory takes."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    if cap() is None:
        return False
    # A shared library that cannot be mapped, or that fails as it sets itself up.
    if type(error) in (ImportError, SystemError):
        return True
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    if type(error) is not RuntimeError or trace is None:
        return False
    return trace.tb_frame.f_code.co_qualname == "Thread.start"


def shortage(subject: str, advice: str = "") -> str:
    """The message for it. `advice` is what to do besides finding more."""
    limit = cap()
    cause = "" if limit is None else f" under 'ulimit -v' ({limit // MIB:,} MiB)"
    remedy = "free some" if limit is None else "raise that limit"
    return f"{subject} is short of memory{cause}; {remedy}{advice and ', or ' + advice}"
