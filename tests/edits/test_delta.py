import random

import numpy as np
import pytest
from dulwich.pack import apply_delta as their_apply
from dulwich.pack import create_delta as their_make
from hypothesis import given
from hypothesis import strategies as st

from _gitdelta import delta as native
from gitdelta import CancelledError, CorruptError, LimitError, apply_delta, make_delta
from gitdelta._edits.delta import encode
from gitdelta._system.stop import Stop
from tests.support import edited, noise, rows


@st.composite
def versions(draw, count=2):
    """Each is made of pieces of the one before, and of new bytes."""
    rng = random.Random(draw(st.integers(0, 1 << 30)))
    alphabet = draw(st.sampled_from([b"\0", b"ab", b"ACGT", bytes(range(256))]))
    found = [
        bytes(rng.choices(alphabet, k=draw(st.sampled_from([0, 1, 7, 33, 300, 5000, 70_000]))))
    ]
    for _ in range(count - 1):
        pieces = []
        for _ in range(draw(st.integers(0, 12))):
            start, size = rng.randint(0, len(found[-1])), int(2 ** rng.uniform(0, 17))
            pieces += [
                found[-1][start : start + size],
                rng.randbytes(rng.choice([0, 1, 127, 128, 400])),
            ]
        found.append(b"".join(pieces))
    return found


@given(versions())
def test_a_delta_makes_its_target_here_and_in_dulwich(pair):
    base, target = pair
    delta = make_delta(base, target)
    assert apply_delta(base, delta) == target
    assert not target or b"".join(their_apply(base, delta)) == target


@given(st.binary(max_size=200), st.binary(max_size=200))
def test_another_encoders_delta_applies(base, target):
    assert apply_delta(base, b"".join(their_make(base, target))) == target


@given(versions(3))
def test_two_deltas_compose_into_one(three):
    first, second, third = three
    both = native.compose(make_delta(first, second), make_delta(second, third), 1 << 30)
    assert apply_delta(first, both) == third


@given(versions(), st.integers(-2, 2))
def test_the_limit_is_exact(pair, slack):
    delta = make_delta(*pair)
    assert encode(*pair, len(delta) + slack) == (delta if slack >= 0 else None)


def test_copies_past_16_mib_and_of_exactly_64_kib():
    base = noise(17 << 20)
    for target in (base, base[5 : 5 + 65536], base[1 << 24 :] + base[: 1 << 24]):
        delta = make_delta(base, target)
        assert len(delta) < 32
        assert apply_delta(base, delta) == target


def test_matches_shorter_than_gits_index_are_found_along_the_alignment():
    base = noise(1_200_000)
    target = bytearray(base)
    target[600_000:612_000:15] = bytes(800)
    assert len(make_delta(base, target)) < 800 * 8


def test_any_byte_buffer_is_taken_and_a_str_is_refused():
    base, target = rows(50), edited(rows(50), 1)
    delta = make_delta(np.frombuffer(base, np.uint8), memoryview(target))
    assert apply_delta(bytearray(base), delta) == target
    with pytest.raises(TypeError, match="encode"):
        make_delta("text", b"")


@pytest.mark.parametrize(
    ("delta", "problem"),
    [
        (b"", "cut short"),
        (b"\3\x85", "cut short"),
        (b"\3\2\2x", "cut short"),
        (b"\3\2\x91\0", "cut short"),
        (b"\3\1\0", "reserved instruction"),
        (b"\3\2\x91\2\2", "beyond the end"),
        (b"\3\2\1x", "size that its header claims"),
        (b"\3\1\2xy", "size that its header claims"),
        (b"\3" + b"\xff" * 8 + b"\x7f\1x", "size that its header claims"),
        (b"\3" + b"\xff" * 20, "size that its header claims"),
        (b"\4\1\1x", "base of 4 bytes, not 3"),
    ],
)
def test_a_damaged_delta_is_refused_with_its_cause(delta, problem):
    with pytest.raises(CorruptError, match=problem):
        apply_delta(b"abc", delta)


def test_a_sound_delta_that_makes_terabytes_is_refused_at_once():
    header = b"\x80\x80\x80\x04" + b"\x80" * 6 + b"\x02"
    with pytest.raises(LimitError, match="8,796,093,022,208 bytes"):
        apply_delta(bytes(1 << 23), header + b"\xc0\x80" * (1 << 20))


def test_a_stop_ends_the_encoding():
    stop = Stop()
    stop.set()
    with pytest.raises(CancelledError):
        encode(noise(2_000_000), noise(2_000_000, 1), None, stop)
