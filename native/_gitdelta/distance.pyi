from collections.abc import Callable
from typing import TypeVar

_Edit = TypeVar("_Edit", bound=tuple[object, int, int, int])
_Function = TypeVar("_Function", bound=Callable[..., int | None])
_Kind = TypeVar("_Kind")

ALGORITHMS: dict[str, int]
METHODS: dict[str, int]
"""The parts of `auto` on their own, for tests. Also values of `algorithm`."""

class Cancelled(Exception): ...
class OverLimit(Exception): ...
class TooLong(Exception): ...

def bounds(
    a: bytes | memoryview,
    b: bytes | memoryview,
    max_edits: int,
    verdict_only: bool = False,
    algorithm: int = 0,
    threads: int = 0,
    block_size: int = 0,
    memory_limit: int = 0,
    cancel: bytearray | None = None,
    hash_seed: int = 0,
    isa: int = 0,
) -> tuple[int, int]: ...
def with_shortcut(general: _Function, most_threads: int) -> _Function:
    """`general`, but the usual calls of `distance` run no Python, which would swamp a short one."""

def script(
    a: bytes | memoryview,
    b: bytes | memoryview,
    edit_type: type[_Edit],
    kinds: tuple[_Kind, _Kind, _Kind],
    threads: int = 0,
    isa: int = 0,
) -> list[_Edit]: ...
def isas() -> tuple[str, ...]: ...
def has_openmp() -> bool: ...
def default_threads() -> int: ...
