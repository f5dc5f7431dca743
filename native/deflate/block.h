/* One block of a deflate stream. Each starts and ends on a byte, and none is marked as final. */
#ifndef GD_DEFLATE_BLOCK_H
#define GD_DEFLATE_BLOCK_H

#include <stddef.h>
#include <stdint.h>

enum { GD_STORED_HEADER = 5, GD_BLOCK_SLACK = 8 };

/* A literal byte if `distance` is 0, and otherwise the length of a match. */
typedef struct {
    uint16_t value, distance;
} gd_token;

size_t gd_stored_block(const uint8_t *data, size_t size, uint8_t *out);

/* With codes made for it. Returns its size, or 0 if that would be `limit` or more.
 * It may overwrite GD_BLOCK_SLACK bytes beyond. */
size_t gd_huffman_block(const gd_token *tokens, size_t count, size_t limit, uint8_t *out);

#endif
