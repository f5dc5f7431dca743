# cython: boundscheck=False, wraparound=False
"""The binding of native/delta/delta.h and bases.h. A damaged delta raises ValueError."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport SIZE_MAX, int32_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free


cdef extern from "delta.h" nogil:
    ctypedef enum gd_delta_status:
        GD_DELTA_OK
        GD_DELTA_NO_MEMORY
        GD_DELTA_STOPPED
        GD_DELTA_OVER_LIMIT
        GD_DELTA_TRUNCATED
        GD_DELTA_BAD_OPCODE
        GD_DELTA_BAD_COPY
        GD_DELTA_BAD_SIZE
        GD_DELTA_WRONG_BASE

    ctypedef struct gd_span:
        const uint8_t *data
        size_t size

    ctypedef struct gd_output:
        uint8_t *data
        size_t size
        size_t capacity

    ctypedef struct gd_encode_options:
        size_t limit
        int (*poll)(void *) noexcept nogil
        void *poll_argument

    const size_t GD_DELTA_MAX_BASE
    const uint32_t GD_SKETCH_EMPTY
    enum: GD_SKETCH_SLOTS

    gd_delta_status gd_delta_encode(gd_span, gd_span, const gd_encode_options *, gd_output *)
    gd_delta_status gd_delta_check(gd_span, uint64_t *, uint64_t *)
    gd_delta_status gd_delta_apply(gd_span, gd_span, uint8_t *, size_t)
    gd_delta_status gd_delta_compose(gd_span, gd_span, size_t, gd_output *)
    void gd_sketch(gd_span, uint32_t *)


cdef extern from "input.h" nogil:
    ctypedef struct gd_input:
        uint64_t target_size

    gd_delta_status gd_read_header(gd_input *, gd_span)


cdef extern from "bases.h" nogil:
    enum: GD_PROFILE_KEYS
    const float GD_UNRELATED

    ctypedef struct gd_profile:
        float whole
        uint32_t keys[GD_PROFILE_KEYS]

    ctypedef struct gd_graph:
        int32_t count
        int32_t width
        const int32_t *bases
        const float *costs
        const float *whole
        const float *toll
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


cdef extern from *:
    """
    #include <sys/mman.h>
    /* Faulting in a large buffer 4 KiB at a time costs more than filling it. */
    static void prefer_huge_pages(void *start, size_t size) {
    #ifdef MADV_HUGEPAGE
        const uintptr_t page = 2 << 20, first = ((uintptr_t)start + page - 1) & ~(page - 1);
        if (size >= 4 * page)
            madvise((void *)first, (size - page) & ~(page - 1), MADV_HUGEPAGE);
    #endif
    }
    """
    void prefer_huge_pages(void *start, size_t size) nogil


MAX_BASE = GD_DELTA_MAX_BASE
PROFILE_KEYS = GD_PROFILE_KEYS
UNRELATED = GD_UNRELATED

# Below this, handing the GIL over and waiting to get it back costs more than the work.
cdef size_t SMALL = 1 << 18

cdef dict PROBLEMS = {
    GD_DELTA_TRUNCATED: "it is cut short",
    GD_DELTA_BAD_OPCODE: "it has the reserved instruction 0",
    GD_DELTA_BAD_COPY: "it copies from beyond the end of the base",
    GD_DELTA_BAD_SIZE: "it does not produce the size that its header claims",
    GD_DELTA_WRONG_BASE: "it was made for a base of another size",
}


cdef inline gd_span span(const uint8_t[::1] view) noexcept:
    cdef gd_span whole
    whole.data = &view[0]
    whole.size = view.shape[0]
    return whole


cdef int check(gd_delta_status status) except -1:
    if status == GD_DELTA_NO_MEMORY:
        raise MemoryError()
    if status != GD_DELTA_OK:
        raise ValueError(PROBLEMS[status])
    return 0


cdef bytes result(gd_delta_status status, gd_output *output):
    if status == GD_DELTA_OVER_LIMIT:
        return None
    check(status)
    return PyBytes_FromStringAndSize(<char *>output.data, output.size)


cdef class Poller:
    cdef object callback
    cdef object error


cdef int poll(void *argument) noexcept with gil:
    cdef Poller poller = <Poller>argument
    try:
        PyErr_CheckSignals()
        if poller.callback is not None:
            poller.callback()
    except BaseException as error:
        poller.error = error
        return 1
    return 0


def encode(const uint8_t[::1] base, const uint8_t[::1] target, limit=None, on_poll=None):
    cdef gd_span old = span(base), new = span(target)
    cdef gd_output output = gd_output(NULL, 0, 0)
    cdef gd_delta_status status
    cdef Poller poller = Poller()
    cdef gd_encode_options options
    if old.size > GD_DELTA_MAX_BASE:
        raise OverflowError("the base is too long")
    poller.callback = on_poll
    options.limit = SIZE_MAX if limit is None else limit
    options.poll = poll
    options.poll_argument = <void *>poller
    try:
        with nogil:
            status = gd_delta_encode(old, new, &options, &output)
        if status == GD_DELTA_STOPPED:
            raise poller.error
        return result(status, &output)
    finally:
        free(output.data)


def sizes(const uint8_t[::1] delta):
    cdef uint64_t base_size = 0, target_size = 0
    check(gd_delta_check(span(delta), &base_size, &target_size))
    return base_size, target_size


def claimed_size(const uint8_t[::1] start):
    cdef gd_input header
    check(gd_read_header(&header, span(start)))
    return header.target_size


def apply(const uint8_t[::1] base, const uint8_t[::1] delta):
    cdef gd_span old = span(base), instructions = span(delta)
    cdef uint64_t base_size = 0, size = 0
    cdef gd_delta_status status
    check(gd_delta_check(instructions, &base_size, &size))
    if base_size != old.size:
        raise ValueError(f"it was made for a base of {base_size} bytes, not {old.size}")
    target = PyBytes_FromStringAndSize(NULL, size)
    cdef uint8_t *start = <uint8_t *>PyBytes_AS_STRING(target)
    if size < SMALL:
        status = gd_delta_apply(old, instructions, start, size)
    else:
        with nogil:
            prefer_huge_pages(start, size)
            status = gd_delta_apply(old, instructions, start, size)
    check(status)
    return target


def compose(const uint8_t[::1] first, const uint8_t[::1] second, size_t limit):
    cdef gd_output output = gd_output(NULL, 0, 0)
    try:
        return result(gd_delta_compose(span(first), span(second), limit, &output), &output)
    finally:
        free(output.data)


def sketch(const uint8_t[::1] data):
    cdef uint32_t slots[GD_SKETCH_SLOTS]
    cdef gd_span whole = span(data)
    with nogil:
        gd_sketch(whole, slots)
    return PyBytes_FromStringAndSize(<char *>slots, sizeof(slots))


def resemblance(bytes first, bytes second):
    cdef int filled = 0, equal = 0, slot
    if not len(first) == len(second) == GD_SKETCH_SLOTS * sizeof(uint32_t):
        raise ValueError("not a sketch")
    cdef const uint32_t *a = <const uint32_t *>PyBytes_AS_STRING(first)
    cdef const uint32_t *b = <const uint32_t *>PyBytes_AS_STRING(second)
    for slot in range(GD_SKETCH_SLOTS):
        if a[slot] != GD_SKETCH_EMPTY or b[slot] != GD_SKETCH_EMPTY:
            filled += 1
            equal += a[slot] == b[slot]
    return <double>equal / filled if filled else 0.0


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
        cdef gd_span whole = span(data)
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
                  const float[::1] whole, const float[::1] toll, int32_t depth):
        cdef Py_ssize_t count = bases.shape[0], width = bases.shape[1]
        if depth < 1 or (costs.shape[0], costs.shape[1], whole.shape[0], toll.shape[0]) != (
            count, width, count, count
        ):
            raise ValueError("the arrays do not make a graph")
        check_objects(&bases[0, 0], count * width, count)
        self.arrays = bases, costs, whole, toll
        self.graph = gd_graph(count, width, &bases[0, 0], &costs[0, 0], &whole[0], &toll[0], depth)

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
