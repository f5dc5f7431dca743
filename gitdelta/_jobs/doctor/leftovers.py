"""What a killed gitdelta or git has left in the object store."""

import fcntl
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress

from gitdelta._jobs.doctor.problems import Fault, Problem
from gitdelta._repo.location import Location
from gitdelta._storage.blockers import GITS_LOCKS, find_process, lock_holder
from gitdelta._storage.journal import journal_path, read_journal
from gitdelta._storage.markers import is_ours, our_keeps, temporary_files, withdrawal_leftovers


def check_leftovers(location: Location) -> Iterator[Problem]:
    """No gitdelta writer may be at work."""
    objects, state = location.objects, location.state_folder
    packs, journal = os.path.join(objects, "pack"), read_journal(state)
    # Old copies that wait for a running git are as they should be.
    if os.path.exists(journal_path(state)) and not (journal and find_process(objects)):
        yield Problem(Fault.UNFINISHED_WRITE, journal_path(state), is_repairable=True)
    for path in our_keeps(packs):
        if not journal or os.path.basename(path).removesuffix(".keep") not in journal.packs:
            yield Problem(Fault.LEFTOVER_KEEP, path, is_repairable=True)
    for path in (*withdrawal_leftovers(packs), *temporary_files(objects, state)):
        fault = Fault.LEFTOVER_LOCK if path.endswith(".lock") else Fault.LEFTOVER_FILE
        yield Problem(fault, path, is_repairable=True)
    for path in gits_idle_locks(objects):
        yield Problem(Fault.LEFTOVER_LOCK, path, is_repairable=is_abandoned(path))


def gits_idle_locks(objects: str) -> list[str]:
    """Those that no process in sight can be holding."""
    locks = [path for name in GITS_LOCKS if os.path.exists(path := os.path.join(objects, name))]
    if not locks or find_process(objects):
        return []
    return [path for path in locks if os.path.exists(path) and not is_ours(path)]


def is_abandoned(lock: str) -> bool:
    """Git keeps a lock open while it holds it, and Linux grants no lease on such a file, even if
    the holder is in another container. Without leases, only its age can tell."""
    if sys.platform == "linux":
        try:
            with open(lock, "rb") as file:
                # The default signal for a broken lease would end this process.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            return True
        except OSError:
            pass
    return lock_holder(lock) is None


def remove_abandoned_locks(objects: str) -> None:
    for path in filter(is_abandoned, gits_idle_locks(objects)):
        with suppress(FileNotFoundError):
            os.unlink(path)
