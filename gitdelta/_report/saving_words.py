"""Savings in words, each beside what `git gc` would have done anyway."""

from gitdelta._decide.record import Record
from gitdelta._jobs.requests import RepositoryStatus
from gitdelta._report.words import counted, size

# A part smaller than this share of the whole is not worth its words.
_SLIGHT = 0.02


def total_saving(status: RepositoryStatus) -> str:
    saved, deltas = status.bytes_saved, counted(status.versions_stored, "delta")
    if saved <= 0:
        overhead = f"; with indexes and copied bases, {deltas} cost {size(-saved)}"
        return "nothing yet" + overhead * bool(saved and status.versions_stored)
    means = [deltas] * bool(status.versions_stored) + ["repack"] * bool(status.bytes_repacked)
    return f"{size(saved)}, by {' and '.join(means) or 'packing again'}{_beside_gc(status)}"


def _beside_gc(status: RepositoryStatus) -> str:
    """Release 0.2 kept no account of this, so the parts may not add up."""
    saved, lasting, ahead = status.bytes_saved, status.bytes_lasting, status.bytes_ahead_of_gc
    if lasting >= (1 - _SLIGHT) * saved:
        return "; a lasting saving, which git gc would not have made"
    parts = [f"; {size(lasting)} of it is lasting"] if lasting > _SLIGHT * saved else []
    if ahead > _SLIGHT * saved:
        amount = "that" if ahead >= (1 - _SLIGHT) * saved else size(ahead)
        parts.append(f"; git gc would have saved most of {amount} later")
    return "".join(parts)


def staged_saving(record: Record, big_file_threshold: int) -> str:
    cost = record.cost or 0
    start, saved = f"{record.path}: delta of {size(cost)}", (record.disk_size or 0) - cost
    if record.base_copy_size:
        copy = f"a copy of its base, which may not be moved ({size(record.base_copy_size)})"
        return f"{start} and {copy}; the saving starts with the next version"
    if max(record.new_size or 0, record.old_size or 0) > big_file_threshold:
        return f"{start}, saving {size(saved)} that git gc would not"
    return f"{start}, saving {size(saved)} ahead of git gc"
