"""Empty files in gitdelta's folder, each of which notes one fact. A name ends in its version."""

import os
from contextlib import suppress

from gitdelta._repo.location import Location
from gitdelta._repo.settings import Settings
from gitdelta._system.files import create, make_folder, remove

UNCOMPRESSED = "uncompressed-1"
"""`gitdelta add` left objects uncompressed in a repository that is not tuned."""
COMPRESSING = "compressing-1"
"""That mark, from when a run begins until one has finished."""
KNOWS_ADD = "knows-add-1"
"""The user has run `gitdelta add`, or been told of it. hooks/shim.sh looks for this too."""
THIN_PUSH = "thin-push-1"
"""A push might overlook a stored delta. This one is not always empty: it names the pack that was
last given a bitmap for a push. hooks/shim.sh reads it."""


def has_mark(location: Location, name: str) -> bool:
    return os.path.exists(os.path.join(location.state_folder, name))


def set_mark(location: Location, name: str, sharing: int) -> bool:
    """False if it was there."""
    make_folder(location.state_folder, sharing)
    with suppress(FileExistsError):
        os.close(create(os.path.join(location.state_folder, name), sharing=sharing))
        return True
    return False


def clear_mark(location: Location, name: str) -> None:
    remove(os.path.join(location.state_folder, name))


def rename_mark(location: Location, old: str, new: str) -> None:
    with suppress(FileNotFoundError):
        os.rename(*(os.path.join(location.state_folder, name) for name in (old, new)))


def owes_compression(location: Location, settings: Settings) -> bool:
    """Whether compressing the loose objects is gitdelta's work."""
    marks = (UNCOMPRESSED, COMPRESSING)
    return settings.compresses or any(has_mark(location, name) for name in marks)
