"""Choosing bases for one batch of objects, from estimates alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from _gitdelta import bases as native
from gitdelta._jobs.repack import candidates
from gitdelta._jobs.repack.candidates import Candidates, Objects
from gitdelta._jobs.repack.contents import Contents
from gitdelta._jobs.repack.effort import Effort
from gitdelta._jobs.repack.inventory import Inventory, Mask
from gitdelta._jobs.repack.lineage import History
from gitdelta._jobs.repack.task_pool import TaskPool
from gitdelta._pack.format import COMMIT, TREE
from gitdelta._pack.table import Numbers

Costs = NDArray[np.float32]

# The table of states grows with the depth, and deeper chains than this gain next to nothing.
_DEEPEST = 250
_USUAL_CHAIN = 8
_SLOW_TO_TRY = 128 << 10
_ROWS_AT_ONCE = 512


@dataclass
class Plan:
    """Objects are numbered by their place in `members`, which are rows of the inventory."""

    members: Numbers
    depth: int
    bases: Objects
    costs: Costs
    whole: Costs
    link_costs: Costs
    options: Objects
    """For each object, the bases that it might have, cheapest first."""
    option_costs: Costs
    pinned: Mask


def batches(
    inventory: Inventory, history: History, members: Numbers, effort: Effort, memory: int
) -> Iterator[Numbers]:
    """Objects of one kind, by path and newest first, no more than can be planned in `memory`."""
    for kind in np.flatnonzero(np.bincount(inventory.kinds[members])):
        alike = members[inventory.kinds[members] == kind]
        alike = alike[np.argsort(history.path_ranks[alike], kind="stable")]
        paths = history.path_ranks[alike]
        spent = np.cumsum(_planning_memory(inventory.sizes[alike], effort))
        first = 0
        while first < len(alike):
            end = int(spent.searchsorted(memory + (spent[first - 1] if first else 0)))
            if end < len(alike) and (start := int(paths.searchsorted(paths[end]))) > first:
                end = start
            yield alike[first : (first := max(end, first + 1))]


def _planning_memory(sizes: Numbers, effort: Effort) -> Numbers:
    """A profile has up to 10 bytes for each gram that native/bases/profile.c samples."""
    scales = (sizes >= 1 << 10) + np.ceil(np.log2((sizes >> 16) + 1) / 4)
    profiles: Numbers = (10 * sizes / 4 ** (scales + 1)).astype(np.int64)
    return profiles + 8 * candidates.width(effort, native.PROFILE_KEYS) + 64 * effort.trials + 1200


@dataclass
class Planner:
    inventory: Inventory
    history: History
    contents: Contents
    pool: TaskPool
    effort: Effort
    depth: int

    def plan(self, members: Numbers, label: str) -> Plan:
        count, depth = len(members), min(self.depth, _DEEPEST)
        profiles = self._profile(members, label)
        whole, keys = np.empty(count, np.float32), np.empty((native.PROFILE_KEYS, count), np.uint32)
        profiles.describe(whole, keys)
        numbers = np.full(len(self.inventory) + 1, -1)
        numbers[members] = np.arange(count)
        options, option_costs = self._rank(members, numbers, profiles, keys, label)

        kinds, sizes = self.inventory.kinds[members], self.inventory.sizes[members]
        max_costs = np.where(sizes > _SLOW_TO_TRY, self.effort.max_share * whole, native.UNRELATED)
        too_costly = option_costs > max_costs[:, None]
        options[too_costly], option_costs[too_costly] = -1, native.UNRELATED

        favoured = self.history.checked_out[members]
        pinned = _pin(numbers[self.history.pushed_on[members]], options, option_costs, whole)
        favoured[options[pinned, 0]] = True
        link_costs = _link_costs(kinds, sizes, whole, favoured)
        bases, costs = _cheapest(options, option_costs, whole, link_costs, favoured & ~pinned)
        graph = native.Graph(options, option_costs, whole, link_costs, depth)
        graph.shorten(profiles, pinned.astype(np.uint8), bases, costs)
        graph.improve(bases, costs)
        return Plan(
            members=members,
            depth=depth,
            bases=bases,
            costs=costs,
            whole=whole,
            link_costs=link_costs,
            options=options,
            option_costs=option_costs,
            pinned=pinned,
        )

    def _profile(self, members: Numbers, label: str) -> native.Profiles:
        inventory, profiles = self.inventory, native.Profiles(len(members))
        order = inventory.reading_order(members)

        def profile(first: int, end: int) -> None:
            for number in order[first:end].tolist():
                profiles.add(number, self.contents.checked(members.item(number)))

        self.pool.over(f"Reading {label}", inventory.sizes[members[order]], profile)
        return profiles

    def _rank(
        self,
        members: Numbers,
        numbers: Numbers,
        profiles: native.Profiles,
        keys: NDArray[np.uint32],
        label: str,
    ) -> tuple[Objects, Costs]:
        inventory, history, count = self.inventory, self.history, len(members)
        pushed = np.stack([members, history.pushed_on[members]], 1)
        present = np.stack([members, inventory.bases[members]], 1)
        pairs = numbers[np.concatenate([pushed, history.successions, present])]
        pairs = pairs[(pairs >= 0).all(1)]
        sizes = inventory.sizes[members]
        found = Candidates(history.path_ranks[members], sizes, keys, pairs, self.effort)
        options = np.empty((count, candidates.width(self.effort, len(keys))), np.int32)
        costs = np.empty(options.shape, np.float32)

        def rank(first: int, end: int) -> None:
            options[first:end] = found.of(first, end)
            profiles.rank(first, options[first:end], costs[first:end])

        firsts = range(0, count, _ROWS_AT_ONCE)
        self.pool.run(f"Comparing {label}", [*firsts, count], [0] * len(firsts), rank)
        return options, costs


def _link_costs(kinds: Numbers, sizes: Numbers, whole: Costs, favoured: Mask) -> Costs:
    """The bytes that it is worth spending to take one link out of each object's chain.

    Git writes out the whole version at each link, so they grow with its size, but never to where
    a file that compresses very well would lose its deltas.
    """
    checking_out = favoured * (16 + np.minimum(sizes / 256, whole / 32))
    large = (sizes > 1 << 20) * np.minimum(sizes / 65536, whole / 2048)
    # Every walk of history reads these, so a commit is a delta only for a large gain.
    walking = (kinds == TREE) * 0.25 + (kinds == COMMIT) * 0.3 * whole
    return np.asarray(checking_out + large + walking, np.float32)


def _cheapest(
    options: Objects, option_costs: Costs, whole: Costs, link_costs: Costs, favoured: Mask
) -> tuple[Objects, Costs]:
    """The search knows no depths, so a favoured object pays for the links of a usual chain with any
    base that is not favoured too. That tends to make it the root of its family."""
    rows = np.flatnonzero(favoured)
    fair, fair_costs = options[rows], option_costs[rows]
    charged = fair_costs + link_costs[rows, None] * np.where(favoured[fair], 1, _USUAL_CHAIN)
    order = np.argsort(charged, axis=1, kind="stable")
    options[rows] = np.take_along_axis(fair, order, 1)
    option_costs[rows] = np.take_along_axis(charged, order, 1)
    bases, costs = np.full(len(whole), -1, np.int32), np.empty_like(whole)
    native.Graph(options, option_costs, whole, link_costs, 1).cheapest(bases, costs)
    options[rows], option_costs[rows] = fair, fair_costs
    chosen = fair_costs[np.arange(len(rows)), (fair == bases[rows, None]).argmax(1)]
    costs[rows] = np.where(bases[rows] < 0, whole[rows], chosen)
    return bases, costs


def _pin(wanted: Numbers, options: Objects, costs: Costs, whole: Costs) -> Mask:
    """Leaves an object no option but the base that is wanted for it, where that is cheap."""
    pinned = np.zeros(len(wanted), bool)
    for number in np.flatnonzero(wanted >= 0).tolist():
        cost = costs[number, options[number] == wanted[number]].min(initial=native.UNRELATED)
        if cost <= min(whole[number] / 2, costs[number, 0] + whole[number] / 16):
            options[number], costs[number] = -1, native.UNRELATED
            options[number, 0], costs[number, 0] = wanted[number], cost
            pinned[number] = True
    return pinned
