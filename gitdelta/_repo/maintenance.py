"""What git's own maintenance does to gitdelta's packs."""

import re

from gitdelta._repo.location import Location

_GEOMETRIC_SINCE = (2, 54)


def maintenance_advice(location: Location) -> str | None:
    """Geometric maintenance merges the packs of families as soon as `store` has parted them."""
    version = tuple(map(int, re.findall(rb"\d+", location.git("version"))[:2]))
    if version < _GEOMETRIC_SINCE or location.git("config", "maintenance.strategy", allow=1):
        return None
    if location.git("config", "--type=bool", "maintenance.auto", allow=1).strip() == b"false":
        return None
    return (
        "This git will write the packs of large files again after most commits; "
        "'git config maintenance.strategy gc' spares the disk that work."
    )
