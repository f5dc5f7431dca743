"""What git's own maintenance does to gitdelta's packs."""

import os
import re

from gitdelta._repo.location import Git, Location

_GEOMETRIC_SINCE = (2, 54)
# After a commit or a push it runs `gc --auto`, as git did before 2.54 and as "gc" does. But it is
# also what `git maintenance start` sets, which would keep "gc" and then repack everything daily.
STRATEGY = "incremental"


def git_version(location: Location) -> tuple[int, ...]:
    return version_of(location.git)


def version_of(git: Git) -> tuple[int, ...]:
    return tuple(map(int, re.findall(rb"\d+", git("version"))[:2]))


def merges_packs(git: Git) -> bool:
    """Unless it is given a strategy."""
    if version_of(git) < _GEOMETRIC_SINCE:
        return False
    return git("config", "--type=bool", "maintenance.auto", allow=1).strip() != b"false"


def is_scheduled(location: Location) -> bool:
    """Whether `git maintenance start` was run here."""
    registered = location.git(
        "config", "-z", "--type=path", "--get-all", "maintenance.repo", allow=1
    )
    paths = {os.path.realpath(os.fsdecode(path)) for path in registered.split(b"\0") if path}
    return bool(paths & {location.top, location.common_dir, os.path.dirname(location.common_dir)})


def maintenance_advice(location: Location) -> str | None:
    """Geometric maintenance merges the packs of families as soon as `store` has parted them."""
    if not merges_packs(location.git) or location.git("config", "maintenance.strategy", allow=1):
        return None
    return (
        "This git will write the packs of large files again after most commits; "
        f"'git config maintenance.strategy {STRATEGY}' spares the disk that work."
    )
