"""Files that root made in another user's repository."""

import os
import stat
from collections.abc import Iterator
from contextlib import suppress

from gitdelta._jobs.doctor.problems import Fault, Problem
from gitdelta._repo.location import Location


def _folders(location: Location) -> tuple[str, ...]:
    hooks = os.path.join(location.common_dir, "hooks")
    return location.objects, location.state_folder, hooks, hooks + "-gitdelta"


def _roots(top: str) -> Iterator[tuple[int | None, str, str, os.stat_result]]:
    """For each file of root's under `top`: its folder's descriptor, its name, path and status."""
    with suppress(FileNotFoundError, PermissionError):
        if (status := os.lstat(top)).st_uid == 0:
            yield None, top, top, status
        for folder, folders, names, descriptor in os.fwalk(top):
            for name in (*folders, *names):
                with suppress(FileNotFoundError, PermissionError):
                    if (status := os.lstat(name, dir_fd=descriptor)).st_uid == 0:
                        yield descriptor, name, os.path.join(folder, name), status


def check_owners(location: Location) -> Iterator[Problem]:
    """One for each folder. Those that the owner can use, as after `sudo git gc`, are no problem."""
    owner = os.stat(location.common_dir)
    for top in _folders(location) if owner.st_uid else ():
        for _, _, path, status in _roots(top):
            bits = status.st_mode >> 3 if status.st_gid == owner.st_gid else status.st_mode
            is_written = stat.S_ISDIR(status.st_mode) or top == location.state_folder
            if not bits & stat.S_IROTH or (is_written and not bits & stat.S_IWOTH):
                yield Problem(Fault.ROOTS_FILES, path, is_repairable=os.geteuid() == 0)
                break


def give_back(location: Location) -> None:
    """The owner could have linked to any file, so links of either kind are passed over."""
    owner = os.stat(location.common_dir)
    for folder, name, _, found in (each for top in _folders(location) for each in _roots(top)):
        if stat.S_ISDIR(found.st_mode) or (stat.S_ISREG(found.st_mode) and found.st_nlink == 1):
            descriptor = os.open(name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=folder)
            try:
                if os.path.samestat(os.fstat(descriptor), found):
                    os.fchown(descriptor, owner.st_uid, owner.st_gid)
            finally:
                os.close(descriptor)
