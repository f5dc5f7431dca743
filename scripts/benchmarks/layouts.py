"""Trees in which each commit gives the new versions of some files new paths."""

import base64
import hashlib
import random
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from typing import NamedTuple

from benchmarks.partly_changed import Commit

# From a file's number, its version's number and its content.
Naming = Callable[[int, int, bytes], str]


def _day(version: int) -> date:
    return date(2023, 12, 24) + timedelta(version)


def _hex(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _base64(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode()[:8]


NAMINGS: dict[str, Naming] = {
    "dated folder": lambda n, v, c: f"{_day(v)}/shop{n}.sql",
    "nested dates": lambda n, v, c: f"data/{_day(v):%Y/%m/%d}/eu/{n}/table.csv",
    "numbered folder": lambda n, v, c: f"runs/run{v}/out/f{n}.bin",
    "date first": lambda n, v, c: f"logs/{_day(v):%d-%b-%Y}_host{n}.log",
    "date within": lambda n, v, c: f"db{n % 3}-{_day(v):%Y%m%d}-part{n // 3}.sql",
    "counter": lambda n, v, c: f"drafts/plan {n} ({v}).txt",
    "hash in name": lambda n, v, c: f"assets/page{n}-{_base64(c)}.js",
    "hash as name": lambda n, v, c: f"cache/{_hex(c)[:2]}/{_hex(c)[2:20]}",
    "hashed folder": lambda n, v, c: f"builds/{_hex(b'%d' % v)[:7]}/{_base64(c)}.wasm",
}


class Layout(NamedTuple):
    naming: str
    files: int
    size: int
    versions: int
    keeps_old: bool
    is_text: bool = False
    spread: float = 0.01
    """How far the sizes differ."""
    shared: float = 0
    """The share of each file that all have in common."""
    changing: float = 1
    """The share of the files that each commit changes."""

    def __str__(self) -> str:
        old = "kept" if self.keeps_old else "deleted"
        return f"{self.naming}, {self.files} of {self.size // 1000} kB, {old}"

    def commits(self, rng: random.Random) -> Iterator[Commit]:
        def material(size: int) -> bytes:
            if not self.is_text:
                return rng.randbytes(size)
            row = b"INSERT INTO t VALUES (%d, '%x');\n"
            rows = (
                row % (rng.randrange(10**6), rng.getrandbits(80)) for _ in range(size // 50 + 1)
            )
            return b"".join(rows)[:size]

        common = material(int(self.size * self.shared))
        own = [
            (self.size - len(common)) * (1 + self.spread * rng.random()) for _ in range(self.files)
        ]
        contents = [bytearray(common + material(int(size))) for size in own]
        paths: dict[int, str] = {}
        for version in range(self.versions):
            commit: dict[str, bytes | None] = {}
            count = max(1, int(self.files * self.changing)) if version else self.files
            for number in rng.sample(range(self.files), count):
                content = contents[number]
                for _ in range(rng.randint(1, 5)):
                    at = rng.randrange(len(content))
                    content[at : at + rng.randrange(100)] = material(rng.randrange(20, 120))
                if number in paths and not self.keeps_old:
                    commit[paths[number]] = None
                paths[number] = NAMINGS[self.naming](number, version, bytes(content))
                commit[paths[number]] = bytes(content)
            yield commit


def split_parts(rng: random.Random) -> Iterator[Commit]:
    """A file is replaced by its parts, which then shift as it changes and get a new date."""
    content, before = bytearray(rng.randbytes(600_000)), ["dump.sql"]
    yield {"dump.sql": bytes(content)}
    for version in range(6):
        for _ in range(4):
            at = rng.randrange(len(content))
            content[at:at] = rng.randbytes(rng.randrange(3000))
        parts = {
            f"dump-{_day(version)}.sql.a{chr(ord('a') + at // 40_000)}": bytes(
                content[at:][:40_000]
            )
            for at in range(0, len(content), 40_000)
        }
        yield {**dict.fromkeys(before if version < 3 else ()), **parts}
        before = list(parts)


CHOSEN = [
    Layout("dated folder", 10, 40_000, 12, keeps_old=True, is_text=True),
    Layout("nested dates", 8, 20_000, 12, keeps_old=True),
    Layout("numbered folder", 8, 5_000, 12, keeps_old=False),
    Layout("date first", 8, 20_000, 12, keeps_old=True, is_text=True),
    Layout("date within", 12, 5_000, 8, keeps_old=True),
    Layout("counter", 3, 20_000, 25, keeps_old=True),
    Layout("hash in name", 3, 100_000, 25, keeps_old=True),
    Layout("hash as name", 300, 20_000, 2, keeps_old=False, spread=0),
    Layout("hash as name", 300, 20_000, 10, keeps_old=True, shared=0.8, changing=0.02),
]


def drawn(rng: random.Random) -> Layout:
    """One that nobody chose."""
    files = rng.choice([1, 4, 15, 60, 200])
    return Layout(
        naming=rng.choice(list(NAMINGS)),
        files=files,
        size=int(2000 * 100 ** rng.random()),
        versions=rng.randint(2, min(60, 2 + 300 // files)),
        keeps_old=rng.random() < 0.6,
        is_text=rng.random() < 0.5,
        spread=rng.choice([0, 0.01, 0.3]),
        shared=rng.choice([0, 0, 0.5, 0.95]),
        changing=rng.choice([1, 0.3, 0.05]),
    )
