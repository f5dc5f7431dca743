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

from benchmarks.kernel_tables import CHANGES, table_pair

Pair = tuple[bytes, bytes]

ALL_BYTES = bytes(range(256))
WFA2_PADDING = b"?!"
# The largest alphabet that every peer can read.
LARGE = ALL_BYTES.translate(None, WFA2_PADDING)
DNA = b"ACGT"
MB = 10**6
CHROMOSOME = "chromosome.fasta"

MOST_COMMITS = 10_000
QUICK_COMMITS = 300


class Row(NamedTuple):
    name: str
    pairs: Callable[[], list[Pair]]
    family: str = ""
    """Among rows of one family, one that is longer and further apart is harder for every peer."""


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


def power(value: int) -> str:
    return f"1e{len(str(value)) - 1}"


def _single(name: str, make: Callable[[], Pair], family: str = "") -> Row:
    return Row(name, lambda: [make()], family)


def grid_name(length: int, edits: int, alphabet: bytes) -> str:
    return f"n={power(length)} k={power(edits)}, {len(alphabet)} letters"


def grid_rows(alphabet: bytes, quick: bool) -> Iterator[Row]:
    for length in (10**6, 10**7) if quick else (10**6, 10**7, 10**8, 10**9):
        for edits in (10, 10**4) if quick else (1, 10, 100, 10**3, 10**4, 10**5):
            make = partial(random_pair, length, edits, alphabet)
            yield _single(grid_name(length, edits, alphabet), make, f"{len(alphabet)} letters")


def table_name(form: str, size: int, change: str, count: int) -> str:
    what = "changed in all three ways" if change == CHANGES[3] else change
    return f"{size // MB} MB of {form}, {count:,} rows {what}"


def table_rows(quick: bool) -> Iterator[Row]:
    for count in (1000,) if quick else (1000, 10_000):
        for change in CHANGES[:1] if quick else CHANGES:
            for form in ("CSV",) if quick else ("CSV", "SQL", "JSON lines"):
                case = form, 20 * MB, change, count
                yield _single(table_name(*case), partial(table_pair, *case), change)


def _block_pair(kind: str, length: int, size: int, edits: int) -> Pair:
    text, middle = shared_text(length, LARGE), length // 2
    before, block, after = text[:middle], text[middle : middle + size], text[middle + size :]
    changed = {
        "insert": (before, random_text(size, LARGE, 1), block, after),
        "delete": (before, after),
        "move": (before, after[: length // 4], block, after[length // 4 :]),
    }[kind]
    return text, mutate(b"".join(changed), edits, LARGE)


def block_rows(quick: bool) -> Iterator[Row]:
    cases = [(kind, MB, 10**4, 20) for kind in ("insert", "delete", "move")]
    if not quick:
        cases += [("insert", 10 * MB, 30_000, 1000), ("move", 10 * MB, 10**4, 1000)]
        cases += [("move", 10 * MB, 30_000, 20), ("insert", 20 * MB, MB, 1000)]
        cases += [("insert", 50 * MB, 5 * MB, 20)]
    for kind, length, size, edits in cases:
        name = f"{kind} {size // 1000:,} kB in {length // MB} MB, {edits:,} edits"
        yield _single(name, partial(_block_pair, kind, length, size, edits), kind)


def _edited_twice(unit: bytes, length: int, edits: int) -> Pair:
    text = (unit * (length // len(unit) + 1))[:length]
    return mutate(text, edits // 2, LARGE, 1), mutate(text, edits // 2, LARGE, 2)


def _runs_pair(length: int, run: int, edits: int, *, sparse: bool) -> Pair:
    """Runs of two letters, `run` bytes on average. If `sparse`, the second's are one byte."""
    ends = np.random.default_rng(run).random(length) < 1 / run
    codes = ends if sparse else np.cumsum(ends) & 1
    text = (codes + ord("a")).astype(np.uint8).tobytes()
    return text, mutate(text, edits, b"ab")


def _noisy_pair(period: int, length: int, spacing: int, edits: int) -> Pair:
    unit = random_text(period, DNA, period)
    text = mutate((unit * (length // period + 1))[:length], length // spacing, DNA, 1)
    return text, mutate(text, edits, DNA)


def repeat_rows(quick: bool) -> Iterator[Row]:
    length = MB if quick else 10 * MB
    units = {"zeros": b"\0", "period 7": b"ABCDEFG", "period 1000": random_text(1000, LARGE)}
    for name, unit in units.items():
        for edits in (100,) if quick else (100, 5000):
            label = f"{length // MB} MB, {name}, {edits:,} edits"
            yield _single(label, partial(_edited_twice, unit, length, edits), name)
    for edits in (3000,) if quick else (100, 1000, 3000):
        kinds: dict[str, Callable[[], Pair]] = {
            "two letters": partial(random_pair, 2 * MB, edits, b"ab"),
            "one letter, another in 16": partial(_runs_pair, 2 * MB, 16, edits, sparse=True),
            "one letter, another in 256": partial(_runs_pair, 2 * MB, 256, edits, sparse=True),
            "one letter, another in 4,096": partial(_runs_pair, 2 * MB, 4096, edits, sparse=True),
            "runs of about 100": partial(_runs_pair, 2 * MB, 100, edits, sparse=False),
            "period 5, noise in 100": partial(_noisy_pair, 5, 2 * MB, 100, edits),
            "period 2, noise in 1,000": partial(_noisy_pair, 2, 2 * MB, 1000, edits),
        }
        for name, make in kinds.items():
            yield _single(f"2 MB, {name}, {edits:,} edits", make)


def _small_pairs(length: int, edits: int) -> list[Pair]:
    text = random_text(1000 * length, LARGE)
    pieces = [text[start:end] for start, end in pairwise(range(0, len(text) + 1, length))]
    return [(piece, mutate(piece, edits, LARGE, seed)) for seed, piece in enumerate(pieces)]


SHORT = ((8, 1), (8, 4), (32, 2), (32, 16), (64, 3), (64, 32))
SMALL = (
    *((100, 5), (100, 50), (200, 20), (200, 100), (500, 5), (500, 25), (500, 50), (500, 250)),
    *((1000, 1), (1000, 10), (1000, 300), (10_000, 100)),
)


def small_name(length: int, edits: int) -> str:
    return f"n={length:,} k={edits}"


def small_rows() -> Iterator[Row]:
    for case in SHORT + SMALL:
        yield Row(small_name(*case), partial(_small_pairs, *case))


def _read_pair(first: Path, second: Path) -> Pair:
    return first.read_bytes(), second.read_bytes()


def find_dna(data: Path) -> Path | None:
    return next((path for path in (data, data / "dna") if (path / CHROMOSOME).is_file()), None)


def dna_rows(dna: Path, quick: bool) -> Iterator[Row]:
    copies = sorted(dna.glob("mutated_*.fasta"), reverse=True)
    for copy in copies[:1] if quick else copies:
        make = partial(_read_pair, dna / CHROMOSOME, copy)
        yield _single(f"chromosome, {copy.stem}", make, "dna")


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
