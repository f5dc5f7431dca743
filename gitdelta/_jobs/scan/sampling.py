"""Samples in which a version's chance is in proportion to its bytes, since a few hold most."""

from collections.abc import Callable, Mapping

from gitdelta._jobs.scan.versions import Version


class Sample:
    """Takes every so-manyth byte in the order given, so it is even, and the same every time."""

    def __init__(
        self, weights: Mapping[Version, float], price: Callable[[Version], float], budget: float
    ) -> None:
        """The prices of those chosen add up to about `budget`."""
        prices = {version: price(version) for version, weight in weights.items() if weight}
        self._weights = weights
        self.too_dear = [version for version in prices if prices[version] > budget]
        affordable = {v: weights[v] for v in prices if prices[v] <= budget}
        step = _step(sorted((weight, prices[v]) for v, weight in affordable.items()), budget)
        self.chosen: dict[Version, float] = {}
        """Each with the weight that it stands for."""
        passed = step / 2
        for version, weight in affordable.items():
            if weight >= step:
                self.chosen[version] = weight
            elif (passed := passed + weight) >= step:
                self.chosen[version], passed = step, passed - step

    def scaled(self, ratio: Callable[[Version], float]) -> dict[Version, float]:
        """Each weight times its own ratio where it stands only for itself, and otherwise times the
        mean ratio of those that stand for others. Nothing stands for one that is too dear."""
        weights, ratios = self._weights, {version: ratio(version) for version in self.chosen}
        others = [ratios.pop(v) for v, weight in self.chosen.items() if weight != weights[v]]
        mean = sum(others) / len(others) if others else 1
        ratios |= dict.fromkeys(self.too_dear, 1)
        return {version: weight * ratios.get(version, mean) for version, weight in weights.items()}


def _step(ascending: list[tuple[float, float]], budget: float) -> float:
    """The weight from which a version is certain to be chosen."""
    moment = sum(weight * price for weight, price in ascending)
    for weight, price in reversed(ascending):
        if price >= budget or weight * budget < moment:
            return moment / budget
        moment, budget = moment - weight * price, budget - price
    return 0
