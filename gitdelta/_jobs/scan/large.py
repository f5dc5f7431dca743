"""What `repack` makes of versions with no delta that are too large for a sample to read many.

The start of a whole object is cheap to read. It proposes a base, and shows what compressing harder
gains. Two files may differ only after it, so a base is then tried on a real pair.
"""

import zlib
from collections import Counter
from collections.abc import Sequence

import deflate

from _gitdelta import delta as native
from gitdelta._jobs.repack.effort import DEFAULT_EFFORT, EFFORTS, compression_level
from gitdelta._jobs.scan.places import Places
from gitdelta._jobs.scan.sampling import Sample
from gitdelta._jobs.scan.trial import Trial
from gitdelta._jobs.scan.versions import Version

_MOST_STARTS, _MOST_PATHS = 100, 4
# One pair is read again for so many that the scan read, up to a size.
_FEWEST, _PER_PAIR, _MOST_PAIRS, _LARGEST = 3, 12, 4, 256 << 20


def of_large(
    large: Sequence[Version], versions: Sequence[Version], places: Places, trial: Trial, depth: int
) -> dict[Version, float]:
    family: Counter[str] = Counter()
    for version in versions:
        family[version.path] += version.size
    levels = {v: compression_level(v.size, family[v.path], EFFORTS[DEFAULT_EFFORT]) for v in large}
    costs = compressed_again(levels, places, trial)
    free = [v for v in large if depth and not v.stays_whole and v.size <= _LARGEST]
    if len(free) < _FEWEST:
        return costs
    alike = _alike([version for version in free if not version.is_delta], trial)
    parents = {v: v.parent for v in free if v.parent and v not in alike}
    for bases in (alike, parents):
        pairs = min(1 + len(bases) // _PER_PAIR, _MOST_PAIRS)
        sample = Sample({version: costs[version] for version in bases}, lambda _: 1, pairs)
        ratios = {v: min(1, trial.delta_cost(bases[v], v) / costs[v]) for v in sample.chosen}
        costs |= sample.scaled(ratios.__getitem__)
    return costs


def compressed_again(
    levels: dict[Version, int], places: Places, trial: Trial
) -> dict[Version, float]:
    """Whole, each at that level of libdeflate's, going by the start of one of its path."""
    ratios: dict[tuple[str, int | None], float] = {}
    costs = {}
    for version in sorted(levels, key=lambda each: -each.disk_size):
        key = version.path, (present := places.zlib_level(version))
        if present and key not in ratios and len(ratios) < _MOST_PATHS:
            start = trial.start(version)
            ours, theirs = (
                deflate.zlib_compress(start, levels[version]),
                zlib.compress(start, present),
            )
            ratios[key] = min(1, len(ours) / len(theirs))
        costs[version] = version.whole_cost * ratios.get(key, 1)
    return costs


def _alike(versions: list[Version], trial: Trial) -> dict[Version, Version]:
    """For each that has one, an earlier version whose start is much more like its than its
    parent's is."""
    pool = sorted(versions, key=lambda version: version.number)[:_MOST_STARTS]
    starts = {version: trial.start(version) for version in pool}
    sketches, alike = [native.sketch(start) for start in starts.values()], {}
    for at, (version, start) in enumerate(starts.items()):
        for place in native.most_resembling(sketches[at], b"".join(sketches[:at]), 1) if at else ():
            rival = starts.get(version.parent, b"") if version.parent else b""
            if 2 * trial.difference(starts[pool[place]], start) < trial.difference(rival, start):
                alike[version] = pool[place]
    return alike
