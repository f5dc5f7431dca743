"""Changed rows and moved blocks, at sizes where a search of the whole pair is out of reach."""

from random import Random

import pytest

from gitdelta._edits.distance import compare, distance, edit_script
from tests.edits.support import table, text


def with_foreign_bytes(rows, count):
    """Overwrites 20 bytes of `count` rows with a byte that no row has, so each costs an edit."""
    changed = list(rows)
    for place in Random(0).sample(range(len(rows)), count):
        changed[place] = rows[place][:30] + b"\0" * 20 + rows[place][50:]
    return b"".join(rows), b"".join(changed)


@pytest.fixture(scope="module")
def dump():
    return with_foreign_bytes(table(100_000), 2000)


def test_the_limit_holds_on_either_side_of_the_distance(dump):
    assert distance(*dump) == distance(*dump, max_edits=40_000) == 40_000
    assert distance(*dump, max_edits=39_999) is None
    assert sum(edit.length for edit in edit_script(*dump)) == 40_000


def test_compare_proves_that_a_moved_block_is_over():
    """Both sides have the same bytes and grams, and a search would pass the budget."""
    a = text(4_000_000)
    b = a[:1_000_000] + a[1_020_000:3_000_000] + a[1_000_000:1_020_000] + a[3_000_000:]
    assert compare(a, b, threshold=39_999).verdict == "over"
    assert distance(a, b) == 40_000


def test_records_that_are_mostly_alike_do_not_mislead_the_alignment():
    random, filler = Random(0), b"".join(b',"option_%d":false' % k for k in range(16))
    rows = [b'{"id":%d,"v":%d%s}\n' % (k, random.getrandbits(30), filler) for k in range(10_000)]
    assert compare(*with_foreign_bytes(rows, 500), threshold=10_500).verdict == "within"
