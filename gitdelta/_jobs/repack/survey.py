"""Deciding which packs and loose objects a run replaces, and which new pack takes each object."""

import os
from collections import Counter
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gitdelta._edits.delta import MAX_SIZE
from gitdelta._jobs.notes import Note, NoteKind
from gitdelta._jobs.repack.budget import MIB, Budget, divide, needed
from gitdelta._jobs.repack.inventory import LOOSE, Finder, Inventory, Mask
from gitdelta._pack.database import ObjectDatabase
from gitdelta._pack.format import TREE
from gitdelta._pack.loose import compressed_size, loose_files
from gitdelta._pack.reader import Pack
from gitdelta._pack.refused_deltas import holds_refused_delta, needs_repair
from gitdelta._pack.table import Numbers, PackTable
from gitdelta._repo import packing
from gitdelta._repo.repository import Repository
from gitdelta._storage.protection import Protection
from gitdelta._storage.storage import Storage


class Group(NamedTuple):
    """The objects of one new pack."""

    members: Numbers
    aged_as: list[Pack]
    """For unreachable objects, whose age is that of their pack: the packs that they come from."""


@dataclass
class Survey:
    inventory: Inventory
    budget: Budget
    retired: list[PackTable]
    loose: dict[bytes, int]
    """The files to delete, and their sizes."""
    frozen: Mask
    """Too large to work on, and so copied as they are."""
    groups: list[Group]
    bitmap_refs: bytes | None
    """The refs to write a bitmap for, if a retired pack has one."""
    notes: list[Note]

    @property
    def size(self) -> int:
        """Of the files that would go."""
        return sum(self.loose.values()) + sum(map(_size_of_files, self.retired))

    def kept_by_gc(self, ours: Container[str], big: int) -> int:
        """Of those bytes, the least that `git gc` would leave. It finds no new delta within a pack
        or for an object above `big`, and `store` has sought them among the packs named `ours`."""
        inventory, largest = self.inventory, max(self.retired, key=_size_of_files, default=None)
        is_big = inventory.sizes > big
        loose = np.flatnonzero(is_big & (inventory.sources == LOOSE)).tolist()
        kept = sum(compressed_size(inventory.loose_path(at)) for at in loose)
        for source, table in enumerate(self.retired):
            is_here, sizes = inventory.sources == source, np.diff(table.bounds)
            is_settled = table is largest or table.pack.name in ours
            rows = inventory.rows[is_here & (is_settled | is_big | inventory.is_delta)]
            kept += int(sizes[rows].sum())
            if table is largest:
                kept += _size_of_files(table) - table.pack.size
        return kept


def _size_of_files(table: PackTable) -> int:
    extensions = (".pack", ".idx", ".rev", ".bitmap")
    return sum(_size_if_present(table.pack.stem + extension) for extension in extensions)


def store_size(objects: ObjectDatabase) -> int:
    return sum(
        _size_if_present(os.path.join(folder, name))
        for folder, _, names in os.walk(objects.folder)
        for name in names
    )


def _size_if_present(path: str) -> int:
    with suppress(FileNotFoundError):
        return os.path.getsize(path)
    return 0


def take_survey(repo: Repository, storage: Storage, memory: int | None, threads: int) -> Survey:
    local = [pack for pack in repo.objects.packs if repo.objects.is_local(pack)]
    free = [pack for pack in local if not storage.protection(pack)]
    with_bitmaps = [pack for pack in local if not storage.protection(pack, new_bitmap=True)]
    if unsound := next(filter(holds_refused_delta, with_bitmaps), None):
        raise needs_repair(unsound)
    refs = packing.ref_snapshot(repo.location) if with_bitmaps != free else b""
    listing = packing.list_reachable(repo.location)
    reachable = np.frombuffer(listing.ids, f"S{repo.hash.size}")
    on_disk = dict(loose_files(repo.objects.folder, repo.hash))
    found = Finder(reachable)(b"".join(on_disk)).tolist()
    # An unreachable loose object stays loose, since its age is that of its file.
    loose = {oid: size for (oid, size), at in zip(on_disk.items(), found, strict=True) if at >= 0}

    def survey(retired: list[Pack], borrowed: list[Pack], refs: bytes | None) -> Survey:
        inventory = Inventory(repo.objects, listing, retired, list(loose), borrowed)
        notes = _protected_notes(
            storage, [pack for pack in local if pack not in retired], bool(refs)
        )
        if not listing.is_complete and repo.gaps() is None:
            notes.append(Note(NoteKind.OBJECTS_MISSING))
        large = inventory.sizes[inventory.sizes > MIB].tolist()
        budget = divide(memory, len(inventory), large, threads)
        return _survey(inventory, len(retired), loose, budget, refs, notes)

    # A ref that stood still during the listing leads only to listed objects.
    refs = refs and _common_lines(refs, packing.ref_snapshot(repo.location))
    if refs and listing.is_complete and repo.has_whole_history():
        others = [pack for pack in local if pack not in with_bitmaps and pack.index.version > 1]
        whole = survey(with_bitmaps, others, refs)
        if _holds_everything(whole, reachable[whole.inventory.find(reachable) < 0].tobytes()):
            return whole
    return survey(free, [], None)


