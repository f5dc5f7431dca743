/* Canonical Huffman codes of limited length. */
#ifndef GD_DEFLATE_HUFFMAN_H
#define GD_DEFLATE_HUFFMAN_H

#include <stddef.h>
#include <stdint.h>

enum { GD_MOST_SYMBOLS = 286 };

typedef struct {
    uint8_t lengths[GD_MOST_SYMBOLS];
    uint16_t words[GD_MOST_SYMBOLS]; /* reversed, since deflate writes the low bit first */
} gd_code;

/* The code is complete and has two words or more, since some readers take no other.
 * Counts add up to at most 2^16. Returns the bits that the counted symbols take. */
size_t gd_make_code(gd_code *code, const uint32_t *counts, unsigned symbols, unsigned longest);

#endif
