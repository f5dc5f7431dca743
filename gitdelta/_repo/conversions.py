"""The attributes by which git itself changes a file's bytes, as in its convert.c and archive.c.

They act on what a filter gives, and would find line ends and keywords in an expanded archive.
"""

import os
import subprocess
from contextlib import suppress
from typing import IO

from gitdelta._repo.location import GitError, Location

_NAMES = ("text", "crlf", "eol", "ident", "export-subst", "working-tree-encoding")


class Conversions:
    """Git reads each attributes file once, until this is closed."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self._process: subprocess.Popen[bytes] | None = None

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(BrokenPipeError), process:
                pass

    def of(self, path: bytes) -> list[str]:
        """What a line would have to say to turn them off, such as "-text"."""
        values = self._values(path)
        undoing = ["-text"] * _forces_text(values)
        undoing += [f"-{name}" for name in ("ident", "export-subst") if values[name] == "set"]
        if values["working-tree-encoding"] not in ("unspecified", "unset", ""):
            undoing.append("!working-tree-encoding")
        return undoing

    def _values(self, path: bytes) -> dict[str, str]:
        self._process = process = self._process or self._location.start_git(
            "check-attr", "-z", "--stdin", *_NAMES, stderr=subprocess.DEVNULL
        )
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            process.stdin.write(path + b"\0")
            process.stdin.flush()
            fields = _read_fields(process.stdout, 3 * len(_NAMES))
        except (BrokenPipeError, EOFError):
            self.close()
            raise GitError("git could not tell its attributes") from None
        return dict(zip(_NAMES, fields[2::3], strict=True))


def _forces_text(values: dict[str, str]) -> bool:
    """`text=auto` and core.autocrlf leave an archive alone, since its header has a zero byte."""
    for name in ("text", "crlf"):
        if values[name] in ("set", "input", "unset", "auto"):
            return values[name] in ("set", "input")
    return values["eol"] in ("lf", "crlf")


def _read_fields(output: IO[bytes], count: int) -> list[str]:
    answer = b""
    while answer.count(b"\0") < count:
        if not (piece := os.read(output.fileno(), 1 << 16)):
            raise EOFError
        answer += piece
    return answer.decode("latin-1").split("\0")[:count]
