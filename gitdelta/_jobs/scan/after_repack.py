"""What versions would take after `repack`, from a sample.

The scan gives a first figure for each: its delta on the earlier version, or else its whole size.
Repack's own steps are tried on a sample, and what they make of that corrects the rest. The two
kinds of version are estimated apart, by tasks that can run side by side.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from gitdelta._jobs.scan.large import of_large
from gitdelta._jobs.scan.places import Places
from gitdelta._jobs.scan.prices import compressing, encoding, one_delta, reading
from gitdelta._jobs.scan.sampling import Sample
from gitdelta._jobs.scan.trial import Trial
from gitdelta._jobs.scan.versions import Version

_ANCESTORS, _FEW = 3, 8


def _ancestors(version: Version) -> Iterator[Version]:
    while version.parent:
        yield (version := version.parent)


def _by_name(versions: Sequence[Version]) -> list[Version]:
    """As repack orders them, so that a sample is spread over the kinds of file."""
    return sorted(versions, key=lambda version: (version.path.rpartition(".")[2], version.path))


def of_wholes(
    versions: Sequence[Version], places: Places, trial: Trial, budget: float, depth: int
) -> dict[Version, float]:
    """For those that the scan found no delta for. Many have a base elsewhere, or further back.

    Profiles are cheap, so a large sample gets a base. A smaller one is then really encoded.
    """
    first = {v: v.whole_cost for v in _by_name(versions) if v.delta_cost is None}
    # Where only a few could be read, a sample would hold no bases for them.
    large = [v for v in first if _FEW * reading(v) > budget]
    for version in large:
        del first[version]
    sample = Sample(first, lambda v: reading(v) * (2 if v.parent else 1), budget * 0.7)
    profiled = sample.chosen
    choices = trial.choose(chain(profiled, filter(None, (v.parent for v in profiled))))
    shares = {v: choices[v].share if depth and v in choices else 1 for v in profiled}

    def price(version: Version) -> float:
        return compressing(version) + encoding(version, shares[version] * version.size / 2)

    def ratio(version: Version) -> float:
        costs = [trial.whole_cost(version)]
        if shares[version] < 1:
            costs.append(trial.delta_cost(choices[version].bases[0], version))
        return min(costs) / (version.whole_cost * shares[version])

    second = {version: weight * shares[version] for version, weight in profiled.items()}
    corrected = Sample(second, price, budget * 0.6).scaled(ratio)
    costs = sample.scaled(lambda version: corrected[version] / profiled[version])
    return costs | of_large(large, versions, places, trial, depth)


def of_deltas(
    versions: Sequence[Version], trial: Trial, budget: float, depth: int
) -> dict[Version, float]:
    """For the rest. They gain by better bases and by being reversed, and lose to pack.depth."""
    first = {v: float(v.delta_cost) for v in _by_name(versions) if v.delta_cost is not None}
    if not depth:
        return {version: version.whole_cost for version in first}

    def price(version: Version) -> float:
        return (1 + _ANCESTORS) * reading(version) + 2 * encoding(version, 2 * first[version])

    sample = Sample(first, price, budget * 0.8)
    chosen = sample.chosen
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
            growth = (version.size - base.size) * trial.density(version)
            cost = max(trial.delta_cost(version, base, is_small=True) + growth, cost / 2)
            backward[version] = cost / first[version]
        gains[version.path] += weight * (forward[version] - backward[version])
    costs = sample.scaled(lambda v: (backward if gains[v.path] > 0 else forward)[v])
    for version, cost in _skips(versions, trial, budget * 0.2, depth).items():
        costs[version] += cost
    return costs


def _skips(
    versions: Sequence[Version], trial: Trial, budget: float, depth: int
) -> dict[Version, float]:
    """What it adds where a chain would pass pack.depth, and a version rests on one that far off."""
    links: dict[Version | None, tuple[int, float, Version]] = {}
    first, anchors = {}, {}
    for version in versions:
        if version.delta_cost is None or version.parent not in links:
            # With the whole version in its middle, a chain may at first be twice as long.
            links[version] = -depth, 0, version
            continue
        count, cost, anchor = links[version.parent]
        if count == 0:
            cost, anchor = 0, version.parent or version
        links[version] = count + 1, cost + version.delta_cost, anchor
        if count == depth:
            first[version], anchors[version] = min(cost, version.whole_cost), anchor
            links[version] = 1, 0, version

    def ratio(version: Version) -> float:
        # Going from the larger to the smaller, nothing that the file grew by is repeated.
        target, base = sorted((anchors[version], version), key=lambda each: each.size)
        return min(1, trial.delta_cost(base, target) / first[version])

    return Sample(first, lambda v: one_delta(v, first[v]), budget).scaled(ratio)


def on_present_bases(
    versions: Iterable[Version], places: Places, trial: Trial, budget: float
) -> dict[Version, float]:
    """For those that are deltas now, if they were only encoded again."""
    now = {version: float(version.disk_size) for version in versions if version.is_delta}

    def ratio(version: Version) -> float:
        base = places.base_content(version)
        cost = trial.difference(base, trial.content(version)) if base else now[version]
        return min(1, cost / now[version])

    return Sample(now, lambda v: one_delta(v, v.disk_size), budget).scaled(ratio)
