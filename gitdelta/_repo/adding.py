"""Running `git add` as the user would, with its filters, hooks and messages."""

import os
import re
import subprocess
import tempfile
from collections.abc import Sequence
from typing import NamedTuple

from gitdelta._repo.location import Location

# Above core.bigFileThreshold git compresses as for a pack, whatever core.looseCompression says.
_UNCOMPRESSED = ("-c", f"core.bigFileThreshold={2**63 - 1}", "-c", "core.looseCompression=0")
_ADDED = re.compile(rb"^add '(.*)'$", re.M)


class Added(NamedTuple):
    status: int
    listing: bytes
    """What `git add --verbose` prints."""
    messages: bytes
    """From git, its filters and its hooks, unless they went to the terminal."""

    @property
    def paths(self) -> list[bytes]:
        """From the top of the work tree. One with a line break in it is missed."""
        return _ADDED.findall(self.listing)


def add_uncompressed(location: Location, arguments: Sequence[str]) -> Added:
    return Added(*_run(location, "add", "--verbose", *arguments))


def rewrite_index(location: Location) -> None:
    """Git first reads each file that the old index's date left in doubt, and marks those that have
    changed. Nothing is done if another git holds the index."""
    _run(location, "update-index", "--force-write-index", is_quiet=True)


def _run(location: Location, *arguments: str, is_quiet: bool = False) -> tuple[int, bytes, bytes]:
    command = [location.git_program or "git", *_UNCOMPRESSED, *arguments]
    # A filter may prompt or show progress, and may leave an agent that would hold a pipe open.
    with tempfile.TemporaryFile() as messages:
        stderr = None if os.isatty(2) and not is_quiet else messages
        result = subprocess.run(command, stdout=subprocess.PIPE, stderr=stderr)
        messages.seek(0)
        return result.returncode, result.stdout, messages.read()


def index_path(location: Location) -> str:
    return location.index_file or os.path.join(location.git_dir, "index")
