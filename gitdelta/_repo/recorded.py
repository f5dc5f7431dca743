"""The blobs that the index and HEAD have at a path, asked for one path at a time.

Git reads the index once, until this is closed.
"""

import os
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from gitdelta._repo.location import GitError, Location

# The index, its two sides of a conflict, and the last commit.
_PLACES = (b":0:", b":2:", b":3:", b"HEAD:")
_PIECE = 1 << 20


class RecordedBlobs:
    def __init__(self, location: Location) -> None:
        self._location = location
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def close(self) -> None:
        while self._processes:
            _, process = self._processes.popitem()
            with suppress(BrokenPipeError), process:
                pass

    def ids(self, path: bytes) -> Iterator[str]:
        """Without repeats, the index's first. One that a partial clone lacks is left out.

        Each is found only when wanted: for HEAD's, git reads the file's whole folder again.
        """
        seen = {""}
        for place in _PLACES:
            if (oid := self._id_of(place + path)) not in seen:
                seen.add(oid)
                yield oid

    def copy(self, oid: str, sink: IO[bytes]) -> bool:
        """Returns whether git gave the whole blob."""
        fields, output = self._ask("--batch", oid.encode())
        if not fields:
            return False
        try:
            left = int(fields[2])
            while left and (piece := output.read(min(left, _PIECE))):
                left -= sink.write(piece)
        except BaseException:
            # Git is part of the way through its answer.
            self.close()
            raise
        return output.read(1) == b"\n"

    def _id_of(self, name: bytes) -> str:
        if b"\n" in name or name.endswith(b"\r"):
            # Before 2.38, cat-file takes only lines.
            try:
                name = self._location.git("rev-parse", "--verify", os.fsdecode(name)).strip()
            except GitError:
                return ""
        fields, _ = self._ask("--batch-check", name)
        return fields[0].decode() if fields else ""

    def _ask(self, mode: str, name: bytes) -> tuple[list[bytes], IO[bytes]]:
        """The id, type and size if it names a blob, and git's output."""
        if mode not in self._processes:
            process = self._location.start_git("cat-file", mode, stderr=subprocess.DEVNULL)
            self._processes[mode] = process
        process = self._processes[mode]
        assert process.stdin is not None
        assert process.stdout is not None
        with suppress(BrokenPipeError):
            process.stdin.write(name + b"\n")
            process.stdin.flush()
        if not (fields := process.stdout.readline().split()):
            self.close()
        is_blob = len(fields) == 3 and fields[1] == b"blob" and fields[2].isdigit()
        return fields if is_blob else [], process.stdout
