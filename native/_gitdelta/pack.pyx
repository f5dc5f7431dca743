# cython: wraparound=False
"""The binding of native/pack, and the loops over whole packs, indexes and trees."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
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


cdef extern from "tree.h" nogil:
    enum:
        GD_FOLDER
        GD_SUBMODULE

    ctypedef struct gd_tree:
        const uint8_t *next
        const uint8_t *end
        size_t id_size

    ctypedef struct gd_tree_entry:
        const uint8_t *name
        const uint8_t *id
        size_t name_size
        uint32_t type

    int gd_tree_next(gd_tree *, gd_tree_entry *)
    int gd_tree_seek(gd_tree *, const gd_tree_entry *, gd_tree_entry *)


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


cdef gd_tree open_tree(bytes content, size_t id_size):
    cdef gd_tree tree
    tree.next = <const uint8_t *><const char *>content
    tree.end = tree.next + len(content)
    tree.id_size = id_size
    return tree


cdef int found(int status) except -1:
    if status < 0:
        raise ValueError("a tree is malformed")
    return status


def tree_changes(bytes new not None, bytes old not None, size_t id_size):
    cdef gd_tree ours = open_tree(new, id_size), theirs = open_tree(old, id_size)
    cdef gd_tree_entry entry, other
    cdef list changes = []
    while found(gd_tree_next(&ours, &entry)):
        if entry.type == GD_SUBMODULE:
            continue
        before = None
        if found(gd_tree_seek(&theirs, &entry, &other)) and other.type != GD_SUBMODULE:
            if memcmp(entry.id, other.id, id_size) == 0:
                continue
            before = other.id[:id_size]
        name = entry.name[:entry.name_size]
        changes.append((name, entry.type == GD_FOLDER, entry.id[:id_size], before))
    return changes
