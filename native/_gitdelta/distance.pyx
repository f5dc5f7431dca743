# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""Binds native/distance/distance.h. `gitdelta._edits.distance` checks the arguments."""

import os
import threading
from functools import update_wrapper

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_GET_SIZE
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_GET_SIZE
from cpython.exc cimport PyErr_CheckSignals, PyErr_Occurred
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.pythread cimport PyThread_get_thread_ident
from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free

cdef extern from "distance.h" nogil:
    ctypedef enum gd_status:
        GD_OK, GD_CANCELLED, GD_OVER_LIMIT, GD_NO_MEMORY, GD_TOO_LONG
    ctypedef enum gd_algorithm:
        GD_AUTO, GD_BFS_HASH, GD_BFS_BLOCK_HASH, GD_BFS_SA, GD_DAC_SD
        GD_ONLY_LONG, GD_ONLY_WAVEFRONT, GD_ONLY_WAVEFRONT_64, GD_ONLY_WAVEFRONT_REPEATS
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

cdef extern from "Python.h":
    void PyObject_GC_UnTrack(void *item)

cdef extern from *:
    """
    #define GD_DEFAULT_OPTIONS ((gd_options){0})

    /* What a handler raises stays set on the thread, for gd_reraise to report. */
    static int gd_check_signals(void *context)
    {
        (void)context;
        PyGILState_STATE state = PyGILState_Ensure();
        int raised = PyErr_CheckSignals();
        PyGILState_Release(state);
        return raised;
    }

    static int gd_reraise(void) { return -1; }
    """
    const gd_options GD_DEFAULT_OPTIONS
    int gd_check_signals(void *context) noexcept nogil
    int gd_reraise() except -1

# Up to this many bytes in all, a call takes microseconds: less than regaining the GIL can.
cdef enum:
    BRIEF_BYTES = 4096

# The tuples for this many edits take about 25 ms to make.
cdef enum:
    EDITS_BETWEEN_PAUSES = 65536

ALGORITHMS = {
    "auto": GD_AUTO,
    "bfs-hash": GD_BFS_HASH,
    "bfs-block-hash": GD_BFS_BLOCK_HASH,
    "bfs-sa": GD_BFS_SA,
    "dac-sd": GD_DAC_SD,
}

