"""The report as one HTML page that needs nothing else."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template

from gitdelta._report import cause_words, findings
from gitdelta._report.breakdown import parts
from gitdelta._report.growth import growth_chart
from gitdelta._report.summary import Summary
from gitdelta._report.words import counted, printable, share, size

MOST_ROWS = 5000
_NOTHING = '<p class="note">Nothing to show.</p>'


def render_page(summary: Summary, commands: findings.Commands) -> str:
    page, style, script = (
        (files(__package__) / name).read_text("utf-8")
        for name in ("page.html", "page.css", "paths.js")
    )
    command, effect = findings.next_step(summary, commands)
    count = len(summary.paths())
    return Template(page).substitute(
        title=escape(findings.title(summary)),
        headlines=_terms(findings.headlines(summary, commands)),
        next=f"{_code(command)} {escape(effect)}" if command else escape(effect),
        errors="".join(f'<p class="error">{_text(e["error"])}</p>' for e in summary.errors),
        growth=_growth(summary),
        breakdown="".join(_bars(summary, commands)) or _NOTHING,
        thresholds=_terms(findings.other_thresholds(summary)),
        shown=f"The {MOST_ROWS:,} costliest of {count:,}. " if count > MOST_ROWS else "",
        rows="\n".join(_rows(summary)),
        style=style,
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )


def _text(words: str) -> str:
    return escape(printable(words))


def _code(command: str) -> str:
    return f"<code>{_text(command)}</code>"


def _terms(rows: Iterable[tuple[str, str]]) -> str:
    return "".join(f"<div><dt>{name}</dt><dd>{escape(value)}</dd></div>" for name, value in rows)


def _growth(summary: Summary) -> str:
    if not (chart := growth_chart(summary)):
        return _NOTHING
    legend = "".join(
        f'<li class="{line.name}">{line.words} <b>{size(line.sizes[-1])}</b></li>'
        for line in chart.lines
    )
    scale = '<p class="note">The scale is logarithmic.</p>' if chart.is_logarithmic else ""
    return f'<div class="chart">{chart.svg}</div><ul class="legend note">{legend}</ul>{scale}'


def _bars(summary: Summary, commands: findings.Commands) -> Iterator[str]:
    total = summary.sizes()[1]
    for part in parts(summary, commands):
        words = (
            f"{counted(part.versions, 'version')}; the costliest path is {_text(part.costliest)}"
        )
        if part.advice:
            words += f"<br><em>{escape(part.advice[0].upper() + part.advice[1:])}</em>"
            words += f" {_code(part.command)}" if part.command else ""
        yield (
            f'<div class="part{" acts" if part.advice else ""}"><span>{escape(part.title)}</span>'
            f"<b>{size(part.size)} ({escape(share(part.size, total))})</b>"
            f'<div class="bar"><div style="width:{100 * part.size / total:.1f}%"></div></div>'
            f'<p class="note">{words}</p></div>'
        )


def _rows(summary: Summary) -> Iterator[str]:
    for path in summary.paths()[:MOST_ROWS]:
        typical = path.typical
        numbers = [(count, f"{count:,}") for count in (path.versions, path.deltas)]
        numbers.append((-1, "-") if typical is None else (typical.figure, escape(str(typical))))
        numbers += [(count, size(count)) for count in (path.content_size, path.disk_size)]
        numbers.append((path.saving, findings.saving_of(path)))
        cells = "".join(f'<td data-value="{value}">{shown}</td>' for value, shown in numbers)
        cause = cause_words.label(path.cause, path.container) if path.cause else ""
        name = escape(findings.label(summary, path))
        yield f"<tr><td>{name}</td>{cells}<td>{escape(cause)}</td></tr>"
