"""The attributes of paths, as git itself reads them."""

import os
import re
import struct
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from itertools import islice
from select import PIPE_BUF
from typing import NamedTuple

from gitdelta._edits.threshold import Threshold, parse_threshold
from gitdelta._pack.format import HASHES, Hash
from gitdelta._repo.location import GitError, GitFailure, Location, git_error
from gitdelta._system.errors import InvalidArgumentError

THRESHOLD = "gitdelta-threshold"
_NAMES = ("delta", THRESHOLD, "filter")
# Git takes what follows a space as another attribute, and then ignores the whole line.
_IGNORED_LINE = re.compile(rb"is not a valid attribute name: (.*):([0-9]+)$", re.MULTILINE)


class Attributes(NamedTuple):
    excluded: bool
    threshold_text: str | None
    has_filter: bool = False

    def threshold(self, path: bytes) -> Threshold | None:
        """Parsed on use, so that a bad one fails only the work that needs it."""
        if self.threshold_text is None:
            return None
        source = f"the gitdelta-threshold attribute of {os.fsdecode(path)}"
        if self.threshold_text == "set":
            raise InvalidArgumentError(f"{source} needs a value, as in gitdelta-threshold=2%")
        return parse_threshold(self.threshold_text, source)


class AttributeReader:
    """Today's attributes hold for every version of a path, as they do when git packs."""

    def __init__(self, location: Location, is_present: Callable[[bytes], bool]) -> None:
        self._location, self._is_present = location, is_present
        # Without a work tree, git reads .gitattributes files only from an index.
        self._needs_own_index = location.work_tree is None
        self._known: dict[bytes, Attributes] = {}
        self._ignored_line, self._warnings_read = "", 0
        self._process: subprocess.Popen[bytes] | None = None
        self._cleanup = ExitStack()
        self._scratch = self._cleanup.enter_context(ExitStack())

    def close(self) -> None:
        self._cleanup.close()

    def __getitem__(self, path: bytes) -> Attributes:
        if path not in self._known:
            self.prefetch([path])
        return self._known[path]

    def require_sound(self) -> None:
        """Raises if git has passed over a line with a threshold, as it does for `2 %`."""
        if self._ignored_line:
            raise InvalidArgumentError(
                f"git ignores {self._ignored_line}, as a value ends at a space, "
                "and a comment needs its own line; write it as in gitdelta-threshold=2%"
            )

    def prefetch(self, paths: Iterable[bytes]) -> None:
        """Asks about many paths in few exchanges."""
        batch: list[bytes] = []
        for path in set(paths).difference(self._known):
            # Old trees may hold paths that git now refuses to look up.
            if {b"", b".", b".."}.intersection(path.split(b"/")):
                self._known[path] = Attributes(False, None)
                continue
            # A request that fits the pipe is written whole before git's reply can fill the other.
            if batch and sum(map(len, batch)) + len(batch) + len(path) >= PIPE_BUF:
                self._ask(batch)
                batch = []
            batch.append(path)
        if batch:
            self._ask(batch)

    def _ask(self, paths: list[bytes]) -> None:
        process = self._process = self._process or self._start()
        assert process.stdin is not None
        assert process.stdout is not None
        with suppress(BrokenPipeError):
            os.write(process.stdin.fileno(), b"\0".join(paths) + b"\0")
        reply = b""
        while reply.count(b"\0") < 3 * len(_NAMES) * len(paths):
            more = os.read(process.stdout.fileno(), 65536)
            if not more:
                self._errors.seek(0)
                error = git_error(self._errors.read(), process.wait())
                if self._needs_own_index or error.failure is not GitFailure.PROMISED_OBJECT:
                    raise error
                # The index names a .gitattributes that a partial clone has not fetched.
                self._needs_own_index, self._process = True, None
                return self._ask(paths)
            reply += more
        # Git has read the index by now, and a process that is killed would leave it behind.
        self._scratch.close()
        self._note_ignored_lines()
        values = os.fsdecode(reply).split("\0")[2::3]
        columns = (values[at :: len(_NAMES)] for at in range(len(_NAMES)))
        for path, delta, text, driver in zip(paths, *columns, strict=True):
            is_given, has_filter = (each not in ("unspecified", "unset") for each in (text, driver))
            self._known[path] = Attributes(delta == "unset", text if is_given else None, has_filter)
        return None

    def _note_ignored_lines(self) -> None:
        warnings = os.pread(self._errors.fileno(), 1 << 16, self._warnings_read)
        self._warnings_read += len(warnings)
        for name, number in set(_IGNORED_LINE.findall(warnings)):
            path = os.path.join(self._location.top, os.fsdecode(name))
            with suppress(OSError), open(path, "rb") as file:
                if b"gitdelta-threshold" in next(islice(file, int(number) - 1, None), b""):
                    self._ignored_line = os.fsdecode(b"%s:%s" % (name, number))

    def _own_index(self) -> Location:
        """With an index of just those of HEAD's .gitattributes files that are in the repository."""
        folder = self._scratch.enter_context(tempfile.TemporaryDirectory(prefix="gitdelta-"))
        index_file = os.path.join(folder, "index")
        location = self._location._replace(index_file=index_file)
        with suppress(GitError):
            files = []
            for entry in location.git("ls-tree", "-r", "-z", "HEAD").split(b"\0"):
                if entry.endswith((b"\t.gitattributes", b"/.gitattributes")):
                    fields, _, path = entry.partition(b"\t")
                    oid = bytes.fromhex(fields.split()[2].decode())
                    if fields.startswith(b"100") and self._is_present(oid):
                        files.append((path, oid))
            with open(index_file, "wb") as file:
                file.write(_index_of(files, HASHES[location.hash_name]))
        return location

    def _start(self) -> "subprocess.Popen[bytes]":
        location = self._own_index() if self._needs_own_index else self._location
        options = [] if location.work_tree else ["--cached"]
        # Not a pipe: git may warn of every line of a file, and would stop when it was full.
        self._errors = self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._warnings_read = 0
        arguments = ("check-attr", *options, "--stdin", "-z", *_NAMES)
        return self._cleanup.enter_context(
            location.start_git(*arguments, stderr=self._errors.fileno())
        )


def _index_of(files: list[tuple[bytes, bytes]], hash: Hash) -> bytes:
    """Version 2 of gitformat-index. Git is not asked to write it, since it would then run any
    post-index-change hook in the repository's config, which core.hooksPath does not turn off."""
    parts = [struct.pack(">4sII", b"DIRC", 2, len(files))]
    for path, oid in sorted(files):
        entry = struct.pack(">24xI12x", 0o100644) + oid + min(len(path), 0xFFF).to_bytes(2) + path
        parts.append(entry + bytes(8 - len(entry) % 8))
    content = b"".join(parts)
    return content + hash.new(content).digest()
