"""Messages and progress, which go to stderr."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from gitdelta._report.words import printable


def prepare_streams() -> None:
    """A closed one gets the null device, so that no file that is opened later takes its place."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # In any other encoding an escaped letter would look like a byte that is not UTF-8.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def discard(stream: TextIO) -> None:
    """For a stream that takes no more, of which Python would complain again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(message: str) -> None:
    try:
        print(f"gitdelta: {printable(message)}", file=sys.stderr)
    except OSError:
        discard(sys.stderr)


@contextmanager
def progress(shown: bool = True) -> Iterator[Callable[[str, int, int | None], None]]:
    """Gives a function to call with a label, the count done, and the total if it is known."""
    if not (shown and sys.stderr.isatty()):
        yield lambda label, done, total: None
        return
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True, color_system=None if os.environ.get("NO_COLOR") else "auto")
    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
    )
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        tasks: dict[str, bars.TaskID] = {}

        def update(label: str, done: int, total: int | None) -> None:
            if label not in tasks:
                while tasks:
                    display.remove_task(tasks.popitem()[1])
                tasks[label] = display.add_task(printable(label), total=total)
            display.update(tasks[label], completed=done, total=total)

        yield update
