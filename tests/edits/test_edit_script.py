from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from _gitdelta import distance as native
from gitdelta._edits.distance import Edit, edit_script
from tests.edits.support import ISAS, LARGE_PAIRS, examples, reference, related_pairs, text


def ends(edit):
    return (
        edit.a_start + (0 if edit.kind == "insert" else edit.length),
        edit.b_start + (0 if edit.kind == "delete" else edit.length),
    )


def check(a, b, script):
    rebuilt, position = bytearray(), 0
    for edit in script:
        assert edit.length > 0
        assert edit.a_start >= position
        rebuilt += a[position : edit.a_start]
        assert len(rebuilt) == edit.b_start
        position, b_end = ends(edit)
        rebuilt += b[edit.b_start : b_end]
    assert rebuilt + a[position:] == b
    assert sum(edit.length for edit in script) == reference(a, b)
    for first, second in pairwise(script):
        assert (first.kind, *ends(first)) != second[:3], "two runs that are one"


@examples(400)
@given(st.tuples(st.binary(max_size=40), st.binary(max_size=40)) | related_pairs(6000))
def test_a_script_is_shortest_and_rebuilds_b(pair):
    check(*pair, edit_script(*pair))


@pytest.mark.parametrize("name", LARGE_PAIRS)
def test_large_pairs_get_the_same_script_everywhere(name):
    a, b = LARGE_PAIRS[name]
    script = edit_script(a, b)
    check(a, b, script)
    for isa in range(len(ISAS)):
        assert native.script(a, b, Edit, ("replace", "delete", "insert"), 1 + isa, isa) == script


def test_the_fields_of_an_edit():
    assert edit_script(b"kitten", b"sitting") == [
        Edit("replace", a_start=0, b_start=0, length=1),
        Edit("replace", a_start=4, b_start=4, length=1),
        Edit("insert", a_start=6, b_start=6, length=1),
    ]
    assert edit_script(b"abc", b"") == [Edit("delete", 0, 0, 3)]
    assert edit_script(b"same", b"same") == []


def test_a_block_is_one_run():
    a = text(100_000, b"abcdefgh")
    assert edit_script(a, a[:500] + b"X" * 9000 + a[500:]) == [Edit("insert", 500, 500, 9000)]
