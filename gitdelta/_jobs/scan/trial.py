"""Trying on a few versions what `repack` does to all: rank bases by profile, encode, compress."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import deflate

from _gitdelta import bases as native
from gitdelta._decide.half import SAMPLE_OVERHEAD, sampled
from gitdelta._decide.workspace import Workspace
from gitdelta._edits.delta import encode
from gitdelta._jobs.repack.effort import DEFAULT_EFFORT, EFFORTS
from gitdelta._jobs.scan.versions import ENTRY, Version
from gitdelta._repo.repository import Repository
from gitdelta._system.buffers import Bytes

_EFFORT = EFFORTS[DEFAULT_EFFORT]
# Longer data is compressed in pieces of the size of deflate's window, and at a quicker level.
PIECE, PIECES, _QUICK_LEVEL, _SHORT = 32 << 10, 6, 6, 2 << 10
# What the slow level gains on the quick one, where data compresses well.
_SLOW_GAIN = 0.04
# Above this, a version that is largely new is encoded in part.
SLOW_TO_ENCODE = 256 << 10
_MOST_DENSITIES = 4


class Choice(NamedTuple):
    bases: list[Version]
    """The likeliest first."""
    share: float
    """What the profiles expect a delta on the first to take, of the whole."""


def compressed_size(data: Bytes) -> float:
    """At repack's level."""
    if len(data) <= _SHORT:
        return len(deflate.zlib_compress(data, _EFFORT.level))
    pieces = view = memoryview(data)
    if len(data) > PIECE * PIECES:
        part = len(data) // PIECES
        starts = (number * part + (part - PIECE) // 2 for number in range(PIECES))
        pieces = memoryview(b"".join(view[start : start + PIECE] for start in starts))
    size = len(deflate.zlib_compress(pieces, _QUICK_LEVEL))
    return (size - _SLOW_GAIN * max(0, min(size, len(pieces) - size))) * len(data) / len(pieces)


class Trial:
    def __init__(self, repo: Repository, workspace: Workspace) -> None:
        self._repo, self._workspace = repo, workspace
        self._densities: dict[str, float] = {}

    def content(self, version: Version) -> Bytes:
        return self._workspace.blob(self._repo, version.oid, version.size)

    def whole_cost(self, version: Version) -> float:
        cost = compressed_size(self.content(version)) + ENTRY
        return cost if version.is_delta else min(cost, version.disk_size)

    def density(self, version: Version) -> float:
        """On disk for each byte, were it whole. Git's quickest level can be far from that, so it
        is measured, on one version of each of a few paths."""
        known = self._densities
        if version.path not in known and version.size > _SHORT and len(known) < _MOST_DENSITIES:
            known[version.path] = self.whole_cost(version) / version.whole_cost
        return known.get(version.path, 1) * version.whole_cost / max(version.size, 1)

    def start(self, version: Version) -> bytes:
        """Of one that is whole."""
        return self._repo.objects.first_bytes(version.oid, 2 * PIECE)

    def delta_cost(self, base: Version, target: Version, *, is_small: bool = False) -> float:
        return self.difference(self.content(base), self.content(target), is_small=is_small)

    def difference(self, old: Bytes, new: Bytes, *, is_small: bool = False) -> float:
        """On disk, for a delta. `is_small` if it is known to be quick to make."""
        stop = self._workspace.stop
        if not is_small and len(new) > SLOW_TO_ENCODE:
            part, trial = sampled(old, new, stop)
            share = (compressed_size(trial) - SAMPLE_OVERHEAD) / compressed_size(part)
            # A small delta is lost in the sample's error, and is quick to make.
            if share > 1 / 8:
                return share * compressed_size(new)
        return compressed_size(encode(old, new, None, stop) or b"") + ENTRY

    def choose(self, versions: Iterable[Version]) -> dict[Version, Choice]:
        """For each, bases among the earlier ones, so that they never loop. The candidates are of
        repack's kinds: the nearest in the same path, and those that agree in a key of content."""
        pool = sorted({v for v in versions if not v.stays_whole}, key=lambda v: v.number)
        if not pool:
            return {}
        count, profiles = len(pool), native.Profiles(len(pool))
        for number, version in enumerate(pool):
            profiles.add(number, self.content(version))
        whole: Any = array("f", bytes(4 * count))
        keys = _table("I", [0] * (native.PROFILE_KEYS * count), native.PROFILE_KEYS)
        profiles.describe(whole, keys)

        numbers = {version: number for number, version in enumerate(pool)}
        holders: defaultdict[object, list[int]] = defaultdict(list)
        choices = {}
        for number, version in enumerate(pool):
            near = {numbers.get(version.parent or version, number)}
            near.update(holders[version.path][-_EFFORT.window :])
            holders[version.path].append(number)
            for row in range(native.PROFILE_KEYS):
                alike = holders[row, keys[row, number]]
                near.update(alike[-_EFFORT.neighbours :])
                alike.append(number)
            bases, costs = _table("i", sorted(near), 1), _table("f", [0] * len(near), 1)
            profiles.rank(number, bases, costs)
            best = [pool[base] for base in bases.tolist()[0][:2] if base >= 0]
            choices[version] = Choice(best, min(1, costs[0, 0] / whole[number]))
        return choices


def _table(kind: Any, values: list[int], rows: int) -> Any:
    """Not numpy's, whose import takes longer than a small repository's estimate may."""
    return memoryview(array(kind, values)).cast("B").cast(kind, (rows, len(values) // rows))
