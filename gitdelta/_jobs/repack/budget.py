"""Dividing the memory that a run may use."""

from typing import NamedTuple

from gitdelta._edits.delta import MAX_SIZE
from gitdelta._system import address_space, machine
from gitdelta._system.errors import LimitError

MIB = 1 << 20
_USUAL = 900 * MIB
# The interpreter and its libraries, the pages of mapped packs, and the tables of objects.
_FIXED, _PER_OBJECT = 72 * MIB, 400
_LEAST_ROOM = 24 * MIB
# Encoding holds two versions, an index of one, and the delta before and after compression.
WORKING_COPIES = 5
# The tables of the compressor and of the encoder. _FIXED includes one thread's.
PER_THREAD = 14 * MIB


class Budget(NamedTuple):
    work: int
    """For the objects in the hands of all threads."""
    cache: int
    plan: int
    """For the profiles and candidates of one batch."""

    @property
    def largest(self) -> int:
        """The largest object that can be worked on."""
        return min(self.work // WORKING_COPIES, MAX_SIZE)


def needed(count: int, size: int) -> int:
    """The least memory with which to work on an object of `size`, among `count`."""
    return _FIXED + _PER_OBJECT * count + max(_LEAST_ROOM, size * WORKING_COPIES * 8 // 7 + MIB)


def divide(memory: int | None, count: int, sizes: list[int], threads: int) -> Budget:
    """`sizes` includes those of the largest objects."""
    least = needed(count, 0)
    if memory is None:
        wanted = max(_USUAL, 4 * least, needed(count, max(sizes, default=0)))
        # The old packs are mapped by now. The new ones will be too, to be verified.
        mappable = _FIXED + address_space.room() * 3 // 4
        memory = max(least, min(wanted, machine.memory() * 3 // 4, mappable))
    if memory < least:
        raise LimitError(
            f"--memory is too small for {count:,} objects; give at least {least // MIB + 1}m"
        )
    room = memory - _FIXED - _PER_OBJECT * count
    largest = max((size for size in sizes if needed(count, size) <= memory), default=0)
    one = max(room // 8, largest * WORKING_COPIES)
    work = max(one, min(room // 2, threads * (max(largest, MIB) * WORKING_COPIES + PER_THREAD)))
    plan = min(room // 3, max(room // 8, (room - one) // 3))
    # A quarter of what is left goes to the allocator, which cannot hand every freed block back.
    return Budget(work, (room - work - plan) * 3 // 4, plan)
