# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""Binds native/distance/distance.h. `gitdelta._distance` checks the arguments."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytearray cimport PyByteArray_AS_STRING
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport free

cdef extern from "distance.h" nogil:
    ctypedef enum gd_status:
        GD_OK, GD_CANCELLED, GD_OVER_LIMIT, GD_NO_MEMORY, GD_TOO_LONG
    ctypedef enum gd_algorithm:
        GD_AUTO, GD_BFS_HASH, GD_BFS_BLOCK_HASH, GD_BFS_SA, GD_DAC_SD
        GD_ONLY_WAVEFRONT, GD_ONLY_WAVEFRONT_64, GD_ONLY_WAVEFRONT_REPEATS
        GD_ONLY_WAVEFRONT_SEEDS, GD_ONLY_BAND, GD_ONLY_BAND_SEEDS, GD_ONLY_BOUNDS
    ctypedef enum gd_goal:
        GD_FIND_DISTANCE, GD_FIND_VERDICT
    ctypedef struct gd_pair:
        const uint8_t *a
        const uint8_t *b
        int64_t n, m
    ctypedef struct gd_options:
        gd_algorithm algorithm
        int isa, threads
        int64_t block_size, memory_limit
        uint64_t hash_seed
        const uint8_t *cancel
        int (*interrupted)(void *context) noexcept
        void *context
    ctypedef struct gd_result:
        int64_t lower, upper, memory_needed
    ctypedef struct gd_edit:
        int64_t i, j, length
        int kind
    ctypedef struct gd_script:
        gd_edit *edits
        int64_t count

    gd_status gd_distance(gd_pair, int64_t, gd_goal, const gd_options *, gd_result *)
    gd_status gd_edit_script(gd_pair, const gd_options *, gd_script *)
    const char *gd_isa_name(int index)
    bint gd_has_openmp()
    int gd_default_threads()

cdef extern from *:
    """
    #define GD_DEFAULT_OPTIONS ((gd_options){0})
    """
    const gd_options GD_DEFAULT_OPTIONS

# Below this many bytes in all, a call takes microseconds: less than regaining the GIL can.
cdef enum:
    BRIEF_BYTES = 2048

ALGORITHMS = {
    "auto": GD_AUTO,
    "bfs-hash": GD_BFS_HASH,
    "bfs-block-hash": GD_BFS_BLOCK_HASH,
    "bfs-sa": GD_BFS_SA,
    "dac-sd": GD_DAC_SD,
}

METHODS = {
    "wavefront": GD_ONLY_WAVEFRONT,
    "wavefront-64": GD_ONLY_WAVEFRONT_64,
    "wavefront-repeats": GD_ONLY_WAVEFRONT_REPEATS,
    "wavefront-seeds": GD_ONLY_WAVEFRONT_SEEDS,
    "band": GD_ONLY_BAND,
    "band-seeds": GD_ONLY_BAND_SEEDS,
    "bounds": GD_ONLY_BOUNDS,
}


class Cancelled(Exception):
    pass


class OverLimit(Exception):
    """Its argument is the memory needed, in bytes."""


class TooLong(Exception):
    pass


cdef class Call:
    """Holds the inputs' buffers, and whatever a signal handler raises meanwhile."""

    cdef Py_buffer a, b
    cdef gd_pair pair
    cdef gd_options options
    cdef object error

    def __dealloc__(self):
        PyBuffer_Release(&self.a)
        PyBuffer_Release(&self.b)


cdef int interrupted(void *context) noexcept with gil:
    try:
        PyErr_CheckSignals()
        from threading import get_ident, main_thread
        # Only the main thread gets signals. Others need not queue for the GIL again.
        return 0 if get_ident() == main_thread().ident else -1
    except BaseException as error:
        (<Call>context).error = error
        return 1


cdef Call prepare(a, b):
    cdef Call call = Call.__new__(Call)
    PyObject_GetBuffer(a, &call.a, PyBUF_SIMPLE)
    PyObject_GetBuffer(b, &call.b, PyBUF_SIMPLE)
    call.pair = gd_pair(<uint8_t *>call.a.buf, <uint8_t *>call.b.buf, call.a.len, call.b.len)
    call.options = GD_DEFAULT_OPTIONS
    if call.pair.n + call.pair.m > BRIEF_BYTES:
        call.options.interrupted = interrupted
        call.options.context = <void *>call
    return call


cdef int check(Call call, gd_status status, int64_t memory_needed) except -1:
    if call.error is not None:
        error, call.error = call.error, None
        raise error
    if status == GD_CANCELLED:
        raise Cancelled
    if status == GD_OVER_LIMIT:
        raise OverLimit(memory_needed)
    if status == GD_TOO_LONG:
        raise TooLong
    if status == GD_NO_MEMORY:
        raise MemoryError
    return 0


def bounds(a, b, int64_t max_edits, bint verdict_only=False, int algorithm=GD_AUTO, int threads=0,
           int64_t block_size=0, int64_t memory_limit=0, bytearray cancel=None,
           uint64_t hash_seed=0, int isa=0):
    cdef Call call = prepare(a, b)
    call.options.algorithm = <gd_algorithm>algorithm
    call.options.threads = threads
    call.options.block_size = block_size
    call.options.memory_limit = memory_limit
    call.options.hash_seed = hash_seed
    call.options.isa = isa
    if cancel is not None:
        call.options.cancel = <uint8_t *>PyByteArray_AS_STRING(cancel)

    cdef gd_goal goal = GD_FIND_VERDICT if verdict_only else GD_FIND_DISTANCE
    cdef gd_result result
    cdef gd_status status
    if algorithm == GD_AUTO and call.options.interrupted == NULL:
        status = gd_distance(call.pair, max_edits, goal, &call.options, &result)
    else:
        call.options.interrupted = interrupted
        call.options.context = <void *>call
        with nogil:
            status = gd_distance(call.pair, max_edits, goal, &call.options, &result)
    check(call, status, result.memory_needed)
    return result.lower, result.upper


def script(a, b, make_edit, tuple kinds, int threads=0, int isa=0):
    cdef Call call = prepare(a, b)
    call.options.threads = threads
    call.options.isa = isa
    cdef gd_script result
    cdef gd_status status
    cdef gd_edit edit
    with nogil:
        status = gd_edit_script(call.pair, &call.options, &result)
    try:
        check(call, status, 0)
        edits = []
        for edit in result.edits[:result.count]:
            edits.append(make_edit(kinds[edit.kind], edit.i, edit.j, edit.length))
        return edits
    finally:
        free(result.edits)


def isas():
    names = []
    while gd_isa_name(len(names)):
        names.append(gd_isa_name(len(names)).decode())
    return tuple(names)


def has_openmp():
    return gd_has_openmp()


def default_threads():
    return gd_default_threads()
