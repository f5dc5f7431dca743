# cython: wraparound=False
"""The binding of native/pack/entry.h, and the loops over a whole pack's entries."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp


cdef extern from "entry.h" nogil:
    enum:
        GD_LONGEST_HEADER

    ctypedef struct gd_entry:
        int kind
        uint64_t size
        uint64_t base
        uint64_t data

    int gd_read_entry(const uint8_t *, uint64_t, uint64_t, size_t, gd_entry *)
    size_t gd_write_entry(uint8_t *, int, uint64_t, uint64_t)


cdef gd_entry read(const uint8_t[::1] pack, uint64_t offset, uint64_t end, size_t id_size) except *:
    cdef gd_entry entry
    if end > <uint64_t>pack.shape[0] or not gd_read_entry(&pack[0], offset, end, id_size, &entry):
        raise ValueError(f"the entry at offset {offset} is malformed")
    return entry


def read_entry(const uint8_t[::1] pack, uint64_t offset, size_t id_size):
    cdef gd_entry entry = read(pack, offset, pack.shape[0] - id_size, id_size)
    return entry.kind, entry.size, entry.base, entry.data


def read_entries(const uint8_t[::1] pack, const int64_t[::1] bounds, Py_ssize_t first,
                 Py_ssize_t count, size_t id_size, int64_t[:, ::1] columns):
    cdef Py_ssize_t row
    cdef gd_entry entry
    for row in range(first, min(first + count, bounds.shape[0] - 1)):
        entry = read(pack, bounds[row], bounds[row + 1], id_size)
        columns[0, row] = entry.kind
        columns[1, row] = entry.size
        columns[2, row] = entry.base
        columns[3, row] = entry.data


def entry_header(int kind, uint64_t size, uint64_t distance):
    cdef uint8_t header[GD_LONGEST_HEADER]
    return header[:gd_write_entry(header, kind, size, distance)]


def find_id(const uint8_t[::1] table, size_t start, size_t step, size_t low, size_t high,
            bytes oid):
    cdef size_t middle, size = len(oid)
    cdef int order
    if low < high and start + (high - 1) * step + size > <size_t>table.shape[0]:
        raise ValueError("the index is cut short")
    while low < high:
        middle = (low + high) // 2
        order = memcmp(&table[start + middle * step], <const char *>oid, size)
        if order == 0:
            return middle
        if order < 0:
            low = middle + 1
        else:
            high = middle
    return -1
