"""One line on the terminal: the step at hand, its count and its time. It is gone at the end."""

import io
import os
import sys
from typing import TextIO, cast

from rich import progress as bars
from rich.console import Console

from gitdelta._cli.output import discard
from gitdelta._report.words import printable


class _Terminal(io.TextIOBase):
    """Stderr, whose going away must not end the work that is shown on it."""

    def __init__(self) -> None:
        # Rich puts its own in `sys` while it draws.
        self._stream = sys.stderr

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._stream.encoding

    def isatty(self) -> bool:
        return self._stream.isatty()

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            discard(self._stream)
        return len(text)


class ProgressBar:
    def __init__(self, *, numbered: bool) -> None:
        console = Console(
            file=cast(TextIO, _Terminal()),
            color_system=None if os.environ.get("NO_COLOR") else "auto",
        )
        self._display = bars.Progress(
            bars.SpinnerColumn(),
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(20),
            bars.TaskProgressColumn(),
            bars.TextColumn("{task.fields[count]}"),
            bars.TimeElapsedColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
        )
        self._numbered = numbered
        self._steps, self._label = 0, ""
        self._task: bars.TaskID | None = None

    def __enter__(self) -> "ProgressBar":
        self._display.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._display.stop()

    def show(self, label: str, done: int, total: int | None, count: str = "") -> None:
        """A new label starts the next step. `count` is shown where there is no total."""
        count = f"({done:,}/{total:,})" if total else count
        if self._task is not None and label == self._label:
            self._display.update(self._task, completed=done, total=total, count=count)
            return
        if self._task is not None:
            self._display.remove_task(self._task)
        self._steps, self._label = self._steps + 1, label
        title = f"Step {self._steps}: " * self._numbered + printable(label)
        self._task = self._display.add_task(title, total=total, completed=done, count=count)
