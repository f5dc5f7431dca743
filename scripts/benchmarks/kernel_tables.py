"""Seeded tables of orders as CSV, JSON lines and SQL, and edits to whole rows of them."""

from functools import cache, lru_cache
from random import Random

import numpy as np

FORMATS = {
    "CSV": b"%d,%s,%s,%s,2024-%02d-%02d,%d.%02d,%s\n",
    "JSON lines": b'{"id":%d,"first":"%s","last":"%s","city":"%s","date":"2024-%02d-%02d",'
    b'"total":%d.%02d,"status":"%s"}\n',
    "SQL": b"INSERT INTO orders VALUES (%d,'%s','%s','%s','2024-%02d-%02d',%d.%02d,'%s');\n",
}
CHANGES = ("rewritten", "added", "removed", "of each kind")
"""The last is a third of each of the others."""

_STATUSES = [b"open", b"paid", b"shipped", b"returned"]


@cache
def _words(count: int) -> list[bytes]:
    random = Random(count)
    syllables = [bytes([first, second]) for first in b"bdfghklmnprstvz" for second in b"aeiou"]
    return [
        b"".join(random.choices(syllables, k=random.randint(2, 5))).title() for _ in range(count)
    ]


def _rows(form: str, keys: list[int], seed: int) -> list[bytes]:
    random = np.random.default_rng(seed)

    def numbers(low: int, high: int) -> list[int]:
        drawn: list[int] = random.integers(low, high, len(keys)).tolist()
        return drawn

    def words(choices: list[bytes]) -> list[bytes]:
        return [choices[place] for place in numbers(0, len(choices))]

    names = words(_words(500)), words(_words(5000)), words(_words(200))
    date, total = (numbers(1, 13), numbers(1, 29)), (numbers(0, 5000), numbers(0, 100))
    records = zip(keys, *names, *date, *total, words(_STATUSES), strict=True)
    return [FORMATS[form] % record for record in records]


@lru_cache(maxsize=3)
def _table(form: str, size: int) -> list[bytes]:
    """Its keys are even, which leaves room for added rows."""
    width = len(b"".join(_rows(form, [size // 40] * 1000, 0))) / 1000
    return _rows(form, list(range(0, 2 * int(size / width), 2)), 0)


def table_pair(form: str, size: int, change: str, count: int) -> tuple[bytes, bytes]:
    """About `size` bytes, and the same with `count` rows changed, at uniform places."""
    old = _table(form, size)
    places = Random(count).sample(range(len(old)), count)
    kinds = [CHANGES[k % 3] if change == CHANGES[3] else change for k in range(count)]
    keys = [2 * place + (kind == "added") for place, kind in zip(places, kinds, strict=True)]
    new = old.copy()
    for place, kind, row in zip(places, kinds, _rows(form, keys, 1), strict=True):
        new[place] = {"rewritten": row, "added": old[place] + row, "removed": b""}[kind]
    return b"".join(old), b"".join(new)
