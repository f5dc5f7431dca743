"""Reports for a terminal."""

import os
from collections.abc import Sequence
from typing import Literal, TextIO

from rich.console import Console
from rich.table import Table
from rich.text import Text

from gitdelta._record import Decision, Record
from gitdelta._report import findings
from gitdelta._report.summary import Summary
from gitdelta._report.words import counted, printable, size

_MOST_PATHS, _MOST_OBSTACLES = 5, 3
_NARROW = 64


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


def _console(out: TextIO) -> Console:
    """A pipe has no width, so nothing is cut there unless COLUMNS says so."""
    width = None if out.isatty() or os.environ.get("COLUMNS", "").isdigit() else 1000
    system: Literal["auto"] | None = None if os.environ.get("NO_COLOR") else "auto"
    return _Console(
        file=out, width=width, markup=False, emoji=False, highlight=False, color_system=system
    )


def _table(*columns: str, left: int = 1) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold")
    for index, name in enumerate(columns):
        table.add_column(name, justify="left" if index < left else "right", overflow="fold")
    return table


def _print(console: Console, table: Table) -> None:
    """Without the spaces that pad each line to the table's width."""
    for line in console.render_lines(table, pad=False):
        text = Text.assemble(*((part.text, part.style or "") for part in line))
        text.rstrip()
        console.print(text, soft_wrap=True)


def print_records(records: Sequence[Record], out: TextIO) -> None:
    table = _table("path", "decision", "size", "edits", "threshold", "delta", left=2)
    for record in records:
        name = printable(record.path)
        if record.old_path not in (None, record.path):
            name = f"{printable(record.old_path or '')} -> {name}"
        style = "green" if record.decision is Decision.DELTA else ""
        table.add_row(
            Text(name),
            Text(f"{record.decision} ({record.reason})", style),
            "" if record.new_size is None else size(record.new_size),
            _edits(record),
            "" if record.max_edits is None else f"{record.max_edits:,}",
            "" if record.delta_size is None else size(record.delta_size),
        )
    _print(_console(out), table)


def _edits(record: Record) -> str:
    if record.lower is None:
        return ""
    return (
        f"{record.lower:,}"
        if record.distance is not None
        else f"{record.lower:,} to {record.upper:,}"
    )


def print_summary(summary: Summary, store_command: str, out: TextIO) -> None:
    console = _console(out)
    console.print(Text(findings.title(summary), "bold"))
    facts = Table.grid(padding=(0, 2))
    facts.add_column(no_wrap=True)
    facts.add_column(overflow="fold")
    for row in findings.headlines(summary):
        facts.add_row(*row)
    _print(console, facts)

    paths = summary.paths()
    if paths:
        # A narrow terminal loses the columns that matter least, not the names.
        shown = (0, 1, 4, 5) if console.width < _NARROW else range(6)
        names = ("Costliest paths", "versions", "typical edits", "content", "on disk", "saving")
        table = _table(*(names[column] for column in shown))
        for path in paths[:_MOST_PATHS]:
            typical, saving = path.typical_distance, path.disk_size - path.after_store
            cells = (
                findings.label(summary, path),
                f"{path.versions:,}",
                "-" if typical is None else f"{typical:,}",
                size(path.content_size),
                size(path.disk_size),
                size(saving) if saving else "-",
            )
            table.add_row(*(Text(cells[column]) for column in shown))
        console.print()
        _print(console, table)

    if stuck := [path for path in paths if path.obstacle]:
        more = f" ({_MOST_OBSTACLES} of {len(stuck):,})" if len(stuck) > _MOST_OBSTACLES else ""
        table = _table(f"Never a delta{more}", "cause", "versions", "on disk", left=2)
        for path in stuck[:_MOST_OBSTACLES]:
            name = Text(findings.label(summary, path))
            table.add_row(name, path.obstacle, f"{path.versions:,}", size(path.disk_size))
        console.print()
        _print(console, table)

    console.print()
    if summary.compared:
        rows = findings.other_thresholds(summary)
        table = _table("Threshold", *(threshold for threshold, _ in rows))
        table.add_row("deltas", *(deltas for _, deltas in rows))
        _print(console, table)
    if summary.errors:
        unread = counted(len(summary.errors), "repository", "repositories")
        console.print(Text(f"{unread} could not be read to the end.", "red"))
    command, effect = findings.next_step(summary, store_command)
    console.print(Text.assemble("Next: ", (printable(command), "bold"), f" {effect}."))
