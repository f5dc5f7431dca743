"""What `doctor` can find. The values are the `cause` in its JSON."""

from enum import Enum
from typing import NamedTuple

from gitdelta._jobs.install.diagnosis import HookFault
from gitdelta._jobs.mistakes import Mistake
from gitdelta._storage.protection import Protection


class Fault(Enum):
    ROOTS_FILES = "roots-files"
    UNREADABLE = "unreadable"
    CANNOT_CHECK = "cannot-check"
    STALE_INDEX = "stale-multi-pack-index"
    REFUSED_DELTA = "refused-delta"
    MISNAMED_PACK = "misnamed-pack"
    UNINDEXED_PACK = "unindexed-pack"
    DAMAGED = "damaged"
    FSCK_FAILS = "fsck-fails"
    LEFTOVER_LOCK = "leftover-lock"
    LEFTOVER_KEEP = "leftover-keep"
    LEFTOVER_FILE = "leftover-file"
    UNFINISHED_WRITE = "unfinished-write"
    FAILED_WORK = "failed-work"
    UNCOMPRESSED = "uncompressed"
    UNTENDED = "tuned-without-hooks"
    FILTER_OFF = "filter-off"
    FILTER_GONE = "filter-gone"
    BAD_SETTING = "bad-setting"
    PRECIOUS_OBJECTS = "precious-objects"
    OLD_GIT = "old-git"
    OLD_DAEMON = "old-daemon"
    DAEMON_SILENT = "daemon-silent"
    DAEMON_DOWN = "daemon-down"


class Problem(NamedTuple):
    cause: Fault | HookFault
    path: str | None = None
    detail: str = ""
    """The words of the error that showed it, or a version."""
    is_repairable: bool = False
    protection: Protection | None = None
    """Of the pack that it is in, if that must not be rewritten."""
    size: int = 0
    mistake: Mistake | None = None
