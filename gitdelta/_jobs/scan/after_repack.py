"""What versions would take after `repack`, from a sample.

The scan gives a first figure for each: its delta on the earlier version, or else its whole size.
Repack's own steps are tried on a sample, and what they make of that corrects the rest. The two
kinds of version are estimated apart, by tasks that can run side by side.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from gitdelta._jobs.scan.sampling import sample, scaled
from gitdelta._jobs.scan.trial import PIECE, PIECES, SLOW_TO_ENCODE, Trial
from gitdelta._jobs.scan.versions import Version

# Prices are rough nanoseconds. They set how large the samples are, and enter no estimate. A clock
# would make one scan's figures differ from the next's.
_TO_SCAN, _TO_SCAN_BYTE = 400_000, 3
_TO_READ, _TO_READ_BYTE = 80_000, 3
_TO_ENCODE, _TO_ENCODE_BYTE, _TO_ENCODE_NEW_BYTE, _TO_COMPRESS_BYTE = 60_000, 1, 40, 15
# Each task gets this share of the scan's work, but no less than start-up hides, and no more than
# accuracy needs.
_SHARE, _LEAST, _MOST = 0.07, 40e6, 1.5e9
_ANCESTORS = 3


def budget_for(versions: Sequence[Version]) -> float:
    work = sum(_TO_SCAN + _TO_SCAN_BYTE * v.size for v in versions if v.was_compared)
    return min(_LEAST + _SHARE * work, _MOST)


def _reading(version: Version) -> float:
    return _TO_READ + _TO_READ_BYTE * version.size


def _encoding(version: Version, new_bytes: float) -> float:
    new = _TO_ENCODE_NEW_BYTE * min(new_bytes, SLOW_TO_ENCODE)
    return _TO_ENCODE + _TO_ENCODE_BYTE * version.size + new


def _ancestors(version: Version) -> Iterator[Version]:
    while version.parent:
        yield (version := version.parent)


def _by_name(versions: Sequence[Version]) -> list[Version]:
    """As repack orders them, so that a sample is spread over the kinds of file."""
    return sorted(versions, key=lambda version: (version.path.rpartition(".")[2], version.path))


def of_wholes(
    versions: Sequence[Version], trial: Trial, budget: float, depth: int
) -> dict[Version, float]:
    """For those that the scan found no delta for. Many have a base elsewhere, or further back.

    Profiles are cheap, so a large sample gets a base. A smaller one is then really encoded.
    """
    first = {v: v.whole_cost for v in _by_name(versions) if v.delta_cost is None}
    profiled = sample(first, lambda v: _reading(v) * (2 if v.parent else 1), budget * 0.7)
    choices = trial.choose(chain(profiled, filter(None, (v.parent for v in profiled))))
    choices = choices if depth else {}
    shares = {v: choices[v].share if v in choices else 1 for v in profiled}

    def price(version: Version) -> float:
        whole = _TO_COMPRESS_BYTE * min(version.size, PIECE * PIECES)
        return whole + _encoding(version, shares[version] * version.size / 2)

    second = {version: weight * shares[version] for version, weight in profiled.items()}
    encoded, ratios = sample(second, price, budget * 0.6), {}
    for version in encoded:
        costs = [trial.whole_cost(version)]
        if shares[version] < 1:
            costs.append(trial.delta_cost(choices[version].bases[0], version))
        ratios[version] = min(costs) / (version.whole_cost * shares[version])
    corrected = scaled(second, encoded, ratios)
    return scaled(first, profiled, {v: corrected[v] / weight for v, weight in profiled.items()})


def of_deltas(
    versions: Sequence[Version], trial: Trial, budget: float, depth: int
) -> dict[Version, float]:
    """For the rest. They gain by better bases and by being reversed, and lose to pack.depth."""
    first = {v: float(v.delta_cost) for v in _by_name(versions) if v.delta_cost is not None}
    if not depth:
        return {version: version.whole_cost for version in first}

    def price(version: Version) -> float:
        return (1 + _ANCESTORS) * _reading(version) + 2 * _encoding(version, 2 * first[version])

    chosen = sample(first, price, budget * 0.8)
    near = (islice(_ancestors(version), _ANCESTORS) for version in chosen)
    choices = trial.choose(chain(chosen, *near))
    forward, backward = {}, {}
    gains: defaultdict[str, float] = defaultdict(float)
    for version, weight in chosen.items():
        base, cost = version.parent, first[version]
        for other in choices[version].bases[:1]:
            if other is not base and (tried := trial.delta_cost(other, version)) < cost:
                base, cost = other, tried
        forward[version] = backward[version] = cost / first[version]
        if base:
            # Reversed, a chain has its newest version whole, which is larger by what it grew.
            growth = (version.size - base.size) * version.whole_cost / max(version.size, 1)
            cost = max(trial.delta_cost(version, base, is_small=True) + growth, cost / 2)
            backward[version] = cost / first[version]
        gains[version.path] += weight * (forward[version] - backward[version])
    ratios = {v: (backward if gains[v.path] > 0 else forward)[v] for v in chosen}
    costs = scaled(first, chosen, ratios)
    for version, cost in _skips(versions, trial, budget * 0.2, depth).items():
        costs[version] += cost
    return costs


def _skips(
    versions: Sequence[Version], trial: Trial, budget: float, depth: int
) -> dict[Version, float]:
    """Where a chain would pass pack.depth, a version rests on one that far back, or is whole."""
    links: dict[Version | None, tuple[int, float, Version]] = {}
    first, anchors = {}, {}
    for version in versions:
        if version.delta_cost is None or version.parent not in links:
            links[version] = 0, 0, version
            continue
        count, cost, anchor = links[version.parent]
        links[version] = count + 1, cost + version.delta_cost, anchor
        if count == depth:
            first[version], anchors[version] = min(cost, version.whole_cost), anchor
            links[version] = 1, 0, version
    chosen = sample(first, lambda v: 2 * _reading(v) + _encoding(v, 2 * first[v]), budget)
    ratios = {v: min(1, trial.delta_cost(anchors[v], v) / first[v]) for v in chosen}
    return scaled(first, chosen, ratios)
