"""The attributes of paths, as git itself reads them."""

import os
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from typing import NamedTuple

from gitdelta._errors import InvalidArgumentError
from gitdelta._repo.location import GitError, Location, git_error
from gitdelta._threshold import Threshold, parse_threshold

_NAMES = ("delta", "gitdelta-threshold")


class Attributes(NamedTuple):
    excluded: bool
    threshold: Threshold | None


class AttributeReader:
    """Today's attributes hold for every version of a path, as they do when git packs."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self._known: dict[bytes, Attributes] = {}
        self._process: subprocess.Popen[bytes] | None = None
        self._cleanup = ExitStack()

    def close(self) -> None:
        self._cleanup.close()

    def __getitem__(self, path: bytes) -> Attributes:
        if path not in self._known:
            delta, text = self._ask(path)
            source = f"the gitdelta-threshold attribute of {os.fsdecode(path)}"
            if text == "set":
                raise InvalidArgumentError(f"{source} needs a value, as in gitdelta-threshold=2%")
            given = text not in ("unspecified", "unset")
            threshold = parse_threshold(text, source) if given else None
            self._known[path] = Attributes(delta == "unset", threshold)
        return self._known[path]

    def _ask(self, path: bytes) -> tuple[str, str]:
        # Old trees may hold paths that git now refuses to look up.
        if {b"", b".", b".."}.intersection(path.split(b"/")):
            return "unspecified", "unspecified"
        process = self._process = self._process or self._start()
        assert process.stdin is not None
        assert process.stdout is not None
        with suppress(BrokenPipeError):
            os.write(process.stdin.fileno(), path + b"\0")
        reply = b""
        while reply.count(b"\0") < 3 * len(_NAMES):
            more = os.read(process.stdout.fileno(), 65536)
            if not more:
                self._errors.seek(0)
                raise git_error(self._errors.read(), process.wait())
            reply += more
        fields = os.fsdecode(reply).split("\0")
        return fields[2], fields[5]

    def _start(self) -> "subprocess.Popen[bytes]":
        location, options = self._location, []
        if location.work_tree is None:
            # Without a work tree, git reads .gitattributes files only from an index.
            folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="gitdelta-"))
            location = location._replace(index_file=os.path.join(folder, "index"))
            with suppress(GitError):
                location.git("-c", "core.splitIndex=false", "read-tree", "HEAD")
            options = ["--cached"]
        # Not a pipe: git may warn of every line of a file, and would stop when it was full.
        self._errors = self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        arguments = ("check-attr", *options, "--stdin", "-z", *_NAMES)
        return self._cleanup.enter_context(
            location.start_git(*arguments, stderr=self._errors.fileno())
        )