def _holds_everything(survey: Survey, absent: bytes) -> bool:
    """A bitmap needs every reachable object in its one pack."""
    inventory = survey.inventory
    sources = inventory.sources[survey.frozen]
    # Git knows the empty tree without storing it.
    return absent in (b"", inventory.hash.object_id(TREE, b"")) and bool(
        ((sources != LOOSE) & (sources < len(survey.retired))).all()
    )


def _common_lines(first: bytes, second: bytes) -> bytes:
    lines = set(second.splitlines(keepends=True))
    return b"".join(line for line in first.splitlines(keepends=True) if line in lines)


def _protected_notes(storage: Storage, packs: list[Pack], new_bitmap: bool) -> list[Note]:
    counts: Counter[Protection | None] = Counter()
    for pack in packs:
        counts[storage.protection(pack, new_bitmap=new_bitmap)] += pack.index.count
    return [
        Note(NoteKind.LEFT_ALONE, protection=place, number=count)
        for place, count in counts.items()
        if place
    ]


def _survey(
    inventory: Inventory,
    retired: int,
    loose: dict[bytes, int],
    budget: Budget,
    refs: bytes | None,
    notes: list[Note],
) -> Survey:
    sizes = inventory.sizes
    frozen = inventory.too_large(budget.largest)
    if (largest := int(sizes[sizes <= MAX_SIZE].max(initial=0))) > budget.largest:
        notes.append(
            Note(NoteKind.SHORT_OF_MEMORY, number=needed(len(inventory), largest) // MIB + 1)
        )
    if (sizes > MAX_SIZE).any():
        notes.append(Note(NoteKind.TOO_LARGE))
    staying = set(map(inventory.oid, np.flatnonzero(frozen).tolist()))
    loose = {oid: size for oid, size in loose.items() if oid not in staying}
    tables = inventory.tables[:retired]
    groups = _groups(inventory, tables, frozen)
    return Survey(
        inventory=inventory,
        budget=budget,
        retired=tables,
        loose=loose,
        frozen=frozen,
        groups=groups,
        bitmap_refs=refs,
        notes=notes,
    )


def _groups(inventory: Inventory, retired: list[PackTable], frozen: Mask) -> list[Group]:
    """The reachable objects, then the unreachable ones of each age, youngest first."""
    times = [int(os.path.getmtime(table.pack.path)) for table in retired]
    ages = {time: age for age, time in enumerate(sorted(set(times), reverse=True), 1)}
    packs: list[list[Pack]] = [[] for _ in range(len(ages) + 1)]
    numbers = np.where(inventory.reachable, 0, len(packs))
    for table, time in zip(retired, times, strict=True):
        np.minimum.at(numbers, inventory.find(table.ids), ages[time])
        packs[ages[time]].append(table.pack)
    # A family that is copied as it is cannot be divided.
    np.minimum.at(numbers, inventory.roots[frozen], numbers[frozen])
    numbers[frozen] = numbers[inventory.roots[frozen]]
    numbers[frozen & (inventory.sources == LOOSE)] = len(packs)
    groups = (Group(np.flatnonzero(numbers == age), packs[age]) for age in range(len(packs)))
    return [group for group in groups if len(group.members)]
