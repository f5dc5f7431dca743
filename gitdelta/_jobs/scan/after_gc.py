"""What versions would take after `git gc`, going by what `repack` would make of them.

Git keeps the deltas that it finds, makes none above core.bigFileThreshold, and never tries two
whole objects of one pack against each other. So it changes only a loose version, or a whole one
whose earlier version lies elsewhere.
"""

from collections.abc import Mapping

from gitdelta._jobs.scan.places import Places
from gitdelta._jobs.scan.versions import Version
from gitdelta._repo.settings import Settings
from gitdelta._storage.protection import Protection

# Git's sizes over repack's, on the histories of `scripts/bench scan`: it copies only blocks of 16
# bytes or more, tries fewer bases, and compresses with zlib.
_DELTA_RATIO, _WHOLE_RATIO = 1.25, 1.05
_LEFT_ALONE = (Protection.KEEP, Protection.ALTERNATE)


def after_gc(
    repacked: Mapping[Version, float], places: Places, settings: Settings
) -> dict[Version, float]:
    """For those that it would change."""
    costs, big = {}, settings.big_file_threshold
    for version, cost in repacked.items():
        if version.is_delta or version.size > big or settings.precious_objects:
            continue
        protection, pack, parent = places.protection(version), places.pack(version), version.parent
        if protection in _LEFT_ALONE or (pack and (not parent or places.pack(parent) is pack)):
            continue
        if protection:
            # `repack` leaves these alone, but git packs a partial clone's fetches together.
            if parent and version.delta_cost and places.protection(parent) is protection:
                costs[version] = min(version.disk_size, _DELTA_RATIO * version.delta_cost)
            continue
        is_delta = version.delta_cost is not None and cost < version.disk_size / 2
        costs[version] = min(version.disk_size, cost * (_DELTA_RATIO if is_delta else _WHOLE_RATIO))
    return costs
