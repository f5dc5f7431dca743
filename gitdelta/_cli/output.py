"""Messages and progress, which go to stderr."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TextIO

from gitdelta._report.words import printable

_is_quiet = False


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


def remark(message: str) -> None:
    """For what is neither a warning nor an error."""
    if not _is_quiet:
        say(message)


def warn(text: str) -> None:
    """For a part of a command's account of its work that --quiet must not drop."""
    print(text, file=sys.stderr if _is_quiet else sys.stdout)


@contextmanager
def quietly(*, drops_stdout: bool) -> Iterator[None]:
    global _is_quiet
    _is_quiet = True
    try:
        with open(os.devnull, "w") as null, redirect_stdout(null if drops_stdout else sys.stdout):
            yield
    finally:
        _is_quiet = False


def shows_progress() -> bool:
    return sys.stderr.isatty() and not _is_quiet


@contextmanager
def progress(
    shown: bool = True, *, numbered: bool = False
) -> Iterator[Callable[[str, int, int | None], None]]:
    """Gives a function to call with a step's label, the count done, and the total if known."""
    if not (shown and shows_progress()):
        yield lambda label, done, total: None
        return
    from gitdelta._cli.progress_bar import ProgressBar

    with ProgressBar(numbered=numbered) as bar:
        yield bar.show
