import itertools
import random

import numpy as np
import pytest

from _gitdelta import bases as native
from gitdelta._jobs.repack.forest import preorder, shape_of
from tests.jobs.repack.support import versions
from tests.support import edited, noise, rows


def ranked(contents):
    """Every object as an option for every other."""
    count = len(contents)
    profiles = native.Profiles(count)
    for number, content in enumerate(contents):
        profiles.add(number, content)
    options = np.tile(np.arange(count, dtype=np.int32), (count, 1))
    costs, whole = np.empty(options.shape, np.float32), np.empty(count, np.float32)
    profiles.rank(0, options, costs)
    profiles.describe(whole, np.empty((native.PROFILE_KEYS, count), np.uint32))
    return profiles, options, costs, whole


def has_loop(bases):
    reached = list(range(len(bases)))
    for _ in bases:
        reached = [bases[at] for at in reached if at >= 0]
    return any(at >= 0 for at in reached)


@pytest.mark.parametrize("seed", range(40))
def test_the_cheapest_forest_is_that_of_an_exhaustive_search(seed):
    rng, count = random.Random(seed), 5
    # The last column is the cost of being whole.
    table = np.array([[*rng.choices(range(9), k=count), rng.randrange(30)] for _ in range(count)])
    least = min(
        sum(table[at, base] for at, base in enumerate(bases))
        for bases in itertools.product(range(-1, count), repeat=count)
        if not has_loop(bases)
    )
    options = np.argsort(table[:, :-1], axis=1).astype(np.int32)
    costs = np.sort(table[:, :-1], axis=1).astype(np.float32)
    bases, chosen = np.zeros(count, np.int32), np.zeros(count, np.float32)
    graph = native.Graph(options, costs, table[:, -1].astype(np.float32), chosen.copy(), 50)
    graph.cheapest(bases, chosen)
    assert not has_loop(bases)
    assert chosen.sum() == table[np.arange(count), bases].sum() == least


@pytest.mark.parametrize("depth", [1, 2, 3, 7, 60])
def test_a_branching_history_is_brought_within_any_depth(depth):
    rng, contents = random.Random(depth), [noise(5000)]
    for seed in range(300):
        contents.append(edited(rng.choice(contents[-3:]), seed, 1))
    profiles, options, costs, whole = ranked(contents)
    graph = native.Graph(options, costs, whole, np.zeros_like(whole), depth)
    bases, chosen = np.zeros(len(whole), np.int32), np.zeros_like(whole)
    graph.cheapest(bases, chosen)
    assert shape_of(bases).depths.max() > depth
    graph.shorten(profiles, np.zeros(len(whole), np.uint8), bases, chosen)
    assert shape_of(bases).depths.max() <= depth
    shortened = chosen.sum()
    graph.improve(bases, chosen)
    assert shape_of(bases).depths.max() <= depth
    assert chosen.sum() <= shortened < whole.sum() / 4


@pytest.mark.parametrize("size", [5000, 64 << 10, 1 << 20, 5_000_000])
def test_estimates_put_nearer_versions_first_at_every_scale(size):
    content = rows(size // 50)[: size - 1]
    near, *_, far = versions(content + b"across the bound", 12)
    _, options, costs, whole = ranked([content, noise(size), far, near, b"", bytes(size)])
    assert options[0, :2].tolist() == [3, 2]
    assert costs[0, 0] < whole[0] / 5


def test_bases_that_loop_or_do_not_exist_are_refused():
    with pytest.raises(ValueError, match="loops"):
        preorder(np.array([-1, 2, 1]))
    with pytest.raises(IndexError):
        preorder(np.array([-1, 2]))
