"""The distinct blobs of a scan, as the estimates need them."""

import marshal
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from gitdelta._decide.record import Columns, Reason, Record
from gitdelta._edits.delta import MAX_SIZE

# A pack entry's header, with the offset of its base.
ENTRY = 4
_NAMES = ("new_oid", "old_oid", "path", "new_size", "disk_size", "is_delta", "reason")
_COLUMNS = [Record._fields.index(name) for name in (*_NAMES, "compressed_delta_size")]


@dataclass(slots=True, eq=False)
class Version:
    number: int
    """Its place in the history, parents first."""
    oid: bytes
    path: str
    size: int
    disk_size: int
    is_delta: bool
    """As it is stored now."""
    parent: "Version | None"
    """The earlier version, if the scan covers that."""
    delta_cost: int | None
    """On disk as a delta on its earlier version, if that is the decision."""
    was_compared: bool
    stays_whole: bool
    whole_cost: float = 0
    """On disk if it were whole, going by the versions that are."""
    old: str | None = None
    """The earlier version's id, in hex."""


def extract(columns: Columns) -> bytes:
    """What `versions_of` needs of some records, in little memory. Equal records give equal bytes,
    as this format has no shared references."""
    return marshal.dumps([columns[at] for at in _COLUMNS] if columns else [], 2)


def versions_of(extracts: Iterable[bytes]) -> list[Version]:
    found: dict[str, Version] = {}
    for part in extracts:
        for oid, old, path, size, disk_size, is_delta, reason, delta in zip(
            *marshal.loads(part), strict=True
        ):
            if oid in found or size is None or disk_size is None:
                continue
            is_small = reason in (Reason.WITHIN_THRESHOLD, Reason.SMALL_DELTA)
            found[oid] = Version(
                number=len(found),
                oid=bytes.fromhex(oid),
                path=path,
                size=size,
                disk_size=disk_size,
                is_delta=is_delta,
                parent=found.get(old),
                delta_cost=delta + ENTRY if is_small else None,
                was_compared=is_small or reason in (Reason.OVER_THRESHOLD, Reason.NO_GAIN),
                old=old,
                stays_whole=reason == Reason.EXCLUDED or size > MAX_SIZE,
            )
    versions = list(found.values())
    _guess_whole_costs(versions)
    return versions


def _guess_whole_costs(versions: list[Version]) -> None:
    """From how well the same path compresses, or else the same extension, or else everything."""
    content: Counter[str] = Counter()
    disk: Counter[str] = Counter()
    for version in versions:
        if not version.is_delta:
            for key in _kin(version.path):
                content[key] += version.size
                disk[key] += version.disk_size
    ratios = {
        path: next((disk[key] / content[key] for key in _kin(path) if content[key]), 1.0)
        for path in {version.path for version in versions}
    }
    for version in versions:
        guess = version.size * ratios[version.path] if version.is_delta else 0
        version.whole_cost = max(guess, version.disk_size)


def _kin(path: str) -> tuple[str, str, str]:
    return path, "/" + path.rpartition(".")[2], ""
