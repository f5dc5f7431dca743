"""What mypy must see of each public name. scripts/check-platforms also tries it on a wheel."""

import mmap
from collections.abc import Sequence
from typing import Literal, assert_type

import gitdelta
from gitdelta import Comparison, Edit, Verdict


def functions(a: bytes, b: bytearray | memoryview | mmap.mmap) -> None:
    assert_type(gitdelta.distance(a, b, max_edits=1, threads=2), int | None)
    assert_type(gitdelta.compare(a, b, threshold="1%"), Comparison)
    assert_type(gitdelta.edit_script(a, b), Sequence[Edit])
    assert_type(gitdelta.make_delta(a, b), bytes)
    assert_type(gitdelta.apply_delta(a, b), bytes)
    assert_type(gitdelta.__version__, str)
    # Under --strict, each of these comments is an error unless its line is one.
    gitdelta.distance("text", b)  # type: ignore[arg-type]
    gitdelta.distance(a, b, limit=1)  # type: ignore[call-arg]
    gitdelta.distanse(a, b)  # type: ignore[attr-defined]


def records(found: Comparison, edit: Edit) -> None:
    assert_type(found.verdict, Verdict)
    assert_type((found.lower, found.upper, found.max_edits), tuple[int, int, int])
    assert_type(found.distance, int | None)
    assert_type(edit.kind, Literal["replace", "delete", "insert"])
    assert_type((edit.a_start, edit.b_start, edit.length), tuple[int, int, int])


async def clients(a: bytes) -> None:
    with gitdelta.Client("localhost:7450", token="t") as blocking:
        assert_type(blocking.compare(a, a, timeout=1), Comparison)
    async with gitdelta.AsyncClient() as client:
        assert_type(await client.compare(a, a, exact=True), Comparison)


ERRORS: list[type[gitdelta.GitDeltaError]] = [
    gitdelta.AccessError,
    gitdelta.CancelledError,
    gitdelta.CorruptError,
    gitdelta.DaemonError,
    gitdelta.InvalidArgumentError,
    gitdelta.LimitError,
    gitdelta.NotFoundError,
    gitdelta.StorageError,
]
