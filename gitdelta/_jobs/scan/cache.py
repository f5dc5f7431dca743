"""The results of earlier scans, by object id, in SQLite."""

import marshal
import os
import sqlite3
import sys
import time
import zlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from hashlib import sha256
from typing import Any, TypeVar

from gitdelta import __version__
from gitdelta._system.files import remove

T = TypeVar("T")

FILE_NAME = "scan-1.sqlite"
LIMIT = 256 << 20
_SCHEMA = """
CREATE TABLE IF NOT EXISTS results (
    key BLOB PRIMARY KEY, crc INTEGER NOT NULL, written INTEGER NOT NULL, value BLOB NOT NULL
) WITHOUT ROWID
"""
# Raised when the same commits get other pairs or answers within one release.
_RULES = 7
_VERSIONS = f"{__version__} {_RULES} {sys.implementation.cache_tag} ".encode()
_BUSY = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)


class ScanCache:
    """Maps keys to values of built-in types. It never fails a scan: at worst it finds nothing.

    Each row has a checksum, since SQLite notices damage to its structure but not to the data.
    Another release may find other bounds or deltas, and another Python may marshal differently,
    so both versions are part of each key.
    """

    def __init__(self, folder: str | None, limit: int = LIMIT) -> None:
        self._path = os.path.join(folder, FILE_NAME) if folder else None
        self._limit = limit
        self._database: sqlite3.Connection | None = None
        self._unsaved: dict[bytes, bytes] = {}
        self._saved_at = time.monotonic()

    def get(self, key: bytes) -> Any:
        return self.get_many([key])[0]

    def get_many(self, keys: Sequence[bytes]) -> list[Any]:
        """At most 999 keys, which every SQLite takes in one query. None for each that it lacks."""
        digests = list(map(_digest, keys))
        marks = ",".join("?" * len(keys))
        query = f"SELECT key, crc, CAST(value AS BLOB) FROM results WHERE key IN ({marks})"
        rows = self._attempt(lambda database: database.execute(query, digests).fetchall())
        found = {
            digest: marshal.loads(value)
            for digest, crc, value in rows or ()
            if digest in digests and value and crc == zlib.crc32(digest + value)
        }
        return list(map(found.get, digests))

    def put(self, key: bytes, value: Any) -> None:
        if self._path:
            self._unsaved[_digest(key)] = marshal.dumps(value)
            if time.monotonic() - self._saved_at > 1:
                self.save()

    def save(self) -> None:
        now = int(time.time())
        rows = [(key, zlib.crc32(key + value), now, value) for key, value in self._unsaved.items()]
        if rows:
            self._attempt(lambda database: self._write(database, sorted(rows)))
        self._unsaved.clear()
        self._saved_at = time.monotonic()

    def close(self) -> None:
        self.save()
        self._disconnect()

    def _write(self, database: sqlite3.Connection, rows: Iterable[tuple[object, ...]]) -> None:
        with database:
            database.executemany("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)", rows)
            pages, free, size = (
                database.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("page_count", "freelist_count", "page_size")
            )
            if (pages - free) * size > self._limit:
                database.execute(
                    "DELETE FROM results WHERE key IN (SELECT key FROM results ORDER BY written"
                    " LIMIT (SELECT count(*) / 2 + 1 FROM results))"
                )

    def _attempt(self, action: Callable[[sqlite3.Connection], T]) -> T | None:
        for is_rebuilt in (False, True):
            if self._path is None:
                break
            try:
                return action(self._database or self._connect(self._path))
            except (sqlite3.Error, OSError) as error:
                if getattr(error, "sqlite_errorcode", 0) & 0xFF in _BUSY:
                    break
                self._disconnect()
                with suppress(OSError):
                    for suffix in ("", "-wal", "-shm"):
                        remove(self._path + suffix)
                if is_rebuilt:
                    self._path = None
        return None

    def _connect(self, path: str) -> sqlite3.Connection:
        os.makedirs(os.path.dirname(path), 0o700, exist_ok=True)
        database = sqlite3.connect(path, timeout=5, check_same_thread=False)
        try:
            for statement in ("PRAGMA synchronous = OFF", "PRAGMA journal_mode = WAL", _SCHEMA):
                database.execute(statement)
        except sqlite3.Error:
            database.close()
            raise
        self._database = database
        return database

    def _disconnect(self) -> None:
        if self._database:
            self._database.close()
        self._database = None


def _digest(key: bytes) -> bytes:
    return sha256(_VERSIONS + key).digest()[:20]
