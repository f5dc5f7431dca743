"""What versions would take after `git gc`.

Git keeps the deltas that it finds. It sorts the other objects by a hash of their path and then by
size, and tries each on the few before it. It makes no delta above core.bigFileThreshold, and never
tries two whole objects of one pack against each other.
"""

import os
from collections.abc import Mapping, Sequence
from functools import cache

from gitdelta._jobs.scan import prices
from gitdelta._jobs.scan.large import compressed_again
from gitdelta._jobs.scan.places import Places
from gitdelta._jobs.scan.sampling import Sample
from gitdelta._jobs.scan.trial import Trial
from gitdelta._jobs.scan.versions import Version
from gitdelta._pack.format import GIT_LEVEL, name_hash
from gitdelta._repo.settings import Settings
from gitdelta._storage.protection import Protection

_WINDOW = 10
# Git's encoder copies only blocks of 16 bytes or more, which shows in small deltas.
_SMALL_DELTA_EXCESS, _MOST_EXCESS = 0.2, 0.02


def after_gc(
    versions: Sequence[Version],
    found: Mapping[Version, float],
    places: Places,
    trial: Trial,
    settings: Settings,
    budget: float,
) -> dict[Version, float]:
    """For those that it would change. `found` is what `repack` makes of those with no delta yet."""
    big, left_alone = settings.big_file_threshold, (Protection.KEEP, Protection.ALTERNATE)
    whole = [v for v in versions if not v.is_delta and places.protection(v) not in left_alone]
    packs = {version: places.pack(version) for version in whole}
    distinct = set(packs.values())
    if settings.precious_objects or (len(distinct) < 2 and None not in distinct):
        return {}

    def may_pair(first: Version, second: Version) -> bool:
        # A partial clone's promised objects get a pack of their own.
        is_promised = {places.protection(v) is Protection.PROMISOR for v in (first, second)}
        is_apart = packs[first] is None or packs[first] is not packs[second]
        return is_apart and len(is_promised) == 1

    lines, hash_of = _lines(versions), cache(lambda path: name_hash(os.fsencode(path)))
    order = [v for v in whole if v.size <= big and not v.stays_whole and settings.depth]
    order.sort(key=lambda v: (hash_of(v.path), v.size, v.number), reverse=True)
    bases, guesses, costs = {}, {}, {}
    stand_ins: set[Version] = set()
    for at, version in enumerate(order):
        first, place = lines[version]
        near = [o for o in order[max(0, at - _WINDOW) : at] if lines[o][0] is first]
        near.sort(key=lambda other: abs(lines[other][1] - place))
        base = next((other for other in near if may_pair(version, other)), None)
        if version in found and version.parent and not near and packs[version] is None:
            # Git starts with this one, so `repack`'s whole copy of the first stands in for its.
            stand_ins.add(first)
        if version in found and ((base and version.parent) or first in stand_ins):
            costs[version] = _as_git(found[version], version)
        elif base:
            bases[version] = base, order[at - 1]
            guesses[version] = min(version.whole_cost, 32 + abs(lines[base][1] - place))

    def ratio(version: Version) -> float:
        nearest_in_time, nearest_in_size = bases[version]
        cost = trial.delta_cost(nearest_in_time, version)
        if cost > version.whole_cost / 8 and may_pair(version, nearest_in_size):
            cost = min(cost, trial.delta_cost(nearest_in_size, version))
        return _as_git(cost, version) / guesses[version]

    costs |= Sample(guesses, lambda v: prices.one_delta(v, guesses[v]), budget * 0.8).scaled(ratio)

    # Git compresses loose objects at its quickest level, and packs at its usual one.
    firsts = {first for version, (first, _) in lines.items() if version is not first}
    loose = {v: float(v.disk_size) for v in whole if packs[v] is None and v not in costs}
    for version in [v for v in loose if v in found and lines[v][0] not in firsts]:
        costs[version] = found[version] if version.size <= big else loose[version]
        del loose[version]
    sample = Sample(loose, lambda v: prices.reading(v) + prices.compressing(v), budget * 0.2)
    costs |= sample.scaled(lambda version: trial.whole_cost(version) / version.disk_size)
    return costs | compressed_again(dict.fromkeys(sample.too_dear, GIT_LEVEL), places, trial)


def _as_git(cost: float, version: Version) -> float:
    """For a delta of ours. Git wants one to be less than half of the version."""
    if version.size / 2 < cost:
        return version.disk_size
    excess = min(_SMALL_DELTA_EXCESS * cost, _MOST_EXCESS * version.whole_cost)
    return min(cost + excess, version.disk_size)


def _lines(versions: Sequence[Version]) -> dict[Version, tuple[Version, float]]:
    """For each: the first version that it descends from, and the bytes changed since that."""
    lines: dict[Version, tuple[Version, float]] = {}
    for version in versions:
        first, changed = lines[version.parent] if version.parent else (version, 0)
        lines[version] = first, changed + (version.delta_cost or version.whole_cost)
    return lines
