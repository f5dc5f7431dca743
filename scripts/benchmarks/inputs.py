"""Files that change a little at each commit, as people version them."""

import random
import sqlite3
import string
from contextlib import closing
from pathlib import Path


class Dump:
    """An SQL dump in which ten rows change."""

    name = "dump.sql"

    def __init__(self, size: int) -> None:
        self._random = rng = random.Random(size)
        self._words = [
            "".join(rng.choices(string.ascii_lowercase, k=rng.randint(3, 9))) for _ in range(5000)
        ]
        self._lines = [self._line(number) for number in range(size // 88)]

    def values(self, number: int) -> tuple[int, str, str, int, str]:
        rng = self._random
        first, last, login = rng.choices(self._words, k=3)
        day = f"2024-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
        return number, f"{first} {last}", f"{login}@example.com", rng.randrange(10**6), day

    def _line(self, number: int) -> bytes:
        return b"INSERT INTO t VALUES (%d,%a,%a,%d,%a);\n" % self.values(number)

    def edit(self) -> None:
        for number in self._random.sample(range(len(self._lines)), 10):
            self._lines[number] = self._line(number)

    def content(self) -> bytes:
        return b"".join(self._lines)

    def write(self, folder: Path) -> None:
        (folder / self.name).write_bytes(self.content())


class Database:
    """A SQLite file in which ten rows change."""

    name = "data.sqlite"

    def __init__(self, size: int, scratch: Path) -> None:
        self._rows, self._count = Dump(0), size // 60
        self._random, self._path = random.Random(size), scratch / self.name
        self._put(range(self._count))

    def _put(self, numbers: range | list[int]) -> None:
        with closing(sqlite3.connect(self._path)) as database, database:
            database.execute("CREATE TABLE IF NOT EXISTS t (id INTEGER PRIMARY KEY, a, b, c, d)")
            rows = map(self._rows.values, numbers)
            database.executemany("INSERT OR REPLACE INTO t VALUES (?, ?, ?, ?, ?)", rows)

    def edit(self) -> None:
        self._put(self._random.sample(range(self._count), 10))

    def write(self, folder: Path) -> None:
        (folder / self.name).write_bytes(self._path.read_bytes())


class Binary:
    """Random bytes, of which ten short ranges are replaced by others of another length."""

    name = "asset.bin"

    def __init__(self, size: int) -> None:
        self._random = rng = random.Random(size)
        self._content = bytearray().join(rng.randbytes(10**6) for _ in range(size // 10**6))

    def edit(self) -> None:
        rng = self._random
        for _ in range(10):
            at = rng.randrange(len(self._content))
            self._content[at : at + rng.randrange(64)] = rng.randbytes(rng.randrange(64))

    def write(self, folder: Path) -> None:
        (folder / self.name).write_bytes(self._content)


Changing = Dump | Database | Binary
