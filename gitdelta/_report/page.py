"""The report as one HTML page that needs nothing else."""

import math
from base64 import b64encode
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template

from gitdelta._edits.comparison import Verdict
from gitdelta._report import findings
from gitdelta._report.summary import BAR_ENDS, Summary
from gitdelta._report.words import counted, printable, size

MOST_ROWS = 5000
_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 520, 280, 66, 12, 22, 28
_SERIES = (
    ("whole", "without deltas (estimated)"),
    ("now", "on disk now"),
    ("after", "after store"),
)


def render_page(summary: Summary, commands: findings.Commands) -> str:
    page, script = (
        (files(__package__) / name).read_text("utf-8") for name in ("page.html", "sort.js")
    )
    command, effect = findings.next_step(summary, commands)
    paths, undecided = summary.paths(), summary.changed[Verdict.UNDECIDED]
    thresholds = findings.other_thresholds(summary)
    return Template(page).substitute(
        title=escape(findings.title(summary)),
        headlines="".join(
            f"<dt>{name}</dt><dd>{escape(value)}</dd>"
            for name, value in findings.headlines(summary, commands)
        ),
        next=f"<code>{escape(printable(command))}</code> {effect}" if command else effect,
        errors="".join(
            f'<p class="error">{escape(printable(e["error"]))}</p>' for e in summary.errors
        ),
        growth=_chart("Bytes of file versions over time", _growth(summary)),
        legend="".join(f'<li class="{name}">{words}</li>' for name, words in _SERIES),
        distances=_chart("Versions by their distance, as a share of the threshold", _bars(summary)),
        undecided=f"Not shown: {counted(undecided, 'undecided version')}." if undecided else "",
        thresholds="".join(f"<th>{threshold}</th>" for threshold, _ in thresholds),
        threshold_deltas="".join(f"<td>{escape(deltas)}</td>" for _, deltas in thresholds),
        shown=f"The {MOST_ROWS:,} costliest of {len(paths):,}. " if len(paths) > MOST_ROWS else "",
        rows="\n".join(_rows(summary)),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )


def _rows(summary: Summary) -> Iterator[str]:
    for path in summary.paths()[:MOST_ROWS]:
        typical, saving = path.typical, path.disk_size - path.after_store
        numbers = [(count, f"{count:,}") for count in (path.versions, path.deltas)]
        numbers.append((-1, "") if typical is None else (typical.figure, escape(str(typical))))
        numbers += [(count, size(count)) for count in (path.content_size, path.disk_size, saving)]
        cells = "".join(f'<td data-value="{value}">{shown}</td>' for value, shown in numbers)
        name = escape(findings.label(summary, path))
        yield f"<tr><td>{name}</td>{cells}<td>{path.obstacle or ''}</td></tr>"


def _chart(title: str, parts: Iterator[str]) -> str:
    body = "".join(parts) or _text(_WIDTH / 2, _HEIGHT / 2, "Nothing to show")
    return f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{title}">{body}</svg>'


def _text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'


def _x(fraction: float) -> float:
    return _LEFT + fraction * (_WIDTH - _LEFT - _RIGHT)


def _y(fraction: float) -> float:
    return _HEIGHT - _BOTTOM - fraction * (_HEIGHT - _TOP - _BOTTOM)


def _grid(labels: Sequence[str]) -> Iterator[str]:
    for index, words in enumerate(labels):
        y = _y(index / (len(labels) - 1))
        yield f'<path class="grid" d="M{_x(0)} {y:.1f}H{_x(1)}"/>' + _text(
            _LEFT - 6, y + 4, words, "end"
        )


def _ticks(highest: float) -> list[float]:
    """From 0 to at least `highest`, in round steps."""
    power = 10 ** math.floor(math.log10(highest / 4))
    step = next(m * power for m in (1, 2, 5, 10) if m * power * 5 >= highest)
    return [index * step for index in range(math.ceil(highest / step) + 1)]


def _growth(summary: Summary) -> Iterator[str]:
    points = list(summary.growth())
    if not points or not points[-1][1]:
        return
    highest = max(4, *points[-1][1:])
    unit = 1024 ** int(math.log(highest / 4, 1024))
    ticks = [tick * unit for tick in _ticks(highest / unit)]
    yield from _grid([size(tick) for tick in ticks])
    start, end = points[0][0], points[-1][0] + 86400
    shown = set()
    for fraction, anchor in ((0, "start"), (1, "end"), (0.5, "middle")):
        day = datetime.fromtimestamp(start + fraction * (end - 1 - start), UTC).date()
        if day not in shown:
            shown.add(day)
            yield _text(_x(fraction), _HEIGHT - 8, day.isoformat(), anchor)
    for column, (name, _) in enumerate(_SERIES, 1):
        steps = "".join(
            f"H{_x((point[0] - start) / (end - start)):.1f}V{_y(point[column] / ticks[-1]):.1f}"
            for point in points
        )
        yield f'<path class="line {name}" d="M{_x(0)} {_y(0)}{steps}H{_x(1)}"/>'


def _bars(summary: Summary) -> Iterator[str]:
    if not any(summary.bars):
        return
    ticks = _ticks(max(4, *summary.bars))
    yield from _grid([f"{tick:,.0f}" for tick in ticks])
    count, within = len(summary.bars), BAR_ENDS.index(1) + 1
    for index, versions in enumerate(summary.bars):
        left, right, top = (
            _x(index / count) + 2,
            _x((index + 1) / count) - 2,
            _y(versions / ticks[-1]),
        )
        kind = "within" if index < within else "over"
        yield f'<path class="{kind}" d="M{left:.1f} {_y(0)}V{top:.1f}H{right:.1f}V{_y(0)}z"/>'
        yield _text((left + right) / 2, top - 4, f"{versions:,}" if versions else "")
    for index, end in enumerate((0, *BAR_ENDS)):
        yield _text(_x(index / count), _HEIGHT - 8, f"{100 * end:g}%")
    yield _text(_x((count - 0.5) / count), _HEIGHT - 8, "over")
    yield f'<path class="threshold" d="M{_x(within / count):.1f} {_y(0)}V{_y(1)}"/>'
    yield _text(_x(within / count), _TOP - 8, "threshold")
