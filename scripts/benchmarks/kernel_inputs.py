"""The kernel benchmark's rows: seeded generators, and the pairs of real histories."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
import pygit2

Pair = tuple[bytes, bytes]

# pywfa takes ASCII and folds case, so this is the largest alphabet that every peer can read.
LARGE = bytes(byte for byte in range(1, 128) if not chr(byte).islower())
DNA = b"ACGT"
ALL_BYTES = bytes(range(256))

MOST_COMMITS = 10_000
QUICK_COMMITS = 300


class Row(NamedTuple):
    name: str
    pairs: Callable[[], list[Pair]]


def random_text(length: int, alphabet: bytes, seed: int = 0) -> bytes:
    codes = np.random.default_rng(seed).integers(0, len(alphabet), length, dtype=np.uint8)
    return codes.tobytes().translate(alphabet.ljust(256))


shared_text = lru_cache(maxsize=1)(random_text)


def mutate(text: bytes, edits: int, alphabet: bytes, seed: int = 0) -> bytes:
    """Applies insertions, deletions and substitutions, equally likely, at uniform places."""
    random = Random(f"{seed} {len(text)} {edits}")
    view = memoryview(text)
    parts: list[bytes | memoryview] = []
    start = 0
    for place in sorted(random.sample(range(len(text)), edits)):
        kind = random.choice(("insert", "delete", "replace"))
        parts.append(view[start:place])
        if kind != "delete":
            parts.append(bytes([random.choice(alphabet.replace(view[place : place + 1], b""))]))
        start = place + (kind != "insert")
    return b"".join([*parts, view[start:]])


def random_pair(length: int, edits: int, alphabet: bytes) -> Pair:
    text = shared_text(length, alphabet)
    return text, mutate(text, edits, alphabet)


def table_rows(count: int, seed: int = 0) -> list[bytes]:
    random = Random(seed)
    cities = [b"LISBON", b"OSLO", b"QUITO", b"NAIROBI", b"HANOI", b"PERTH"]
    return [
        b"INSERT INTO ORDERS VALUES (%d, 'CUSTOMER %05d', '%s', %d.%02d, 'SHIPPED');\n"
        % (
            key,
            random.randrange(10**5),
            random.choice(cities),
            *divmod(random.randrange(10**5), 100),
        )
        for key in range(count)
    ]


def power(value: int) -> str:
    return f"1e{len(str(value)) - 1}"


def _single(name: str, make: Callable[[], Pair]) -> Row:
    return Row(name, lambda: [make()])


def grid_rows(alphabet: bytes, quick: bool) -> Iterator[Row]:
    for length in (10**6, 10**7) if quick else (10**6, 10**7, 10**8, 10**9):
        for edits in (10, 10**4) if quick else (1, 10, 100, 10**3, 10**4, 10**5):
            name = f"n={power(length)} k={power(edits)}, {len(alphabet)} letters"
            yield _single(name, partial(random_pair, length, edits, alphabet))


def _block_pair(kind: str, length: int, size: int) -> Pair:
    text, middle = shared_text(length, LARGE), length // 2
    before, block, after = text[:middle], text[middle : middle + size], text[middle + size :]
    changed = {
        "insert": (before, random_text(size, LARGE, 1), block, after),
        "delete": (before, after),
        "move": (before, after[: length // 4], block, after[length // 4 :]),
    }[kind]
    return text, mutate(b"".join(changed), 20, LARGE)


def block_rows(quick: bool) -> Iterator[Row]:
    cases = [(kind, 10**6, 10**4) for kind in ("insert", "delete", "move")]
    if not quick:
        cases += [("insert", 5 * 10**7, 5 * 10**6), ("delete", 5 * 10**7, 5 * 10**6)]
        cases += [("move", 10**7, 5 * 10**4)]
    for kind, length, size in cases:
        name = f"{kind} {size // 1000} KB in {length // 10**6} MB, 20 edits"
        yield _single(name, partial(_block_pair, kind, length, size))


def _edited_twice(unit: bytes, length: int, edits: int) -> Pair:
    text = (unit * (length // len(unit) + 1))[:length]
    letters = LARGE[1:]  # which leaves pywfa a name for the zero byte
    return mutate(text, edits // 2, letters, 1), mutate(text, edits // 2, letters, 2)


def _changed_rows(count: int, changes: int) -> Pair:
    old, other = table_rows(count), table_rows(count, 1)
    new = old.copy()
    for key in Random(0).sample(range(count), changes):
        new[key] = other[key]
    return b"".join(old), b"".join(new)


def repeat_rows(quick: bool) -> Iterator[Row]:
    length = 10**6 if quick else 10**7
    units = {"zero runs": b"\0", "period 7": b"ABCDEFG", "period 1000": random_text(1000, LARGE)}
    for name, unit in units.items():
        for edits in (100,) if quick else (100, 10**4):
            label = f"{name}, n={power(length)} k={power(edits)}"
            yield _single(label, partial(_edited_twice, unit, length, edits))
    for changes in (10,) if quick else (10, 1000):
        label = f"{changes} of {length // 40:,} similar lines changed"
        yield _single(label, partial(_changed_rows, length // 40, changes))


def _small_pairs(length: int, edits: int) -> list[Pair]:
    text = random_text(1000 * length, LARGE)
    pieces = [text[start:end] for start, end in pairwise(range(0, len(text) + 1, length))]
    return [(piece, mutate(piece, edits, LARGE, seed)) for seed, piece in enumerate(pieces)]


def small_rows() -> Iterator[Row]:
    for length, edits in ((100, 5), (100, 50), (1024, 1), (1024, 10), (1024, 300), (10240, 100)):
        yield Row(f"1,000 pairs, n={length} k={edits}", partial(_small_pairs, length, edits))


def _read_pair(first: Path, second: Path) -> Pair:
    return first.read_bytes(), second.read_bytes()


def dna_rows(data: Path, quick: bool) -> Iterator[Row]:
    for identity in (99,) if quick else (99, 97, 90):
        files = data / "dna/chromosome.fasta", data / f"dna/mutated_{identity}.fasta"
        yield _single(f"chromosome, mutated_{identity}", partial(_read_pair, *files))


def history_pairs(source: Path, commits: int) -> list[Pair]:
    """The old and new version of each file modified in the last `commits` of a bundle or repo."""
    if source.is_file():
        with tempfile.TemporaryDirectory() as clone:
            subprocess.run(["git", "clone", "-q", "--bare", source.resolve(), clone], check=True)
            return history_pairs(Path(clone), commits)
    options = ["--raw", "--no-abbrev", "--no-renames", "--format=", f"--max-count={commits}"]
    log = subprocess.run(["git", "-C", source, "log", *options], check=True, capture_output=True)
    objects = pygit2.Repository(str(source)).odb

    @cache
    def read(oid: bytes) -> bytes:
        return objects.read(oid.decode())[1]

    changes = (line.split()[:5] for line in log.stdout.splitlines() if line.startswith(b":100"))
    return [
        (read(old), read(new))
        for _, _, old, new, status in changes
        if status == b"M" and old.decode() in objects and new.decode() in objects
    ]


def history_rows(sources: list[Path], quick: bool) -> Iterator[Row]:
    for source in sources:
        path = source.resolve()
        name = path.parent.name if path.name in ("repo", ".git") else path.stem
        commits = QUICK_COMMITS if quick else MOST_COMMITS
        yield Row(f"history of {name}", partial(history_pairs, source, commits))
