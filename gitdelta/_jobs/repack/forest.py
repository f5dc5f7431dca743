"""The shape of a forest in which each object names its base, or -1."""

from typing import NamedTuple

import numpy as np

from _gitdelta import bases as native
from gitdelta._jobs.repack.candidates import Objects
from gitdelta._pack.table import Numbers


class Shape(NamedTuple):
    order: Objects
    places: Numbers
    """In `order`, where an object is followed by those that depend on it."""
    ends: Numbers
    """Where those end."""
    depths: Numbers
    heights: Numbers


def preorder(bases: Objects | Numbers) -> Objects:
    order = np.empty(len(bases), np.int32)
    native.preorder(bases.astype(np.int32), order)
    return order


def shape_of(bases: Objects) -> Shape:
    order, count = preorder(bases), len(bases)
    above = bases.tolist()
    deltas = order[bases[order] >= 0].tolist()
    depths, heights, weights = [0] * count, [0] * count, [1] * count
    for at in deltas:
        depths[at] = depths[above[at]] + 1
    for at in reversed(deltas):
        base = above[at]
        weights[base] += weights[at]
        heights[base] = max(heights[base], heights[at] + 1)
    places = np.argsort(order)
    return Shape(order, places, places + weights, np.array(depths), np.array(heights))
