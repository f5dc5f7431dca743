"""Thresholds and sizes as people type them."""

import re
from functools import lru_cache
from operator import index
from typing import NamedTuple

from gitdelta._system.errors import InvalidArgumentError

DEFAULT_THRESHOLD = "10%"

# Counts travel as signed 64-bit integers, and no input is that long.
_LARGEST = 2**63 - 1
_UNITS = {"k": 2**10, "m": 2**20, "g": 2**30}
_QUANTITY = re.compile(
    r"(?P<whole>[0-9]{1,30}(?:_[0-9]{1,30}){0,9})?(?:\.(?P<fraction>[0-9]{1,30}))?"
    r"\s*(?:(?P<percent>%)|(?P<unit>[kmg])(?:i?b)?|b)?",
    re.IGNORECASE,
)


class Threshold(NamedTuple):
    """A count of edits, or a share of the new version's size, as an exact fraction."""

    numerator: int
    denominator: int
    is_share: bool

    def max_edits(self, new_size: int) -> int:
        scale = new_size if self.is_share else 1
        return min(self.numerator * scale // self.denominator, _LARGEST)


def parse_threshold(value: str | int, source: str = "threshold") -> Threshold:
    """`source` says where the value came from, for errors."""
    if isinstance(value, str):
        return _parse(value, source, True)
    if isinstance(value, bool | float):
        raise InvalidArgumentError(
            f"{source}: {value!r} is ambiguous; pass a whole count of edits or a share like '10%'"
        )
    return _parse(str(index(value)), source, True)


def parse_size(text: str, source: str) -> int:
    """A number of bytes, with git's suffixes."""
    return _parse(text, source, False).max_edits(0)


def unquoted(text: str) -> str:
    bare = text.strip()
    is_quoted = len(bare) >= 2 and bare[0] + bare[-1] in (
        '""',
        "''",
        "\u201c\u201d",
        "\u2018\u2019",
    )
    return bare[1:-1].strip() if is_quoted else bare


@lru_cache(maxsize=256)
def _parse(text: str, source: str, allow_share: bool) -> Threshold:
    bare = unquoted(text)
    forms = "a count of edits (500, 64k) or a share (10%)" if allow_share else "a size (500, 16k)"

    def refuse(problem: str) -> InvalidArgumentError:
        return InvalidArgumentError(f"{source}: {text!r} {problem}; use {forms}")

    if re.match(r"[0-9]+,[0-9]", bare):
        raise refuse("is ambiguous, as a comma may mark decimals (1.5) or thousands (1500)")
    if re.match(r"-\.?[0-9]", bare):
        raise refuse("is negative")
    match = _QUANTITY.fullmatch(bare)
    if not match or not (match["whole"] or match["fraction"]):
        raise refuse("is not valid")
    fraction = match["fraction"] or ""
    numerator = int((match["whole"] or "") + fraction)
    denominator = 10 ** len(fraction)
    if match["percent"]:
        if not allow_share:
            raise refuse("is a share")
        return Threshold(numerator, denominator * 100, True)
    if match["unit"]:
        return Threshold(numerator * _UNITS[match["unit"].lower()], denominator, False)
    if fraction:
        raise refuse("is ambiguous, as it has decimals but no unit")
    return Threshold(numerator, 1, False)
