from collections.abc import Callable
from typing import TypeAlias

_Bytes: TypeAlias = bytes | bytearray | memoryview

MAX_BASE: int
SHORTEST: int

def encode(
    base: _Bytes,
    target: _Bytes,
    limit: int | None = None,
    on_poll: Callable[[], None] | None = None,
) -> bytes | None:
    """None if the delta is longer than `limit`. An exception from `on_poll` stops the work."""

def sizes(delta: _Bytes) -> tuple[int, int]:
    """The sizes of the base and the target, after checking every instruction."""

def claimed_size(start: _Bytes) -> int:
    """The size of the target, from the first bytes of a delta."""

def apply(base: _Bytes, delta: _Bytes) -> bytes: ...
def compose(first: _Bytes, second: _Bytes, limit: int) -> bytes | None:
    """One delta with the effect of both, or None if it is longer than `limit`."""

def sketch(data: _Bytes) -> bytes: ...
def resemblance(first: bytes, second: bytes) -> float:
    """From two sketches: about what share of their substrings two inputs have in common."""

def most_resembling(sketch: bytes, sketches: bytes, count: int) -> list[int]:
    """The places of the best among joined sketches. Of equals, the earlier comes first."""
