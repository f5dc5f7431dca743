import pytest

from gitdelta import InvalidArgumentError
from gitdelta._edits.threshold import parse_size, parse_threshold


@pytest.mark.parametrize(
    ("text", "max_edits"),
    [
        *[(text, 65536) for text in ("64k", "64K", "64KB", "64 KiB", '"64k"', " 65_536\r\n")],
        *[(text, 100) for text in ("10%", "10 %", "10\u00a0%", "'10%'", "\u201c10%\u201d", 100)],
        ("0", 0),
        ("1m", 1 << 20),
        ("1.5k", 1536),
        (".5%", 5),
        ("0.09%", 0),
        # As floats, 1000 * 0.007 and 1000 * (2.9 / 100) fall just short.
        ("0.7%", 7),
        ("2.9%", 29),
        ("250%", 2500),
        ("9" * 30, 2**63 - 1),
    ],
)
def test_a_threshold_gives_the_obvious_result(text, max_edits):
    assert parse_threshold(text).max_edits(1000) == max_edits


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        *[(text, "ambiguous") for text in ("1,5%", "1,000", "0.1", 0.1, True)],
        *[(text, "negative") for text in ("-1", "-5%", -1)],
        *[(text, "not valid") for text in ("", "%", "k", "ten", "1e3", "10%%", "1k%", "9" * 5000)],
    ],
)
def test_a_bad_threshold_names_the_problem_and_its_source(text, problem):
    with pytest.raises(InvalidArgumentError, match=f"^my setting: .* is {problem}"):
        parse_threshold(text, "my setting")


def test_a_size_is_never_a_share():
    assert parse_size("5m", "size") == 5 << 20
    with pytest.raises(InvalidArgumentError, match="is a share"):
        parse_size("5%", "size")
