# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""The binding of native/bases/bases.h."""

from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.stdlib cimport calloc, free


cdef extern from "bases.h" nogil:
    enum: GD_PROFILE_KEYS
    const float GD_UNRELATED

    ctypedef struct gd_span:
        const uint8_t *data
        size_t size

    ctypedef struct gd_profile:
        float whole
        uint32_t keys[GD_PROFILE_KEYS]

    ctypedef struct gd_graph:
        int32_t count
        int32_t width
        const int32_t *bases
        const float *costs
        const float *whole
        const float *link_cost
        int32_t depth

    ctypedef struct gd_forest:
        int32_t *base
        float *cost

    gd_profile *gd_make_profile(gd_span, size_t *)
    int gd_rank(const gd_profile **, int32_t, int32_t *, size_t, float *)
    int gd_cheapest_forest(const gd_graph *, gd_forest)
    int gd_shorten(const gd_graph *, const gd_profile **, const uint8_t *, gd_forest)
    int gd_improve(const gd_graph *, gd_forest)
    int32_t gd_preorder(const int32_t *, int32_t, int32_t *)


PROFILE_KEYS = GD_PROFILE_KEYS
UNRELATED = GD_UNRELATED


cdef int allocated(bint enough) except -1:
    if not enough:
        raise MemoryError()
    return 0


cdef int check_objects(const int32_t *objects, size_t size, Py_ssize_t count) except -1:
    cdef size_t i
    for i in range(size):
        if not -1 <= objects[i] < count:
            raise IndexError(f"there is no object {objects[i]}")
    return 0


cdef class Profiles:
    cdef gd_profile **items
    cdef Py_ssize_t count

    def __cinit__(self, int32_t count):
        self.items = <gd_profile **>calloc(count + 1, sizeof(gd_profile *))
        allocated(self.items != NULL)
        self.count = count

    def __dealloc__(self):
        for i in range(self.count):
            free(self.items[i])
        free(self.items)

    cdef const gd_profile **complete(self) except NULL:
        for i in range(self.count):
            if self.items[i] == NULL:
                raise ValueError(f"object {i} has no profile")
        return <const gd_profile **>self.items

    def add(self, Py_ssize_t number, const uint8_t[::1] data):
        cdef gd_span whole = gd_span(&data[0], data.shape[0])
        cdef size_t size = 0
        if not 0 <= number < self.count or self.items[number] != NULL:
            raise IndexError(f"there is no room for object {number}")
        if whole.size < 4096:
            self.items[number] = gd_make_profile(whole, &size)
        else:
            with nogil:
                self.items[number] = gd_make_profile(whole, &size)
        allocated(self.items[number] != NULL)

    def describe(self, float[::1] whole, uint32_t[:, ::1] keys):
        cdef const gd_profile **items = self.complete()
        if (whole.shape[0], keys.shape[0], keys.shape[1]) != (
            self.count, GD_PROFILE_KEYS, self.count
        ):
            raise ValueError("the arrays do not fit the profiles")
        for i in range(self.count):
            whole[i] = items[i].whole
            for key in range(GD_PROFILE_KEYS):
                keys[key, i] = items[i].keys[key]

    def rank(self, Py_ssize_t first, int32_t[:, ::1] bases, float[:, ::1] costs):
        cdef const gd_profile **items = self.complete()
        cdef Py_ssize_t row, rows = bases.shape[0], width = bases.shape[1]
        cdef bint enough = True
        if (costs.shape[0], costs.shape[1]) != (rows, width) or not 0 <= first <= self.count - rows:
            raise ValueError("the arrays do not fit the profiles")
        check_objects(&bases[0, 0], rows * width, self.count)
        with nogil:
            for row in range(rows):
                enough &= gd_rank(items, first + row, &bases[row, 0], width, &costs[row, 0])
        allocated(enough)


cdef class Graph:
    cdef gd_graph graph
    cdef object arrays

    def __cinit__(self, const int32_t[:, ::1] bases, const float[:, ::1] costs,
                  const float[::1] whole, const float[::1] link_cost, int32_t depth):
        cdef Py_ssize_t count = bases.shape[0], width = bases.shape[1]
        if depth < 1 or (costs.shape[0], costs.shape[1], whole.shape[0], link_cost.shape[0]) != (
            count, width, count, count
        ):
            raise ValueError("the arrays do not make a graph")
        check_objects(&bases[0, 0], count * width, count)
        self.arrays = bases, costs, whole, link_cost
        self.graph = gd_graph(
            count, width, &bases[0, 0], &costs[0, 0], &whole[0], &link_cost[0], depth
        )

    cdef gd_forest forest(self, int32_t[::1] base, float[::1] cost) except *:
        if not base.shape[0] == cost.shape[0] == self.graph.count:
            raise ValueError("the forest does not fit the graph")
        check_objects(&base[0], base.shape[0], base.shape[0])
        return gd_forest(&base[0], &cost[0])

    def cheapest(self, int32_t[::1] base, float[::1] cost):
        cdef gd_forest forest = self.forest(base, cost)
        cdef bint enough
        with nogil:
            enough = gd_cheapest_forest(&self.graph, forest)
        allocated(enough)

    def shorten(self, Profiles profiles not None, const uint8_t[::1] pinned, int32_t[::1] base,
                float[::1] cost):
        cdef gd_forest forest = self.forest(base, cost)
        cdef const gd_profile **items = profiles.complete()
        cdef bint enough
        if not profiles.count == pinned.shape[0] == self.graph.count:
            raise ValueError("the profiles do not fit the graph")
        with nogil:
            enough = gd_shorten(&self.graph, items, &pinned[0], forest)
        allocated(enough)

    def improve(self, int32_t[::1] base, float[::1] cost):
        cdef gd_forest forest = self.forest(base, cost)
        cdef bint enough
        with nogil:
            enough = gd_improve(&self.graph, forest)
        allocated(enough)


def preorder(const int32_t[::1] base, int32_t[::1] order):
    if order.shape[0] != base.shape[0]:
        raise ValueError("the order does not fit the forest")
    check_objects(&base[0], base.shape[0], base.shape[0])
    cdef int32_t listed = gd_preorder(&base[0], base.shape[0], &order[0])
    allocated(listed >= 0)
    if listed < base.shape[0]:
        raise ValueError("a chain of bases loops")
