"""Verdicts rest on true bounds, depend on the input alone, and come without a full search."""

from itertools import product
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from _gitdelta import distance as native
from gitdelta._edits.distance import ALGORITHMS, compare, measure
from tests.edits.support import (
    ISAS,
    LARGE_PAIRS,
    examples,
    mutate,
    reference,
    related_pairs,
    table,
    text,
)

MEGABYTE = 10**6


@examples(200)
@given(related_pairs(20_000), st.floats(0, 2))
def test_the_bounds_hold_and_give_the_verdict(pair, scale):
    expected = reference(*pair)
    for max_edits in {int(expected * scale), max(expected - 1, 0), expected, expected + 1}:
        result = compare(*pair, threshold=max_edits)
        assert result.lower <= expected <= result.upper
        assert result.verdict == ("within" if expected <= max_edits else "over")
        assert result.distance == (expected if result.lower == result.upper else None)


@examples(300)
@given(related_pairs(20_000), st.floats(0, 2))
def test_the_linear_time_bounds_hold_without_a_search(pair, scale):
    expected = reference(*pair)
    lower, upper = native.bounds(*pair, int(expected * scale), False, native.METHODS["bounds"])
    assert lower <= expected <= upper


def test_bounds_alone_prove_the_distance_of_scattered_edits():
    a = text(MEGABYTE)
    b = bytearray(a)
    for place in range(500, MEGABYTE, 1000):
        b[place] ^= 1
    b += b"!"
    lower, upper = native.bounds(b"?" + a, b"." + b, MEGABYTE, False, native.METHODS["bounds"])
    assert 1000 <= lower <= upper == 1002


@pytest.fixture(scope="module")
def hard_pairs():
    """Pairs far too large and different for any search, with the verdict that they should get."""
    noise, rows = text(4 * MEGABYTE), table(50_000)
    dump, zeros = b"".join(rows), bytes(4 * MEGABYTE)
    pages = [noise[start : start + 4096] for start in range(0, len(noise), 4096)]
    pages[100:140], pages[800:840] = pages[800:840], pages[100:140]
    shuffled = Random(0).sample(rows, len(rows))
    return {
        "many small edits": (noise, mutate(noise, 100_000), "within"),
        "block edits": (noise, mutate(noise, 40, longest=8000), "within"),
        "rows moved to the end": (
            dump,
            b"".join(rows[:9000] + rows[10_500:] + rows[9000:10_500]),
            "within",
        ),
        "scattered rows deleted": (
            dump,
            b"".join(row for k, row in enumerate(rows) if k % 25) + b"--",
            "within",
        ),
        "pages swapped": (noise, b"".join(pages), "within"),
        "zeros": (mutate(zeros, 20_000, seed=1), mutate(zeros, 20_000, seed=2), "within"),
        "unrelated bytes": (noise, text(4 * MEGABYTE, seed=1), "over"),
        "unrelated kinds of text": (dump, text(len(dump), b"etaoin shrdlu\n"), "over"),
        "very unequal": (noise, dump[:1000], "over"),
        "shuffled rows": (dump, b"".join(shuffled), "undecided"),
    }


def test_bounds_settle_what_no_search_could(hard_pairs):
    verdicts = {name: compare(a, b).verdict for name, (a, b, _) in hard_pairs.items()}
    assert verdicts == {name: verdict for name, (_, _, verdict) in hard_pairs.items()}


def test_the_upper_bound_of_scattered_edits_is_tight(hard_pairs):
    a, b, _ = hard_pairs["many small edits"]
    assert 95_000 < compare(a, b).upper <= 100_000


def test_equal_input_gives_equal_output(hard_pairs):
    pairs = {name: (a, b) for name, (a, b, _) in hard_pairs.items()} | LARGE_PAIRS
    for (name, (a, b)), share in product(pairs.items(), (10, 100)):
        results = {
            native.bounds(a, b, len(b) // share, True, threads=threads, isa=isa % len(ISAS))
            for isa, threads in enumerate((1, 2, 5))
        }
        assert len(results) == 1, name


def test_easy_pairs_come_with_their_distance():
    rows = table(50_000)
    changed = [
        row.replace(b"shipped", b"skipped") if k % 5000 == 7 else row for k, row in enumerate(rows)
    ]
    assert compare(b"".join(rows), b"".join(changed)).distance == 10
    assert compare(b"kitten", b"sitting").distance == 3


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_exact_finds_the_distance_above_the_threshold(algorithm):
    a = text(2000)
    b = mutate(a, 60)
    result = measure(a, b, 5, exact=algorithm == "auto", algorithm=algorithm)
    assert (result.verdict, result.distance, result.max_edits) == ("over", reference(a, b), 5)
    assert compare(a, b, threshold=5, exact=True) == result


def test_a_share_is_of_the_target_rounded_down():
    assert compare(b"x" * 1000, b"x" * 199).max_edits == 19
    assert compare(b"x", b"", threshold="50%").verdict == "over"


def test_counting_bytes_settles_large_pairs():
    a = text(40 * MEGABYTE)
    overwritten = bytearray(a)
    overwritten[::20] = a[::20].translate(bytes([*range(1, 256), 0]))
    assert compare(a, overwritten).upper == 2 * MEGABYTE
    assert (
        compare(a, a.replace(b"\0", b"\1").replace(b"\2", b"\1"), threshold=1000).verdict == "over"
    )
    assert compare(a, bytes(len(a))).lower == len(a) - a.count(0)
