"""Arguments, errors and limits."""

import inspect
import mmap
import pickle
import pydoc
import re
import shutil
import subprocess
import sys
from functools import partial
from itertools import product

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
    assert inspect.signature(distance, follow_wrapped=False).parameters.keys() == (
        inspect.signature(distance).parameters.keys()
    )
    assert "max_edits: int | None = None" in pydoc.render_doc(distance)
    assert "Levenshtein" in distance.__doc__
    assert pickle.loads(pickle.dumps(distance)) is distance
    with pytest.raises(TypeError, match="score_cutoff"):
        distance(b"a", b"b", score_cutoff=1)


def outcome(function, *arguments, **options):
    try:
        return function(*arguments, **options)
    except (TypeError, InvalidArgumentError) as error:
        return type(error), str(error)


def test_the_shortcut_answers_as_the_python_function_does():
    class Subclass(bytes):
        pass

    numbers = [None, -1, 0, 1, 2, 3, True, 2.0, np.int8(3), 1025, 2**63 - 1, 2**63, -(2**70), "3"]
    sides = [b"", b"kitten", bytearray(b"kitten"), bytearray(5000), Subclass(b"kit"), "kitten"]
    for a, max_edits, threads in product(sides, numbers, numbers):
        call = partial(outcome, b=b"sitting", a=a, max_edits=max_edits, threads=threads)
        assert call(distance) == call(distance.__wrapped__)


def test_a_type_checker_sees_the_signature_without_the_extension_s_stubs(tmp_path):
    """A wheel has no stubs for the extension."""
    package = tmp_path / "gitdelta"
    (package / "_edits").mkdir(parents=True)
    shutil.copy(inspect.getfile(compare), package / "_edits")
    code = "from gitdelta._edits.distance import distance; reveal_type(distance(b'', b''))"
    command = [sys.executable, "-m", "mypy", "--no-site-packages", "--follow-imports=silent"]
    checked = subprocess.run([*command, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert re.search(r'Revealed type is "(builtins.)?int \| None"', checked.stdout), checked.stdout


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


def test_auto_does_without_its_bounds_where_only_the_search_fits():
    a = text(10**5)
    b = mutate(a, 3000)
    assert distance(a, b, memory_limit=64_000, threads=2) == reference(a, b)


def test_importing_loads_no_large_library():
    code = "import sys, gitdelta._edits.distance\n"
    code += "print({'numpy', 'grpc', 'pygit2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
