"""The chart of how a history grew. Its lines stretch to any width, and its words do not."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import accumulate
from typing import NamedTuple

from gitdelta._report.findings import gain_of_repack, gain_of_track, is_worth_storing
from gitdelta._report.summary import Blob, Summary
from gitdelta._report.words import size

_STEPS = 500
# A shorter history is drawn by commit.
_WEEK = 7 * 86400
# Beyond this ratio the lowest line would lie on the axis of a linear scale.
_WIDEST_RATIO = 8
_LAST_TIME = 253402300799


class Line(NamedTuple):
    name: str
    """Its class in the page."""
    words: str
    sizes: Sequence[float]
    """The bytes so far, at each step."""


class Chart(NamedTuple):
    svg: str
    lines: Sequence[Line]
    is_logarithmic: bool


def growth_chart(summary: Summary) -> Chart | None:
    blobs = [blob for blob in summary.blobs() if blob.disk_size]
    if not blobs:
        return None
    places, labels = _horizontal(blobs)
    lines = []
    for name, words, cost in _series(summary):
        added = [0.0] * _STEPS
        for blob, place in zip(blobs, places, strict=True):
            added[place] += cost(blob)
        lines.append(Line(name, words, list(accumulate(added))))
    ends = [max(1, line.sizes[-1]) for line in lines]
    is_logarithmic = max(ends) > _WIDEST_RATIO * min(ends)
    ticks = _powers(min(ends), max(ends)) if is_logarithmic else _round_steps(max(4, *ends))
    scale: Callable[[float], float] = math.log if is_logarithmic else float
    low, high = scale(ticks[0]), scale(ticks[-1])

    def depth(count: float) -> float:
        """In percent from the top."""
        return 100 * (high - scale(max(count, ticks[0]))) / (high - low)

    parts = [
        f'<line class="grid" x2="100%" y1="{depth(tick):.1f}%" y2="{depth(tick):.1f}%"/>'
        f'<text x="-6" y="{depth(tick):.1f}%" dy="4" text-anchor="end">{size(tick)}</text>'
        for tick in ticks
    ]
    parts += [
        f'<text x="{x}%" y="100%" dy="20" text-anchor="{anchor}">{words}</text>'
        for x, anchor, words in zip((0, 100), ("start", "end"), labels, strict=True)
    ]
    paths = "".join(_path(line, depth) for line in lines)
    parts.append(f'<svg viewBox="0 0 {_STEPS} 100" preserveAspectRatio="none">{paths}</svg>')
    svg = f'<svg role="img" aria-label="Bytes of file versions over time">{"".join(parts)}</svg>'
    return Chart(svg, lines, is_logarithmic)


def _series(summary: Summary) -> Iterator[tuple[str, str, Callable[[Blob], float]]]:
    paths = summary.paths()
    overall = sum(p.whole_disk for p in paths) / (sum(p.whole_content for p in paths) or 1)

    def whole(blob: Blob) -> float:
        path = blob.path
        ratio = path.whole_disk / path.whole_content if path.whole_content else overall
        return blob.content_size * min(ratio, 1) if blob.is_delta else blob.disk_size

    yield "whole", "without deltas, about", lambda blob: max(blob.disk_size, whole(blob))
    yield "now", "on disk now", lambda blob: blob.disk_size
    if is_worth_storing(summary):
        yield "store", "after store", lambda blob: blob.after_store
    # These are estimated for a whole file, so its versions share them as they do after store.
    if gain_of_repack(summary):
        yield "repack", "after repack, about", lambda b: b.path.after_repack * _share(b)
    if gain_of_track(summary):
        yield "track", "after track, about", lambda b: b.path.after_track * _share(b)


def _share(blob: Blob) -> float:
    return blob.after_store / (blob.path.after_store or 1)


def _horizontal(blobs: Sequence[Blob]) -> tuple[list[int], tuple[str, str]]:
    """Each blob's step, and the words at the axis's ends. The last value is seen as a level."""
    values = [min(max(blob.time, 0), _LAST_TIME) for blob in blobs]
    first, last = min(values), max(values)
    labels = (_date(first), _date(last))
    if last - first < _WEEK:
        values = [blob.commit for blob in blobs]
        first, last = min(values), max(values)
        labels = ("first commit", "last commit")
    reach = _STEPS * 0.97 / (last - first or 1)
    return [int((value - first) * reach) for value in values], labels


def _date(time: int) -> str:
    return datetime.fromtimestamp(time, UTC).date().isoformat()


def _round_steps(highest: float) -> list[float]:
    """From 0 to at least `highest`, round in the unit that they are shown in."""
    unit = 1024 ** int(math.log(highest, 1024))
    power = 10 ** math.floor(math.log10(highest / unit / 4))
    step = next(m * power for m in (1, 2, 5, 10) if m * power * 5 >= highest / unit) * unit
    return [index * step for index in range(math.ceil(highest / step) + 1)]


def _powers(lowest: float, highest: float) -> list[float]:
    """1, 10 and 100 of each unit, from well below `lowest` to at least `highest`."""
    powers = [1024.0**unit * step for unit in range(7) for step in (1, 10, 100)]
    first = max((power for power in powers if 3 * power <= lowest), default=1)
    return [p for p in powers if first <= p <= next(p for p in powers if p >= highest)]


def _path(line: Line, depth: Callable[[float], float]) -> str:
    before = [0, *line.sizes]
    steps = (f"H{at}V{depth(n):.2f}" for at, n in enumerate(line.sizes) if n != before[at])
    return f'<path class="line {line.name}" d="M0 100{"".join(steps)}H{_STEPS}"/>'
