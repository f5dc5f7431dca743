"""Inputs of hundreds of megabytes, and past 2^32 bytes. GITDELTA_TEST_HUGE=1 runs them."""

import mmap
import os

import pytest

from gitdelta._edits.distance import Edit, compare, distance, edit_script
from gitdelta._system.errors import LimitError
from tests.edits.support import mutate, reference, text

pytestmark = pytest.mark.skipif(
    not os.environ.get("GITDELTA_TEST_HUGE"), reason="set GITDELTA_TEST_HUGE=1"
)

LENGTH = 2**32 + 2**20


def zeros(length):
    """Untouched private pages take no memory."""
    return mmap.mmap(-1, length, flags=mmap.MAP_PRIVATE)


def test_edits_on_both_sides_of_each_32_bit_boundary():
    a, b = zeros(LENGTH), zeros(LENGTH)
    places = [0, 2**31 - 1, 2**31 + 9, 2**32 - 1, 2**32 + 9, LENGTH - 1]
    for place in places:
        b[place] = 1
    assert distance(a, b) == 6
    assert distance(a, b, max_edits=5) is None
    assert distance(a, b, algorithm="bfs-block-hash", block_size=256) == 6
    assert compare(a, b).verdict == "within"
    assert edit_script(a, b) == [Edit("replace", place, place, 1) for place in places]
    with pytest.raises(LimitError, match="2 GiB"):
        distance(a, b, algorithm="bfs-sa", memory_limit=2**60)


def test_many_edits_past_the_boundary():
    old = text(2**19, bytes(range(1, 256)))
    new = mutate(old, 400, bytes(range(1, 256)))
    a, b = zeros(LENGTH + len(old)), zeros(LENGTH + len(new))
    a[LENGTH:], b[LENGTH:], b[0] = old, new, 1
    assert distance(a, b) == reference(old, new) + 1


def test_a_distance_above_32_bits():
    assert distance(zeros(LENGTH), b"") == LENGTH
    assert distance(b"\0\0", zeros(LENGTH)) == LENGTH - 2
    assert distance(b"x\0y", zeros(LENGTH)) == LENGTH - 1


def test_the_thinned_gram_bound_tells_unrelated_bytes():
    """It serves only where a full set of grams would outgrow the cache."""
    a = b"".join(text(10**8, seed=seed) for seed in range(3))
    unrelated = b"".join(text(10**8, seed=seed) for seed in range(3, 6))
    assert compare(a, unrelated).verdict == "over"
