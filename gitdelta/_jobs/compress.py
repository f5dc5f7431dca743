"""Compressing the objects that git was told to leave uncompressed, as git would have.

gitdelta/compressed.json has the time before which every object was dealt with.
"""

import os
import time
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from typing import TYPE_CHECKING, NamedTuple

from gitdelta._pack.database import pack_stems
from gitdelta._pack.format import ESTIMATED_ABOVE, HASHES
from gitdelta._pack.loose import compressed_size, loose_files, loose_path
from gitdelta._pack.reader import Pack
from gitdelta._repo.location import Location
from gitdelta._repo.marks import (
    COMPRESSING,
    UNCOMPRESSED,
    clear_mark,
    owes_compression,
    rename_mark,
)
from gitdelta._repo.settings import Settings
from gitdelta._storage.protection import Protections
from gitdelta._system.errors import CorruptError
from gitdelta._system.files import read_document, write_document
from gitdelta._system.stop import Stop

if TYPE_CHECKING:
    from gitdelta._repo.repository import Repository

_VERSION = 1
# File systems round their times, and a network's clocks differ.
_MARGIN = 3 * 10**9
# With nothing to compress, the time is saved only so often, and not in a repository at rest.
_WORTH_NOTING = 60 * 10**9
# A smaller share of a file is not worth writing it again.
_LEAST_GAIN = 1 / 64
# Listing a pack takes memory, and in a larger one the bases that git added hardly count.
_MOST_ENTRIES = 500_000
# The samples taken before a file is left for good. A few can all miss the part that compresses.
_SECOND_LOOK = 256


class Uncompressed(NamedTuple):
    """A loose object, or a pack."""

    path: str
    excess: int
    """The bytes that compressing it would save, by an estimate."""
    oid: bytes | None = None
    rows: Collection[int] = ()


def _path(location: Location) -> str:
    return os.path.join(location.state_folder, "compressed.json")


def _dealt_with_until(location: Location) -> int:
    until = read_document(_path(location), _VERSION).get("until")
    # A time in the future means that the clock was put back.
    return until if isinstance(until, int) and until < time.time_ns() else 0


def find_uncompressed(
    location: Location, settings: Settings, *, everywhere: bool = False
) -> Iterator[Uncompressed]:
    """`everywhere` also looks at those that were there when the last run began."""
    since = 0 if everywhere else _dealt_with_until(location)
    for oid, size in loose_files(location.objects, HASHES[location.hash_name], since):
        with suppress(FileNotFoundError):
            excess = size - compressed_size(path := loose_path(location.objects, oid))
            if excess <= size * _LEAST_GAIN and size > ESTIMATED_ABOVE:
                excess = size - compressed_size(path, _SECOND_LOOK)
            if excess > size * _LEAST_GAIN:
                yield Uncompressed(path, excess, oid)
    if not settings.precious_objects:
        yield from _uncompressed_packs(location, since)


def _uncompressed_packs(location: Location, since: int) -> Iterator[Uncompressed]:
    for stem in pack_stems(folder := os.path.join(location.objects, "pack")):
        # A damaged pack is for `doctor` to report.
        with suppress(FileNotFoundError, CorruptError):
            is_new = os.stat(stem + ".idx").st_ctime_ns >= since
            if not is_new or Protections(folder).of(os.path.basename(stem), new_bitmap=False):
                continue
            from gitdelta._pack.table import PackTable
            from gitdelta._pack.uncompressed import excess_by_row

            with closing(Pack.at(stem, HASHES[location.hash_name])) as pack:
                if pack.index.version == 1 or pack.index.count > _MOST_ENTRIES:
                    continue
                rows = excess_by_row(PackTable(pack))
            if (excess := sum(rows.values())) > pack.size * _LEAST_GAIN:
                yield Uncompressed(pack.path, excess, rows=rows.keys())


def _has_changed(location: Location, since: int) -> bool:
    """A local clone changes the times of the packs that it links, and of no folder."""
    indexes = [stem + ".idx" for stem in pack_stems(os.path.join(location.objects, "pack"))]
    with suppress(FileNotFoundError), os.scandir(location.objects) as folders:
        return any(os.stat(path).st_ctime_ns >= since for path in (*folders, *indexes))
    return True


def compress_loose(repo: "Repository", stop: Stop, *, everywhere: bool = False) -> int:
    """Returns the bytes saved. A damaged object is left, and reported when the rest are done.

    `everywhere` is as above, and acts whether or not the work is owed.
    """
    from gitdelta._pack.table import PackTable
    from gitdelta._repo.writing import open_storage

    location, sharing = repo.location, repo.settings.sharing
    if not (everywhere or owes_compression(location, repo.settings)):
        return 0
    location.require_unquarantined()
    # Before the objects are listed, so that a mark for later ones stays.
    until = time.time_ns() - _MARGIN
    rename_mark(location, UNCOMPRESSED, COMPRESSING)
    found, saved = [], 0
    for each in find_uncompressed(location, repo.settings, everywhere=everywhere):
        stop.check()
        found.append(each)
    since = _dealt_with_until(location)
    if found or (until - since >= _WORTH_NOTING and _has_changed(location, since)):
        with (storage := open_storage(repo, stop)).locked():
            loose = [each.oid for each in found if each.oid]
            saved, damaged = storage.recompress(loose, repo.settings.big_file_threshold)
            rows = {each.path: each.rows for each in found if each.rows}
            for pack in list(repo.objects.packs):
                if pack.path in rows and not storage.protection(pack):
                    saved += storage.rewrite(PackTable(pack), rows[pack.path])
            if damaged:
                raise CorruptError(f"{damaged[0]} is damaged; run 'git fsck'")
            write_document(_path(location), _VERSION, {"until": until}, sharing)
    clear_mark(location, COMPRESSING)
    return saved
