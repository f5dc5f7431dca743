"""What the blobs of a scan would take after `git gc`, `repack` and `track`, path by path."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from gitdelta._decide.workspace import Workspace
from gitdelta._jobs.scan import after_repack
from gitdelta._jobs.scan.after_gc import after_gc
from gitdelta._jobs.scan.after_track import after_track
from gitdelta._jobs.scan.places import Places
from gitdelta._jobs.scan.shares import Share, Sizes
from gitdelta._jobs.scan.trial import Trial
from gitdelta._jobs.scan.versions import Version
from gitdelta._repo.repository import Repository


def estimate(
    share: Share, versions: Sequence[Version], repo: Repository, workspace: Workspace
) -> Sizes:
    trial, settings = Trial(repo, workspace), repo.settings
    if share is Share.ARCHIVES:
        return after_track(versions, repo, trial)
    places = Places(repo)
    free, costs = _movable(versions, places), {}
    if share is Share.WHOLES:
        costs = {v: float(v.disk_size) for v in versions if v not in free}
    of_share = after_repack.of_wholes if share is Share.WHOLES else after_repack.of_deltas
    found = of_share(list(free.values()), trial, after_repack.budget_for(versions), settings.depth)
    costs |= {version: found[moved] for version, moved in free.items() if moved in found}

    totals: defaultdict[str, list[float]] = defaultdict(lambda: [0, 0])
    gc_costs = after_gc(costs, places, settings)
    for version, cost in costs.items():
        total = totals[version.path]
        total[0] += gc_costs.get(version, version.disk_size)
        total[1] += cost
    return {path: (round(gc), round(repack)) for path, (gc, repack) in totals.items()}


def _movable(versions: Sequence[Version], places: Places) -> dict[Version, Version]:
    """Those that `repack` would move, each as it would see it.

    A pack holds its own bases, so a version whose earlier one must stay has no delta. Nor has the
    first in a range of commits, if one of the range is whole now: the newest usually stays so.
    """
    whole = {version.path for version in versions if not version.is_delta}
    free = {}
    for version in versions:
        if places.is_protected(version) or places.is_repacked(version):
            continue
        parent = version.parent
        is_cut_off = (
            places.is_protected(parent) if parent else version.old and version.path in whole
        )
        free[version] = replace(version, parent=None, delta_cost=None) if is_cut_off else version
    return free
