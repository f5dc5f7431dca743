# cython: wraparound=False, auto_pickle=False
"""The binding of native/deflate."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport SIZE_MAX, uint8_t
from libc.stdlib cimport free, malloc


cdef extern from "deflate.h" nogil:
    enum:
        GD_WINDOW
        GD_LONGEST_PIECE

    ctypedef struct gd_piece:
        const uint8_t *data
        size_t start
        size_t size
        bint is_last

    size_t gd_deflate_bound(size_t)
    size_t gd_deflate(gd_piece *, bint, uint8_t *)


# Empty, stored and final.
cdef bytes LAST_BLOCK = b"\x01\x00\x00\xff\xff"


cdef class Deflater:
    cdef bint compresses
    cdef bytes held
    cdef size_t start

    def __cinit__(self, *, bint compresses):
        self.compresses, self.held, self.start = compresses, b"", 0

    def compress(self, bytes data not None):
        return self.encode(self.held + data, False)

    def flush(self):
        return self.encode(self.held, True) + LAST_BLOCK

    cdef bytes encode(self, bytes data, bint is_last):
        if len(data) > GD_LONGEST_PIECE:
            raise ValueError("deflate takes a stream in pieces of less than 1 GiB")
        cdef gd_piece piece = gd_piece(data, self.start, len(data), is_last)
        cdef uint8_t *out = <uint8_t *>malloc(gd_deflate_bound(piece.size - piece.start))
        cdef size_t written = SIZE_MAX
        try:
            if out:
                with nogil:
                    written = gd_deflate(&piece, self.compresses, out)
            if written == SIZE_MAX:
                raise MemoryError
            self.start = min(piece.start, <size_t>GD_WINDOW)
            self.held = data[piece.start - self.start :]
            return PyBytes_FromStringAndSize(<char *>out, written)
        finally:
            free(out)
