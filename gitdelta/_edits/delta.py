"""Deltas in git's format."""

from _gitdelta import delta as native
from gitdelta._system import machine
from gitdelta._system.buffers import Buffer, Bytes, byte_view
from gitdelta._system.errors import CorruptError, LimitError
from gitdelta._system.stop import Stop

# The largest version that is stored as a delta or as a base. JGit streams a whole object of any
# size, but holds a delta, its base and its target in arrays, and Java's end just short of 2 GiB.
MAX_SIZE = (1 << 31) - 9


def make_delta(base: Buffer, target: Buffer) -> bytes:
    """A delta that turns `base` into `target`. The base must be shorter than 4 GiB."""
    delta = encode(byte_view(base, "base"), byte_view(target, "target"))
    assert delta is not None
    return delta


def encode(
    base: Bytes, target: Bytes, limit: int | None = None, stop: Stop | None = None
) -> bytes | None:
    """As `make_delta`, but gives up with None once the delta is longer than `limit`."""
    if len(base) > native.MAX_BASE:
        raise LimitError(
            f"the base has {len(base):,} bytes, and git's delta format reaches {native.MAX_BASE:,}"
        )
    return native.encode(base, target, limit, stop.check if stop else None)


def apply_delta(base: Buffer, delta: Buffer) -> bytes:
    """The version that `delta` makes of `base`. The whole delta is checked before any is made."""
    return apply(byte_view(base, "base"), byte_view(delta, "delta"))


def apply(base: Bytes, delta: Bytes) -> bytes:
    try:
        size = native.sizes(delta)[1]
        if size > machine.memory():
            raise MemoryError
        return native.apply(base, delta)
    except ValueError as error:
        raise CorruptError(f"the delta cannot be applied: {error}") from None
    except MemoryError:
        raise LimitError(f"the delta makes {size:,} bytes, which do not fit in memory") from None
