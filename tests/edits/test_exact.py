"""Every algorithm, instruction set and thread count gives the true distance."""

import ctypes
import mmap
from functools import cache
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gitdelta._edits.distance import compare, distance, edit_script
from tests.edits.support import (
    ALL_BYTES,
    EXACT,
    ISAS,
    LARGE_PAIRS,
    SCALABLE,
    examples,
    mutate,
    naive,
    reference,
    related_pairs,
    solve,
    text,
)

WIDTHS = [4, 8, 16, 32, 64, 128, 256, 512, 1024]


def check_around(expected, a, b, method, **options):
    assert solve(a, b, method, **options) == expected
    assert solve(a, b, method, expected + 1, **options) == expected
    assert solve(a, b, method, expected, **options) == expected
    if expected:
        assert solve(a, b, method, expected - 1, **options) is None


@cache
def large_distance(name):
    return reference(*LARGE_PAIRS[name])


@pytest.mark.parametrize("method", EXACT)
def test_every_short_binary_pair(method):
    words = [bytes(word) for length in range(6) for word in product(b"\0\xff", repeat=length)]
    for a, b in product(words, repeat=2):
        assert solve(a, b, method) == naive(a, b), (a, b)


@examples(150)
@given(st.tuples(st.binary(max_size=60), st.binary(max_size=60)) | related_pairs(150))
def test_short_pairs_agree_with_the_naive_table(pair):
    expected = naive(*pair)
    for method, isa in product(EXACT, ISAS):
        check_around(expected, *pair, method, isa=isa)


@examples(120)
@given(related_pairs(5000), st.sampled_from(ISAS), st.integers(1, 4))
def test_longer_pairs_agree_with_rapidfuzz(pair, isa, threads):
    expected = reference(*pair)
    for method in SCALABLE:
        check_around(expected, *pair, method, isa=isa, threads=threads)


@examples(40)
@given(related_pairs(900), st.integers(1, 4))
def test_divide_and_conquer_agrees_with_rapidfuzz(pair, threads):
    check_around(reference(*pair), *pair, "dac-sd", threads=threads)


@pytest.mark.parametrize("threads", [1, 2, 5, 64])
def test_divide_and_conquer_joins_many_slabs(threads):
    a = text(20_000, b"ACGT")
    b = mutate(a, 15, b"ACGT", longest=6)
    assert solve(a, b, "dac-sd", threads=threads) == reference(a, b)


@pytest.mark.parametrize("threads", [3, 7, 64])
@pytest.mark.parametrize("algorithm", ["bfs-hash", "bfs-block-hash", "bfs-sa"])
def test_parts_and_tiles_follow_any_count_of_threads(algorithm, threads):
    assert solve(*LARGE_PAIRS["dna"], algorithm, threads=threads) == large_distance("dna")
    assert solve(b"kitten", b"sitting", algorithm, threads=threads) == 3


@pytest.mark.parametrize("name", LARGE_PAIRS)
@pytest.mark.parametrize("isa", ISAS)
def test_auto_on_large_pairs(name, isa):
    for threads in (1, 3):
        check_around(large_distance(name), *LARGE_PAIRS[name], "auto", isa=isa, threads=threads)


@pytest.mark.parametrize("name", LARGE_PAIRS)
@pytest.mark.parametrize("method", [method for method in SCALABLE if method != "auto"])
def test_each_method_on_large_pairs(name, method):
    a, b = LARGE_PAIRS[name]
    expected = large_distance(name)
    assert solve(a, b, method, expected + 100, threads=2) == expected
    assert solve(b, a, method, expected - 1, threads=1) is None


@pytest.mark.parametrize("method", EXACT)
def test_an_empty_side_respects_the_limit(method):
    check_around(0, b"", b"", method)
    check_around(5, b"", b"hello", method)
    check_around(5, b"hello", b"", method)


@pytest.mark.parametrize("method", EXACT)
def test_no_byte_value_is_special(method):
    for byte in range(256):
        same, other = bytes([byte]), bytes([byte ^ 0x80])
        assert solve(other + same * 20, same * 23 + other, method) == 4
    assert solve(ALL_BYTES, ALL_BYTES[::-1], method) == 256
    assert solve(ALL_BYTES, ALL_BYTES[1:] + ALL_BYTES[:1], method) == 2


