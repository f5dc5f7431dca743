"""Deltas in git's format."""

from _gitdelta import delta as native
from gitdelta import _machine
from gitdelta._buffers import Buffer, Bytes, byte_view
from gitdelta._errors import CorruptError, LimitError
from gitdelta._stop import Stop

MAX_SIZE = native.MAX_BASE


def make_delta(base: Buffer, target: Buffer) -> bytes:
    """A delta that turns `base` into `target`. The base must be shorter than 4 GiB."""
    delta = encode(byte_view(base, "base"), byte_view(target, "target"))
    assert delta is not None
    return delta


def encode(
    base: Bytes, target: Bytes, limit: int | None = None, stop: Stop | None = None
) -> bytes | None:
    """As `make_delta`, but gives up with None once the delta is longer than `limit`."""
    if len(base) > MAX_SIZE:
        raise LimitError(
            f"the base has {len(base):,} bytes, and git's delta format reaches {MAX_SIZE:,}"
        )
    return native.encode(base, target, limit, stop.check if stop else None)


def apply_delta(base: Buffer, delta: Buffer) -> bytes:
    """The version that `delta` makes of `base`. The whole delta is checked before any is made."""
    return apply(byte_view(base, "base"), byte_view(delta, "delta"))


def apply(base: Bytes, delta: Bytes) -> bytes:
    try:
        size = native.sizes(delta)[1]
        if size > _machine.memory():
            raise MemoryError
        return native.apply(base, delta)
    except ValueError as error:
        raise CorruptError(f"the delta cannot be applied: {error}") from None
    except MemoryError:
        raise LimitError(f"the delta makes {size:,} bytes, which do not fit in memory") from None
