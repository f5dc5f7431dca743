# cython: boundscheck=False, wraparound=False
"""The binding of native/delta/delta.h. A damaged delta raises ValueError."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport SIZE_MAX, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free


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
    const size_t GD_DELTA_SHORTEST
    enum: GD_SKETCH_SLOTS
    enum: GD_MOST_RESEMBLING

    gd_delta_status gd_delta_encode(gd_span, gd_span, const gd_encode_options *, gd_output *)
    gd_delta_status gd_delta_check(gd_span, uint64_t *, uint64_t *)
    gd_delta_status gd_delta_apply(gd_span, gd_span, uint8_t *, size_t)
    gd_delta_status gd_delta_compose(gd_span, gd_span, size_t, gd_output *)
    void gd_sketch(gd_span, uint32_t *)
    double gd_resemblance(const uint32_t *, const uint32_t *)
    size_t gd_most_resembling(const uint32_t *, const uint32_t *, size_t, size_t *, size_t)


cdef extern from "input.h" nogil:
    ctypedef struct gd_input:
        uint64_t target_size

    gd_delta_status gd_read_header(gd_input *, gd_span)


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
SHORTEST = GD_DELTA_SHORTEST

# Below this, handing the GIL over and waiting to get it back costs more than the work.
cdef size_t SMALL = 1 << 18
cdef Py_ssize_t SKETCH_SIZE = GD_SKETCH_SLOTS * sizeof(uint32_t)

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
    if not len(first) == len(second) == SKETCH_SIZE:
        raise ValueError("not a sketch")
    return gd_resemblance(slots_of(first), slots_of(second))


def most_resembling(bytes sketch, bytes sketches, size_t count):
    cdef size_t total = len(sketches) // SKETCH_SIZE, found
    cdef size_t best[GD_MOST_RESEMBLING]
    if len(sketch) != SKETCH_SIZE or len(sketches) % SKETCH_SIZE:
        raise ValueError("not a sketch")
    if count > GD_MOST_RESEMBLING:
        raise ValueError(f"at most {GD_MOST_RESEMBLING} can be asked for")
    found = gd_most_resembling(slots_of(sketch), slots_of(sketches), total, best, count)
    return [best[i] for i in range(found)]


cdef inline const uint32_t *slots_of(bytes sketches) noexcept:
    return <const uint32_t *>PyBytes_AS_STRING(sketches)