@pytest.mark.parametrize(("method", "isa"), list(product(EXACT, ISAS)))
def test_lengths_around_each_vector_and_block_width(method, isa):
    for width, offset in product(WIDTHS, (-1, 0, 1)):
        run = text(width + offset, b"abc", width)
        for a, b in [
            (b"<" + run + b">", b"[" + run + b"]"),
            (b"<" + run + b"|" + run, run + b"/" + run + b"]"),
            (run, mutate(run, 1 + min(width, 256) // 8, b"abc")),
        ]:
            assert solve(a, b, method, isa=isa) == reference(a, b), (width, offset)


@pytest.mark.parametrize("words", range(1, 8))
def test_short_pairs_at_each_count_of_words(words):
    for length, alphabet in product(range(64 * words - 1, 64 * words + 2), (b"ab", ALL_BYTES)):
        a = b"<" + text(length - 2, alphabet, length) + b">"
        others = [mutate(a[1:-1], edits, alphabet) for edits in (2, length // 8, length)]
        for b in (*others, text(length // 9, alphabet), text(length + 70, alphabet)):
            expected = reference(a, b) if words > 2 else naive(a, b)
            for isa in ISAS:
                check_around(expected, a, b, "auto", isa=isa)
                check_around(expected, b, a, "auto", isa=isa)


@pytest.mark.parametrize("length", [512, 2047, 2048, 2049, 65_535, 65_536, 65_537])
def test_short_pairs_around_the_most_edits_that_they_search_for(length):
    a = b"<" + text(length - 2, b"ACGT") + b">"
    for edits in (1, 30, 150, 317, 318, 319, 320):
        marked = bytearray(a[1:-1])
        for k in range(edits):
            marked[k * len(marked) // edits] = 0
        for b in (marked, marked.replace(b"\0", b""), mutate(a[1:-1], edits, b"ACGT")):
            expected = reference(a, b)
            for isa in ISAS:
                check_around(expected, a, b, "auto", isa=isa)


@pytest.mark.parametrize("isa", ISAS)
def test_a_match_may_end_at_any_byte_of_a_vector(isa):
    for length in [*range(600), *range(1015, 1035)]:
        run = text(length, seed=length)
        a, b = b"<" + run + b"|" + bytes(300), b"[" + run + b"/" + bytes(300)
        assert solve(a + b">", b + b"]", "wavefront", isa=isa) == 3
        assert solve(a[::-1] + b">", b[::-1] + b"]", isa=isa) == 3
        assert solve(a[:0:-1], b[:0:-1], isa=isa, max_edits=1) == 1
        assert solve(a[::-1][300:] + run, b[::-1][300:] + run, isa=isa) == 2


@pytest.mark.parametrize("block_size", [1, 2, 7, 8, 31, 32, 33, 63, 64, 65, 1000, 2**62])
def test_any_block_size(block_size):
    a = text(3000, b"ab")
    b = mutate(a, 25, b"ab")
    assert distance(a, b, algorithm="bfs-block-hash", block_size=block_size) == reference(a, b)


@pytest.mark.parametrize("algorithm", ["bfs-hash", "bfs-block-hash"])
def test_hashes_tell_thue_morse_strings_apart(algorithm):
    """These collide under every polynomial hash modulo 2^64."""
    a = bytes(k.bit_count() % 2 for k in range(2048))
    b = bytes(1 - bit for bit in a)
    for lead in (b"x" * 2048, b"x" * 2040):
        assert distance(lead + a, lead + b, algorithm=algorithm) == reference(a, b)


def test_hashes_carry_across_the_chunks_of_their_scan():
    a = text(1_200_000)
    b = a[:5] + a[6:700_001] + b"ab" + a[700_001:]
    for block_size in (1, 32, 100):
        assert solve(a, b, "bfs-block-hash", block_size=block_size, threads=2) == 3


def fenced(data, at_end):
    """A copy of `data` that touches an unreadable page."""
    page = mmap.PAGESIZE
    size = (len(data) // page + 1) * page
    memory = mmap.mmap(-1, size + 2 * page)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    for fence in (address, address + page + size):
        assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(fence), ctypes.c_size_t(page), 0) == 0
    start = page + (size - len(data) if at_end else 0)
    memory[start : start + len(data)] = data
    return memoryview(memory)[start : start + len(data)]


@pytest.mark.parametrize("at_end", [True, False])
def test_buffers_that_touch_an_unmapped_page(at_end):
    for length in [*range(12), 31, 63, 64, 65, 127, 300, 700, 4096]:
        plain = text(length, b"ab", length)
        for edited in (plain, b"<" + plain, plain + b">", b"<" + mutate(plain, 9, b"ab") + b">"):
            a, b, expected = fenced(plain, at_end), fenced(edited, at_end), reference(plain, edited)
            for method, isa in product(EXACT, ISAS):
                assert solve(a, b, method, isa=isa) == expected
            assert compare(a, b).lower <= expected
            assert sum(edit.length for edit in edit_script(b, a)) == expected
