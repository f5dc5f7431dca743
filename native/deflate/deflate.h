/* Deflate (RFC 1951) in byte-aligned blocks that end at content-defined points, so that two
 * streams agree again soon after an edit.
 *
 * The output is part of version 1 of the form of tracked archives, and decides their object ids:
 * no byte of it may ever change. That is why zlib is not used, whose versions and forks differ. */
#ifndef GD_DEFLATE_H
#define GD_DEFLATE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    GD_WINDOW = 1 << 15,
    GD_SHORTEST_CHUNK = 1 << 11,
    GD_LONGEST_CHUNK = 0xFFFF, /* the most that a stored block holds */
    GD_LONGEST_PIECE = 1 << 30,
};

typedef struct {
    const uint8_t *data;
    size_t start; /* what comes before was encoded earlier: all of it, or GD_WINDOW bytes or more */
    size_t size;  /* at most GD_LONGEST_PIECE */
    bool is_last;
} gd_piece;

/* The room that gd_deflate needs for so many new bytes. */
size_t gd_deflate_bound(size_t size);

/* Writes a block for each chunk that is complete, and advances piece->start past them. None is
 * marked as final. How a stream is divided into pieces does not affect the output.
 * Returns the bytes written, or SIZE_MAX if memory ran out. */
size_t gd_deflate(gd_piece *piece, bool compresses, uint8_t *out);

#endif
