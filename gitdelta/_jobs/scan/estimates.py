"""What the blobs of a scan would take after `git gc`, `repack` and `track`, path by path."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from gitdelta._decide.workspace import Workspace
from gitdelta._jobs.scan import after_repack
from gitdelta._jobs.scan.after_gc import after_gc
from gitdelta._jobs.scan.after_track import after_track
from gitdelta._jobs.scan.places import Places
from gitdelta._jobs.scan.prices import budget_for
from gitdelta._jobs.scan.shares import AFRESH, AS_NOW, GC, PATTERN, TRACK, Share, Sizes
from gitdelta._jobs.scan.trial import Trial
from gitdelta._jobs.scan.versions import Version
from gitdelta._repo.repository import Repository


def estimate(
    share: Share, versions: Sequence[Version], repo: Repository, workspace: Workspace
) -> Sizes:
    trial, settings = Trial(repo, workspace), repo.settings
    if share is Share.ARCHIVES:
        costs, patterns = after_track(versions, repo, trial)
        return {TRACK: _by_path(costs), PATTERN: patterns}
    places, budget = Places(repo), budget_for(versions)
    free = _movable(versions, places)
    if share is Share.WHOLES:
        found = after_repack.of_wholes([*free.values()], places, trial, budget, settings.depth)
    else:
        found = after_repack.of_deltas([*free.values()], trial, budget, settings.depth)
    costs = {version: found[moved] for version, moved in free.items() if moved in found}
    if share is Share.DELTAS:
        return {AFRESH: _by_path(costs)}

    now = {version: float(version.disk_size) for version in versions}
    staying = {version: size for version, size in now.items() if version not in free}
    return {
        AFRESH: _by_path(costs | staying),
        AS_NOW: _by_path(now | after_repack.on_present_bases(free, places, trial, budget / 2)),
        GC: _by_path(now | after_gc(versions, costs, places, trial, settings, budget)),
    }


def _by_path(costs: Mapping[Version, float]) -> dict[str, int]:
    totals: defaultdict[str, float] = defaultdict(float)
    for version, cost in costs.items():
        totals[version.path] += cost
    return {path: round(total) for path, total in totals.items()}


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
