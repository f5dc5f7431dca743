"""Samples in which a version's chance is in proportion to its bytes, since a few hold most."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from gitdelta._jobs.scan.versions import Version

Weights: TypeAlias = Mapping[Version, float]


def sample(weights: Weights, price: Callable[[Version], float], budget: float) -> Weights:
    """Those chosen, each with the weight that it stands for. Their prices add up to about `budget`.

    It takes every so-manyth byte in the order given, so it is even, and the same every time.
    """
    prices = {version: price(version) for version in weights}
    affordable = [(v, weight) for v, weight in weights.items() if weight and prices[v] <= budget]
    step = _step(sorted((weight, prices[v]) for v, weight in affordable), budget)
    chosen, passed = {}, step / 2
    for version, weight in affordable:
        if weight >= step:
            chosen[version] = weight
        elif (passed := passed + weight) >= step:
            chosen[version], passed = step, passed - step
    return chosen


def _step(ascending: list[tuple[float, float]], budget: float) -> float:
    """The weight from which a version is certain to be chosen."""
    moment = sum(weight * price for weight, price in ascending)
    for weight, price in reversed(ascending):
        if price >= budget or weight * budget < moment:
            return moment / budget
        moment, budget = moment - weight * price, budget - price
    return 0


def scaled(weights: Weights, chosen: Weights, ratios: Weights) -> dict[Version, float]:
    """Each weight times its own ratio where it stands only for itself, and otherwise times the
    mean ratio of those that stand for others."""
    certain = {version for version, weight in chosen.items() if weight == weights[version]}
    others = {v: weight for v, weight in chosen.items() if v not in certain}
    total = sum(others.values())
    mean = sum(weight * ratios[v] for v, weight in others.items()) / total if total else 1
    return {v: weight * (ratios[v] if v in certain else mean) for v, weight in weights.items()}
