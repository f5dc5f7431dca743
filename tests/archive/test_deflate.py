import hashlib
import random
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from _gitdelta.deflate import Deflater
from gitdelta import make_delta
from tests.support import noise, rows


def deflated(content, compresses=True, step=1 << 20):
    deflater = Deflater(compresses=compresses)
    steps = range(0, len(content), step)
    return b"".join(deflater.compress(content[at : at + step]) for at in steps) + deflater.flush()


def skewed():
    """Fibonacci counts, whose Huffman code would be longer than deflate allows."""
    counts = [1, 1]
    while len(counts) < 22:
        counts.append(counts[-1] + counts[-2])
    letters = [letter for letter, count in enumerate(counts) for _ in range(count)]
    random.Random(0).shuffle(letters)
    return bytes(letters)


CONTENTS = {
    "empty": b"",
    "zeros": bytes(200_000),
    "noise": noise(100_000),
    "rows": rows(5000),
    "skewed": skewed(),
    "at the window's edge": b"".join(noise(size) * 2 for size in range(32766, 32770)),
    "every length": b"".join(noise(size, size) * 2 for size in range(1, 300)),
}


@pytest.mark.parametrize("compresses", [True, False])
@pytest.mark.parametrize("name", CONTENTS)
def test_zlib_reads_the_same_stream_whatever_the_pieces(name, compresses):
    stream = deflated(CONTENTS[name], compresses)
    assert zlib.decompress(stream, -15) == CONTENTS[name]
    for step in (997, 65535, 65536):
        assert deflated(CONTENTS[name], compresses, step) == stream


@given(st.lists(st.tuples(st.binary(min_size=1, max_size=9), st.integers(1, 2000)), max_size=12))
def test_runs_come_back(runs):
    content = b"".join(part * count for part, count in runs)
    assert zlib.decompress(deflated(content), -15) == content


@pytest.mark.parametrize(
    ("compresses", "digest"), [(True, "7f184f103c610393"), (False, "243f3e34378a4881")]
)
def test_the_output_of_version_1_never_changes(compresses, digest):
    streams = (deflated(content, compresses) for content in CONTENTS.values())
    assert hashlib.sha256(b"".join(streams)).hexdigest()[:16] == digest


@pytest.mark.parametrize(("compresses", "most"), [(True, 20_000), (False, 100)])
def test_streams_agree_again_after_an_insertion(compresses, most):
    old = rows(30_000)
    new = old[:1000] + b"an inserted line\n" + old[1000:]
    assert len(make_delta(deflated(old, compresses), deflated(new, compresses))) < most


def test_resyncing_is_nearly_as_small_as_zlib():
    assert len(deflated(content := rows(30_000))) < 1.08 * len(zlib.compress(content))
