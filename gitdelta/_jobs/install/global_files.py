"""The folder of `install --global`. Its record tells our files from those that others put there."""

import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from gitdelta._jobs.install.hooks_folder import content_of
from gitdelta._system.files import read_document, remove, replace_file, write_document
from gitdelta._system.installed import hook_program

_VERSION = 1
Files = Mapping[str, tuple[bytes, int]]
"""The content and mode for each path in the folder."""


class GlobalFolder(NamedTuple):
    path: str

    @property
    def record(self) -> str:
        """The shims of the template do their work only while it exists."""
        return os.path.join(self.path, "install.json")

    @property
    def program(self) -> str:
        """The one that the hooks run. Empty if the record has gone."""
        return str(read_document(self.record, _VERSION).get("program", ""))

    def write(self, files: Files) -> None:
        """Takes away what was written before and is not among them."""
        ours = self._unchanged()
        os.makedirs(os.path.dirname(self.path), 0o700, exist_ok=True)
        os.makedirs(self.path, exist_ok=True)
        for name, (content, mode) in files.items():
            if name in ours or not os.path.lexists(os.path.join(self.path, name)):
                os.makedirs(os.path.dirname(path := os.path.join(self.path, name)), exist_ok=True)
                replace_file(path, content, mode=mode)
        self._remove(ours - set(files))
        digests = {name: _digest(content) for name, (content, _) in files.items()}
        write_document(self.record, _VERSION, {"program": hook_program(), "files": digests})

    def clear(self) -> bool:
        """Returns whether the folder has gone."""
        self._remove(self._unchanged())
        self._remove({os.path.basename(self.record)})
        return not os.path.lexists(self.path)

    def _unchanged(self) -> set[str]:
        digests = read_document(self.record, _VERSION).get("files", {})
        return {
            name
            for name, digest in digests.items()
            if _digest(content_of(os.path.join(self.path, name))) == digest
        }

    def _remove(self, names: set[str]) -> None:
        """With the folders that this empties, up to our own."""
        for name in names:
            remove(os.path.join(self.path, name))
            with suppress(OSError):
                while name:
                    os.rmdir(os.path.join(self.path, name := os.path.dirname(name)))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
