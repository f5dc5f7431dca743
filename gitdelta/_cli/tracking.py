"""What the commands that turn the filter on and off have in common."""

import os

from gitdelta._repo.location import Location, locate
from gitdelta._report.words import counted
from gitdelta._system.errors import GitDeltaError


def require_work_tree() -> Location:
    if (location := locate(".")).work_tree is None:
        raise GitDeltaError(f"{os.getcwd()} is not in a work tree; run this in one")
    return location


def print_expanded(count: int) -> None:
    if count:
        print(
            f"Wrote {counted(count, 'archive')} uncompressed, as in the index, so that git sees no "
            "change. Saving one compresses it again."
        )
