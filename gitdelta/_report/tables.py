"""Reports for a terminal."""

import os
import shutil
from collections.abc import Sequence
from typing import Literal, TextIO

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gitdelta._decide.causes import Cause
from gitdelta._decide.record import Decision, Record
from gitdelta._report import findings
from gitdelta._report.paths import PathTotals
from gitdelta._report.summary import Summary
from gitdelta._report.words import counted, printable, size

_LEAST_PATHS, _MOST_PATHS, _MOST_OBSTACLES = 3, 5, 3
# The lines of a screen, less the title, the gaps and headings, the other thresholds and "Next".
_ROOM = 24 - 7
# Narrower than this, lines are left for the terminal to wrap.
_LEAST_WIDTH = 40
_SHORTEST_NAME = 20
_GAP = 2


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


def _console(out: TextIO) -> Console:
    """A pipe has no width, so nothing is cut there unless COLUMNS says so."""
    columns = os.environ.get("COLUMNS", "")
    is_bounded = out.isatty() or (columns.isdecimal() and int(columns) > 0)
    width = max(shutil.get_terminal_size().columns, _LEAST_WIDTH) if is_bounded else 1000
    system: Literal["auto"] | None = None if os.environ.get("NO_COLOR") else "auto"
    return _Console(
        file=out, width=width, markup=False, emoji=False, highlight=False, color_system=system
    )


def _print_table(
    console: Console,
    rows: Sequence[Sequence[str | Text]],
    *,
    left: int = 1,
    spare: Sequence[int] = (),
    one_line: bool = True,
) -> None:
    """The first row is the heading, and the first `left` columns are words.

    Only the first column ever gives way, once the columns `spare` have gone in that order. With
    `one_line` its names lose their middle; otherwise they go on below.
    """
    widths = dict(
        enumerate(max(cell_len(str(cell)) for cell in c) for c in zip(*rows, strict=True))
    )
    longest = widths.pop(0)

    def room() -> int:
        return console.width - sum(widths.values()) - _GAP * len(widths)

    for column in spare:
        if room() < min(longest, _SHORTEST_NAME):
            del widths[column]
    width = max(1, min(longest, room()))
    table = Table(box=None, pad_edge=False, header_style="bold")
    table.add_column(rows[0][0], width=width, overflow="fold")
    for column in widths:
        table.add_column(
            rows[0][column], justify="left" if column < left else "right", no_wrap=True
        )
    for row in rows[1:]:
        name = _shortened(str(row[0]), width) if one_line else row[0]
        table.add_row(name, *(row[column] for column in widths))
    _print(console, table)


def _shortened(name: str, width: int) -> str:
    """Keeps more of the end, where a path has the file's own name."""
    kept, shown = width - 3, name
    while cell_len(shown) > width and kept > 0:
        shown = f"{name[: kept // 3]}...{name[kept // 3 - kept :]}"
        kept -= 1
    return shown


def _print(console: Console, table: Table) -> None:
    """Without the spaces that pad each line to the table's width."""
    for line in console.render_lines(table, pad=False):
        text = Text.assemble(*((part.text, part.style or "") for part in line))
        text.rstrip()
        console.print(text, soft_wrap=True)


def print_records(records: Sequence[Record], notes: Sequence[str], out: TextIO) -> None:
    rows: list[Sequence[str | Text]] = [("path", "decision", "size", "edits", "threshold", "delta")]
    for record in records:
        name = printable(record.path)
        if record.old_path not in (None, record.path):
            name = f"{printable(record.old_path or '')} -> {name}"
        style = "green" if record.decision is Decision.DELTA else ""
        rows.append(
            (
                name,
                Text(f"{record.decision} ({record.reason})", style),
                "" if record.new_size is None else size(record.new_size),
                _edits(record),
                "" if record.max_edits is None else f"{record.max_edits:,}",
                "" if record.delta_size is None else size(record.delta_size),
            )
        )
    _print_table(console := _console(out), rows, left=2, spare=(4, 2, 3, 5), one_line=False)
    for note in ("", *notes):
        console.print(Text(printable(note)))


def _edits(record: Record) -> str:
    if record.lower is None:
        return ""
    return (
        f"{record.lower:,}"
        if record.distance is not None
        else f"{record.lower:,} to {record.upper:,}"
    )


def print_summary(summary: Summary, commands: findings.Commands, out: TextIO) -> None:
    console = _console(out)
    console.print(Text(findings.title(summary), "bold"), soft_wrap=True)
    paths = summary.paths()
    stuck, advice = [path for path in paths if path.obstacle], findings.writer_advice(summary)
    if paths:
        facts = Table.grid(padding=(0, _GAP))
        facts.add_column(no_wrap=True)
        facts.add_column(overflow="fold")
        for row in (headlines := findings.headlines(summary, commands)):
            facts.add_row(*row)
        _print(console, facts)
        console.print()
        room = _ROOM - len(headlines) - (min(len(stuck), _MOST_OBSTACLES) + 2 if stuck else 0)
        room -= 2 if advice else 0
        _print_costliest(console, summary, paths[: max(_LEAST_PATHS, min(room, _MOST_PATHS))])
        console.print()
    if stuck:
        _print_obstacles(console, summary, stuck)
        if advice:
            console.print(Text(advice))
        console.print()
    if summary.changed:
        names, deltas = zip(*findings.other_thresholds(summary), strict=True)
        rows = [("At a threshold of", *names), ("deltas", *deltas)]
        _print_table(console, rows, spare=(2, 6, 1, 3, 4))
    if summary.errors:
        unread = counted(len(summary.errors), "repository", "repositories")
        console.print(Text(f"{unread} could not be read to the end.", "red"))
    command, effect = findings.next_step(summary, commands)
    if command is None:
        console.print(Text(f"Next: {effect}"))
        return
    # The command stays on one line, so that it can be copied.
    line = Text.assemble("Next: ", (printable(command), "bold"))
    gap = "  " if line.cell_len + len(effect) + 4 <= console.width else "\n"
    console.print(line + f"{gap}# {effect}", soft_wrap=True)


def _print_costliest(console: Console, summary: Summary, paths: Sequence[PathTotals]) -> None:
    rows = [("Costliest paths", "versions", "typical edits", "content", "on disk", "saving")]
    for path in paths:
        rows.append(
            (
                findings.label(summary, path),
                f"{path.versions:,}",
                str(
                    path.typical
                    or ("new" if path.last_cause is Cause.NEW and path.versions == 1 else "-")
                ),
                size(path.content_size),
                size(path.disk_size),
                findings.saving_of(path),
            )
        )
    _print_table(console, rows, spare=(3, 2, 1))


def _print_obstacles(console: Console, summary: Summary, paths: Sequence[PathTotals]) -> None:
    more = f" ({_MOST_OBSTACLES} of {len(paths):,})" if len(paths) > _MOST_OBSTACLES else ""
    rows = [(f"Never a delta{more}", "cause", "versions", "on disk")]
    rows += [
        (
            findings.label(summary, path),
            str(path.obstacle),
            f"{path.versions:,}",
            size(path.disk_size),
        )
        for path in paths[:_MOST_OBSTACLES]
    ]
    _print_table(console, rows, left=2, spare=(2, 3))
