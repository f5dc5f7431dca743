"""Arguments, errors and limits."""

import inspect
import mmap
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

from gitdelta._edits.distance import ALGORITHMS, compare, distance, edit_script, measure
from gitdelta._system.errors import InvalidArgumentError, LimitError
from tests.edits.support import mutate, reference, text

PAPER = [algorithm for algorithm in ALGORITHMS if algorithm != "auto"]


def test_the_algorithms_have_their_documented_names():
    assert ALGORITHMS == ("auto", "bfs-hash", "bfs-block-hash", "bfs-sa", "dac-sd")


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_max_edits_is_inclusive(algorithm):
    answers = [
        distance(b"kitten", b"sitting", max_edits=k, algorithm=algorithm) for k in (0, 2, 3, 10**30)
    ]
    assert answers == [None, None, 3, 3]


def test_any_byte_buffer_serves():
    mapped = mmap.mmap(-1, 6)
    mapped.write(b"kitten")
    array = np.frombuffer(b"kitten", dtype=np.uint8)
    for a in (
        bytearray(b"kitten"),
        memoryview(b"a kitten")[2:],
        array,
        array.reshape(2, 3),
        mapped,
    ):
        assert distance(a, b"sitting") == distance(b"sitting", a) == 3
        assert compare(b"sitting", a, threshold="50%").max_edits == 3
        assert len(edit_script(a, b"sitting")) == 3
    mapped.close()  # which fails if a buffer is still held
    assert distance(np.empty(0, dtype=np.uint8), b"ab", max_edits=np.int64(2)) == 2


@pytest.mark.parametrize("function", [distance, compare, edit_script])
@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("text", "encode"),
        (None, "NoneType"),
        (np.zeros(4), "8 bytes"),
        (memoryview(b"abcd")[::2], "contiguous"),
    ],
)
def test_what_is_not_a_byte_buffer_is_refused(function, value, cause):
    with pytest.raises(TypeError, match=cause):
        function(value, b"x")
    with pytest.raises(TypeError, match=cause):
        function(b"x", value)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("max_edits", -1),
        ("max_edits", 1.5),
        ("max_edits", True),
        ("max_edits", "10%"),
        ("algorithm", "myers"),
        ("algorithm", "band"),
        ("algorithm", None),
        ("threads", 0),
        ("threads", 2.0),
        ("block_size", 0),
        ("block_size", 32.0),
        ("memory_limit", 0),
    ],
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises(InvalidArgumentError, match=re.escape(f"{option}: {value!r}")):
        distance(b"a", b"b", **{option: value})


def test_an_absurd_thread_count_is_capped():
    a = text(500_000)
    b = mutate(a, 2000)
    assert distance(a, b, threads=10**12) == distance(a, b, threads=1)


def test_distance_is_an_ordinary_function():
    assert distance(b=b"ab", a=b"b") == 1
    assert "max_edits" in inspect.signature(distance).parameters
    assert "Levenshtein" in distance.__doc__
    assert pickle.loads(pickle.dumps(distance)) is distance
    with pytest.raises(TypeError, match="score_cutoff"):
        distance(b"a", b"b", score_cutoff=1)


@pytest.mark.parametrize("algorithm", PAPER)
def test_a_refusal_gives_an_estimate_that_is_enough(algorithm):
    a = text(30_000, b"ab")
    b = a[:10_000] + b"c" * 40 + a[10_000:]
    with pytest.raises(LimitError, match=rf"{algorithm} would need .* limit is 10,000") as refusal:
        distance(a, b, algorithm=algorithm, memory_limit=10_000, threads=2)
    needed = int(re.search(r"([\d,]+) bytes", str(refusal.value))[1].replace(",", ""))
    frontiers = 4096
    assert distance(a, b, algorithm=algorithm, memory_limit=needed + frontiers, threads=2) == 40


def test_divide_and_conquer_refuses_unlike_inputs_at_once():
    with pytest.raises(LimitError, match="dac-sd"):
        distance(bytes(10**7), b"x" * 10**7, algorithm="dac-sd")


def test_auto_keeps_to_a_memory_limit():
    a = text(10**6)
    b = mutate(a, 3000)
    assert distance(a, b, memory_limit=len(a) // 2, threads=2) == reference(a, b)
    with pytest.raises(LimitError, match="auto would need"):
        measure(a, b, 10**5, memory_limit=100)


def test_importing_loads_no_large_library():
    code = "import sys, gitdelta._edits.distance\n"
    code += "print({'numpy', 'grpc', 'pygit2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
