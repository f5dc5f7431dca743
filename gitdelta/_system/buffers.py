"""The byte buffers that the public functions accept."""

import mmap
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from typing_extensions import Buffer as _Buffer

    # Before Python 3.12, numpy's stubs do not say that an array is a buffer.
    Buffer: TypeAlias = _Buffer | NDArray[Any]
else:
    Buffer = Any

# What the internals pass around: flat, with one byte an item.
Bytes: TypeAlias = bytes | bytearray | memoryview


def byte_view(data: Buffer, name: str) -> memoryview:
    """A flat view of `data`, never a copy. `name` is the argument's name, for errors."""
    if isinstance(data, str):
        raise TypeError(f"{name} is a str; encode it first, as in {name}.encode()")
    try:
        view = memoryview(data)  # type: ignore[arg-type]
    except TypeError:
        raise TypeError(f"{name} must be a byte buffer, not {type(data).__name__}") from None
    if view.itemsize != 1:
        raise TypeError(
            f"{name} has items of {view.itemsize} bytes; pass bytes or a uint8 view of it"
        )
    if not view.c_contiguous:
        raise TypeError(f"{name} is not contiguous; copy it first, as in bytes({name})")
    if view.ndim == 1 and view.format == "B":
        return view
    return view.cast("B") if view.nbytes else memoryview(b"")


def large_buffer(size: int) -> mmap.mmap:
    """Takes memory only as it is filled, in huge pages if it may, and gives all back at once."""
    buffer = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    with suppress(AttributeError, OSError):
        buffer.madvise(mmap.MADV_HUGEPAGE)
    return buffer