METHODS = {
    "long": GD_ONLY_LONG,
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


cdef unsigned long main_thread = threading.main_thread().ident


def _note_fork():
    global main_thread
    main_thread = PyThread_get_thread_ident()


os.register_at_fork(after_in_child=_note_fork)


cdef void watch_signals(gd_options *options) noexcept:
    """Only the main thread gets signals, so no other need queue for the GIL during a call."""
    if <unsigned long>PyThread_get_thread_ident() == main_thread:
        options.interrupted = gd_check_signals


cdef int check(gd_status status, int64_t memory_needed) except -1:
    if PyErr_Occurred():
        gd_reraise()
    if status == GD_CANCELLED:
        raise Cancelled
    if status == GD_OVER_LIMIT:
        raise OverLimit(memory_needed)
    if status == GD_TOO_LONG:
        raise TooLong
    if status == GD_NO_MEMORY:
        raise MemoryError
    return 0


cdef class Inputs:
    """Keeps two buffers from being resized or closed."""

    cdef Py_buffer a, b

    cdef gd_pair hold(self, a, b):
        PyObject_GetBuffer(a, &self.a, PyBUF_SIMPLE)
        PyObject_GetBuffer(b, &self.b, PyBUF_SIMPLE)
        return gd_pair(<uint8_t *>self.a.buf, <uint8_t *>self.b.buf, self.a.len, self.b.len)

    def __dealloc__(self):
        PyBuffer_Release(&self.a)
        PyBuffer_Release(&self.b)


cdef int solve(gd_pair pair, int64_t max_edits, gd_goal goal, gd_options *options,
               gd_result *result) except -1:
    cdef gd_status status
    if options.algorithm == GD_AUTO and pair.n + pair.m <= BRIEF_BYTES:
        status = gd_distance(pair, max_edits, goal, options, result)
    else:
        watch_signals(options)
        with nogil:
            status = gd_distance(pair, max_edits, goal, options, result)
    return 0 if status == GD_OK else check(status, result.memory_needed)


def bounds(a, b, int64_t max_edits, bint verdict_only=False, int algorithm=GD_AUTO, int threads=0,
           int64_t block_size=0, int64_t memory_limit=0, bytearray cancel=None,
           uint64_t hash_seed=0, int isa=0):
    cdef gd_options options = GD_DEFAULT_OPTIONS
    options.algorithm = <gd_algorithm>algorithm
    options.threads = threads
    options.block_size = block_size
    options.memory_limit = memory_limit
    options.hash_seed = hash_seed
    options.isa = isa
    if cancel is not None:
        options.cancel = <uint8_t *>PyByteArray_AS_STRING(cancel)
    cdef Inputs inputs = Inputs.__new__(Inputs)
    cdef gd_goal goal = GD_FIND_VERDICT if verdict_only else GD_FIND_DISTANCE
    cdef gd_result result
    solve(inputs.hold(a, b), max_edits, goal, &options, &result)
    return result.lower, result.upper


cdef inline int64_t plain_number(value, int64_t absent) noexcept:
    """`absent` for None, the value of an int that fits, and -1 for anything else."""
    cdef int overflow
    if value is None:
        return absent
    return PyLong_AsLongLongAndOverflow(value, &overflow) if type(value) is int else -1


cdef inline bint plain_side(data, const uint8_t **start, int64_t *length) noexcept:
    if type(data) is bytes:
        start[0], length[0] = <uint8_t *>PyBytes_AS_STRING(data), PyBytes_GET_SIZE(data)
    elif type(data) is bytearray:
        start[0], length[0] = <uint8_t *>PyByteArray_AS_STRING(data), PyByteArray_GET_SIZE(data)
    else:
        return False
    return True


def with_shortcut(general, int most_threads):
    auto, usual_block = general.__kwdefaults__["algorithm"], general.__kwdefaults__["block_size"]

    def distance(a, b, *, max_edits=None, algorithm=auto, threads=None, block_size=usual_block,
                 memory_limit=None):
        cdef gd_pair pair
        cdef int64_t limit = plain_number(max_edits, INT64_MAX), count = plain_number(threads, 1)
        if not (
            algorithm is auto and block_size is usual_block and memory_limit is None
            and limit >= 0 and 1 <= count <= most_threads
            and plain_side(a, &pair.a, &pair.n) and plain_side(b, &pair.b, &pair.m)
            # Only the GIL keeps a bytearray from being resized here.
            and (pair.n + pair.m <= BRIEF_BYTES or (type(a) is bytes and type(b) is bytes))
        ):
            return general(a, b, max_edits=max_edits, algorithm=algorithm, threads=threads,
                           block_size=block_size, memory_limit=memory_limit)
        cdef gd_options options = GD_DEFAULT_OPTIONS
        options.threads = 0 if threads is None else count
        cdef gd_result result
        solve(pair, limit, GD_FIND_DISTANCE, &options, &result)
        return result.lower if result.lower <= limit else None

    return update_wrapper(distance, general)


def script(a, b, type edit_type, tuple kinds, int threads=0, int isa=0):
    cdef gd_options options = GD_DEFAULT_OPTIONS
    options.threads = threads
    options.isa = isa
    watch_signals(&options)
    cdef Inputs inputs = Inputs.__new__(Inputs)
    cdef gd_pair pair = inputs.hold(a, b)
    cdef gd_script result
    cdef gd_status status
    cdef gd_edit edit
    with nogil:
        status = gd_edit_script(pair, &options, &result)
    try:
        check(status, 0)
        # A named tuple's own constructor runs Python, which costs as much as finding an edit.
        edits, new = [], tuple.__new__
        for edit in result.edits[:result.count]:
            made = new(edit_type, (kinds[edit.kind], edit.i, edit.j, edit.length))
            PyObject_GC_UnTrack(<void *>made)  # it holds nothing that could form a cycle
            edits.append(made)
            if len(edits) % EDITS_BETWEEN_PAUSES == 0:
                with nogil:  # gives other threads a turn
                    pass
                PyErr_CheckSignals()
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
