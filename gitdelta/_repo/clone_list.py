"""A list of paths in repositories, kept in the home as links, for `uninstall --global` to visit."""

import os
from contextlib import suppress
from hashlib import sha256
from typing import NamedTuple

from gitdelta._system.files import remove


class CloneList(NamedTuple):
    folder: str

    def add(self, path: str) -> None:
        os.makedirs(self.folder, 0o700, exist_ok=True)
        with suppress(FileExistsError):
            os.symlink(path, os.path.join(self.folder, sha256(os.fsencode(path)).hexdigest()[:32]))

    def paths(self) -> list[str]:
        return list(map(os.readlink, self._links()))

    def forget(self, *, only_missing: bool) -> None:
        for link in self._links():
            if not (only_missing and os.path.exists(link)):
                remove(link)
        with suppress(OSError):
            os.rmdir(self.folder)

    def _links(self) -> list[str]:
        with suppress(FileNotFoundError):
            return [entry.path for entry in os.scandir(self.folder)]
        return []
