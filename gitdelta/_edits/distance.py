"""Levenshtein distance over bytes: checks the arguments and calls the native kernel."""

import os
from collections.abc import Sequence
from operator import index
from typing import TYPE_CHECKING, Literal, NamedTuple

from _gitdelta import distance as _native
from gitdelta._edits.comparison import Comparison, from_bounds
from gitdelta._edits.threshold import DEFAULT_THRESHOLD, parse_threshold
from gitdelta._system import machine
from gitdelta._system.buffers import Buffer, byte_view
from gitdelta._system.errors import CancelledError, InvalidArgumentError, LimitError
from gitdelta._system.stop import Stop

ALGORITHMS: tuple[str, ...] = tuple(_native.ALGORITHMS)

_BLOCK_SIZE = 32
_LARGEST = 2**63 - 1
_MOST_THREADS = 1024

_Kind = Literal["replace", "delete", "insert"]
_KINDS: tuple[_Kind, _Kind, _Kind] = ("replace", "delete", "insert")


class Edit(NamedTuple):
    """A run of `length` edits of one kind, at offsets into the unedited `a` and `b`.

    `replace` overwrites `a[a_start:a_start + length]` with `b[b_start:b_start + length]`,
    `delete` removes the former, and `insert` puts the latter before `a[a_start]`.
    """

    kind: _Kind
    a_start: int
    b_start: int
    length: int


class KernelInfo(NamedTuple):
    isa: str
    openmp: bool
    threads: int


def distance(
    a: Buffer,
    b: Buffer,
    *,
    max_edits: int | None = None,
    algorithm: str = "auto",
    threads: int | None = None,
    block_size: int = _BLOCK_SIZE,
    memory_limit: int | None = None,
) -> int | None:
    """The exact Levenshtein distance of two byte buffers, or None if it is above `max_edits`.

    `algorithm` is `auto`, `bfs-hash`, `bfs-block-hash` (which takes `block_size`), `bfs-sa` or
    `dac-sd`. `threads` defaults to the cores that the process may use. A call that would need
    more than `memory_limit` bytes beyond its inputs raises `LimitError`; by default the limit is
    half the machine's memory, and `auto`, which needs little, has none.
    """
    limit = _LARGEST if max_edits is None else _whole(max_edits, "max_edits", 0)
    lower, _ = _bounds(a, b, limit, False, algorithm, block_size, threads, memory_limit, None)
    return lower if lower <= limit else None


# Not a decorator: to a type checker that lacks the extension's stub, it would erase the types.
if not TYPE_CHECKING:
    distance = _native.with_shortcut(distance, _MOST_THREADS)


def compare(
    base: Buffer, target: Buffer, *, threshold: str | int = DEFAULT_THRESHOLD, exact: bool = False
) -> Comparison:
    """Whether `target` is within `threshold` edits of `base`, with the bounds that prove it.

    `threshold` is a count (`500`, `"64k"`) or a share of the size of `target` (`"10%"`). The work
    is bounded, so the verdict may be `undecided`; `exact` finds the distance whatever it takes.
    """
    base, target = _view(base, "base"), _view(target, "target")
    max_edits = parse_threshold(threshold).max_edits(len(target))
    lower, upper = _native.bounds(base, target, _LARGEST if exact else max_edits, not exact)
    return from_bounds(lower, upper, max_edits)


def edit_script(a: Buffer, b: Buffer) -> Sequence[Edit]:
    """A shortest way to turn `a` into `b`, in order. The runs' lengths add up to the distance."""
    return _native.script(_view(a, "a"), _view(b, "b"), Edit, _KINDS)


def measure(
    base: Buffer,
    target: Buffer,
    max_edits: int,
    *,
    exact: bool = False,
    algorithm: str = "auto",
    block_size: int = _BLOCK_SIZE,
    threads: int | None = None,
    memory_limit: int | None = None,
    stop: Stop | None = None,
) -> Comparison:
    """`compare` with every option. Any algorithm but `auto` implies `exact`."""
    max_edits = _whole(max_edits, "max_edits", 0)
    verdict_only = not exact and algorithm == "auto"
    lower, upper = _bounds(
        _view(base, "base"),
        _view(target, "target"),
        max_edits if verdict_only else _LARGEST,
        verdict_only,
        algorithm,
        block_size,
        threads,
        memory_limit,
        stop,
    )
    return from_bounds(lower, upper, max_edits)


def kernel_info() -> KernelInfo:
    return KernelInfo(_native.isas()[0], _native.has_openmp(), _native.default_threads())


def _bounds(
    a: Buffer,
    b: Buffer,
    max_edits: int,
    verdict_only: bool,
    algorithm: str,
    block_size: int,
    threads: int | None,
    memory_limit: int | None,
    stop: Stop | None,
) -> tuple[int, int]:
    if algorithm not in ALGORITHMS:
        raise InvalidArgumentError(
            f"algorithm: {algorithm!r} is unknown; use one of {', '.join(ALGORITHMS)}"
        )
    is_auto = algorithm == "auto"
    if memory_limit is None:
        memory_limit = 0 if is_auto else default_memory_limit()
    else:
        memory_limit = _whole(memory_limit, "memory_limit", 1)
    try:
        return _native.bounds(
            a if type(a) is bytes else byte_view(a, "a"),
            b if type(b) is bytes else byte_view(b, "b"),
            max_edits,
            verdict_only,
            _native.ALGORITHMS[algorithm],
            0 if threads is None else min(_whole(threads, "threads", 1), _MOST_THREADS),
            block_size if block_size is _BLOCK_SIZE else _whole(block_size, "block_size", 1),
            memory_limit,
            None if stop is None else stop.flag,
            0 if is_auto else int.from_bytes(os.urandom(8)),
        )
    except _native.Cancelled:
        raise CancelledError("the comparison was cancelled") from None
    except _native.OverLimit as error:
        advice = "raise the limit" if is_auto else "raise the limit, or use the algorithm auto"
        raise LimitError(
            f"{algorithm} would need at least {error.args[0]:,} bytes of memory, "
            f"and the limit is {memory_limit:,}; {advice}"
        ) from None
    except _native.TooLong:
        raise LimitError(
            f"{algorithm} takes inputs of up to 2 GiB in all; use the algorithm auto"
        ) from None


def _view(data: Buffer, name: str) -> bytes | memoryview:
    return data if type(data) is bytes else byte_view(data, name)


def _whole(value: int, name: str, least: int) -> int:
    try:
        number = None if isinstance(value, bool) else index(value)
    except TypeError:
        number = None
    if number is None or number < least:
        raise InvalidArgumentError(
            f"{name}: {value!r} is not valid; use a whole number, {least} or more"
        )
    return min(number, _LARGEST)


def default_memory_limit() -> int:
    return machine.memory() // 2
