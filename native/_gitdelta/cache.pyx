# cython: auto_pickle=False
"""A least-recently-used cache. It is compiled because a scan asks it for every object."""

from collections import OrderedDict
from threading import Lock
from types import GenericAlias

from libc.stdint cimport int64_t

cdef int64_t NEGLIGIBLE = 1 << 20


cdef class Cache:
    cdef int64_t limit, usual
    cdef readonly int64_t weight, hits, misses
    cdef object entries, find, renew, lock

    def __cinit__(self, int64_t limit, usual=None):
        self.limit = limit
        self.usual = limit if usual is None else min(usual, limit)
        self.entries = OrderedDict()
        self.find, self.renew = self.entries.get, self.entries.move_to_end
        self.lock = Lock()

    @classmethod
    def __class_getitem__(cls, arguments):
        return GenericAlias(cls, arguments)

    def get(self, key):
        # No lock: each step is atomic, and an entry evicted between the two is still right.
        cdef tuple entry = self.find(key)
        if entry is None:
            self.misses += 1
            return None
        try:
            self.renew(key)
        except KeyError:
            pass
        self.hits += 1
        return entry[0]

    def put(self, key, value, int64_t weight):
        if weight > self.limit // 2:
            return
        with self.lock:
            replaced = self.entries.pop(key, None)
            self.entries[key] = (value, weight)
            self.weight += weight - (0 if replaced is None else <int64_t>replaced[1])
            self.evict(self.usual, 2)

    def make_room(self, int64_t weight):
        if weight > NEGLIGIBLE:
            with self.lock:
                self.evict(self.usual - weight, 1)

    def clear(self):
        with self.lock:
            self.evict(-1, 0)

    cdef int evict(self, int64_t allowed, Py_ssize_t keep) except -1:
        while self.weight > allowed and len(self.entries) > keep:
            freed = self.entries.popitem(False)[1][1]
            self.weight -= <int64_t>freed
        return 0
