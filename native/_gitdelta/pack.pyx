# cython: wraparound=False, auto_pickle=False
"""The binding of native/pack, and the loops over whole packs, indexes and trees."""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp


cdef extern from "entry.h" nogil:
    enum:
        GD_LONGEST_HEADER
        GD_REF_DELTA

    ctypedef struct gd_entry:
        int kind
        uint64_t size
        uint64_t base
        uint64_t data

    int gd_read_entry(const uint8_t *, uint64_t, uint64_t, size_t, gd_entry *)
    size_t gd_write_entry(uint8_t *, int, uint64_t, uint64_t)


cdef extern from "index.h" nogil:
    ctypedef enum gd_index_status:
        GD_INDEX_OK, GD_INDEX_ABSENT, GD_INDEX_UNKNOWN_VERSION, GD_INDEX_TRUNCATED
        GD_INDEX_BAD_FANOUT, GD_INDEX_BAD_OFFSET

    ctypedef struct gd_index:
        size_t id_size
        int version
        uint32_t count
        uint64_t ids, id_step, offsets, offset_step, large, large_count

    gd_index_status gd_open_index(gd_index *, const uint8_t *, size_t, size_t)
    gd_index_status gd_find_in_index(const gd_index *, const uint8_t *, uint64_t *)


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


@cython.freelist(8)
cdef class Entry:
    cdef readonly int kind
    cdef readonly uint64_t offset, size, base, data


cdef class Entries:
    cdef const uint8_t[::1] pack
    cdef size_t id_size
    cdef object find, damaged

    def __cinit__(self, const uint8_t[::1] pack not None, size_t id_size, find, damaged):
        if <size_t>pack.shape[0] <= id_size:
            raise damaged("it is cut short")
        self.pack, self.id_size, self.find, self.damaged = pack, id_size, find, damaged

    def at(self, uint64_t offset):
        cdef gd_entry header
        cdef const uint8_t *start = &self.pack[0]
        cdef uint64_t end = self.pack.shape[0] - self.id_size
        if not gd_read_entry(start, offset, end, self.id_size, &header):
            raise self.damaged(f"the entry at offset {offset} is malformed")
        if header.kind == GD_REF_DELTA:
            header.base = self.find(start[header.base:header.data]) or 0
            if not header.base:
                raise self.damaged(f"the base of the delta at offset {offset} is not in it")
        cdef Entry entry = Entry.__new__(Entry)
        entry.offset, entry.kind, entry.size = offset, header.kind, header.size
        entry.base, entry.data = header.base, header.data
        return entry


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


cdef dict INDEX_PROBLEMS = {
    GD_INDEX_UNKNOWN_VERSION: "its version is unknown",
    GD_INDEX_TRUNCATED: "it is cut short",
    GD_INDEX_BAD_FANOUT: "its fan-out table is out of order",
    GD_INDEX_BAD_OFFSET: "an offset is out of range",
}


cdef class Index:
    cdef const uint8_t[::1] data
    cdef gd_index index
    cdef object damaged

    def __cinit__(self, const uint8_t[::1] data not None, size_t id_size, damaged):
        self.data, self.damaged = data, damaged
        cdef const uint8_t *start = &data[0] if data.shape[0] else NULL
        cdef gd_index_status status = gd_open_index(&self.index, start, data.shape[0], id_size)
        if status != GD_INDEX_OK:
            raise damaged(INDEX_PROBLEMS[status])

    def layout(self):
        return self.index

    def find(self, bytes oid not None):
        cdef uint64_t offset = 0
        cdef gd_index_status status = GD_INDEX_ABSENT
        if <size_t>len(oid) == self.index.id_size:
            status = gd_find_in_index(&self.index, oid, &offset)
        if status == GD_INDEX_ABSENT:
            return None
        if status != GD_INDEX_OK:
            raise self.damaged(INDEX_PROBLEMS[status])
        return offset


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
