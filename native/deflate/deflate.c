#include "deflate.h"

#include <stdlib.h>
#include <string.h>

#include "block.h"

enum { CUT_BITS = 13, HASH_BITS = 15, SHORTEST = 4, LONGEST = 258, TRIES = 12, GOOD = 32 };
static const uint32_t GOLDEN = 0x9E3779B1;

/* Every position is entered, so what a search finds depends on the window alone. */
typedef struct {
    const uint8_t *data;
    uint32_t entered;
    uint32_t latest[1 << HASH_BITS]; /* a position plus GD_WINDOW, so that zero is out of reach */
    uint16_t earlier[GD_WINDOW];     /* the distance to the last position with the same hash */
    gd_token tokens[GD_LONGEST_CHUNK];
} matcher;

static inline uint32_t load32(const uint8_t *p)
{
    return p[0] | p[1] << 8 | p[2] << 16 | (uint32_t)p[3] << 24;
}

static inline uint64_t load64(const uint8_t *p) { return load32(p) | (uint64_t)load32(p + 4) << 32; }

/* The length of the first chunk, or 0 if more data could change it. The sum covers 32 bytes. */
static size_t first_chunk(const uint8_t *data, size_t size, bool is_last)
{
    size_t most = size < GD_LONGEST_CHUNK ? size : GD_LONGEST_CHUNK;
    uint32_t sum = 0;
    for (size_t at = GD_SHORTEST_CHUNK - 32; at < most; at++) {
        sum = 2 * sum + data[at];
        if (sum * GOLDEN >> (32 - CUT_BITS) == 1 && at >= GD_SHORTEST_CHUNK) return at + 1;
    }
    return is_last || most == GD_LONGEST_CHUNK ? most : 0;
}

static inline void enter_through(matcher *m, uint32_t last)
{
    uint32_t at = m->entered;
    for (; at <= last; at++) {
        uint32_t *latest = &m->latest[load32(m->data + at) * GOLDEN >> (32 - HASH_BITS)];
        uint32_t distance = at + GD_WINDOW - *latest;
        m->earlier[at % GD_WINDOW] = (uint16_t)(distance < GD_WINDOW ? distance : GD_WINDOW);
        *latest = at + GD_WINDOW;
    }
    m->entered = at;
}

static inline uint32_t common_length(const uint8_t *a, const uint8_t *b, uint32_t most)
{
    uint32_t length = 0;
    for (; length + 8 <= most; length += 8) {
        uint64_t difference = load64(a + length) ^ load64(b + length);
        if (difference) return length + (uint32_t)__builtin_ctzll(difference) / 8;
    }
    while (length < most && a[length] == b[length]) length++;
    return length;
}

/* A match at `at` that is longer than `beaten`, or else the literal. */
static inline gd_token find(matcher *m, uint32_t at, uint32_t end, uint32_t beaten, int tries)
{
    const uint8_t *here = m->data + at;
    gd_token best = {*here, 0};
    uint32_t most = end - at < LONGEST ? end - at : LONGEST;
    if (most <= beaten) return best;
    enter_through(m, at);
    for (uint32_t distance = m->earlier[at % GD_WINDOW]; distance < GD_WINDOW && tries--;
         distance += m->earlier[(at - distance) % GD_WINDOW]) {
        const uint8_t *there = here - distance;
        if (load32(there + beaten - 3) != load32(here + beaten - 3)) continue;
        uint32_t length = common_length(here, there, most);
        if (length <= beaten) continue;
        best = (gd_token){(uint16_t)length, (uint16_t)distance};
        if ((beaten = length) == most) break;
    }
    return best;
}

/* Lazy matching: a match gives way to a longer one at the next byte. Returns the count of tokens. */
static size_t tokenize(matcher *m, uint32_t at, uint32_t end)
{
    size_t count = 0;
    while (at < end) {
        gd_token token = find(m, at, end, SHORTEST - 1, TRIES);
        while (token.distance && token.value < GOOD) {
            gd_token next = find(m, at + 1, end, token.value, TRIES / 2);
            if (!next.distance) break;
            m->tokens[count++] = (gd_token){m->data[at++], 0};
            token = next;
        }
        m->tokens[count++] = token;
        at += token.distance ? token.value : 1;
    }
    return count;
}

size_t gd_deflate_bound(size_t size)
{
    return size + (size / GD_SHORTEST_CHUNK + 1) * GD_STORED_HEADER + GD_BLOCK_SLACK;
}

size_t gd_deflate(gd_piece *piece, bool compresses, uint8_t *out)
{
    matcher *m = NULL;
    if (compresses) {
        if (!(m = malloc(sizeof *m))) return SIZE_MAX;
        memset(m->latest, 0, sizeof m->latest);
        m->data = piece->data;
        m->entered = piece->start > GD_WINDOW ? (uint32_t)piece->start - GD_WINDOW : 0;
    }
    size_t written = 0;
    for (;;) {
        size_t at = piece->start, block = 0;
        size_t length = first_chunk(piece->data + at, piece->size - at, piece->is_last);
        if (!length) break;
        if (m) {
            size_t count = tokenize(m, (uint32_t)at, (uint32_t)(at + length));
            block = gd_huffman_block(m->tokens, count, length + GD_STORED_HEADER, out + written);
        }
        written += block ? block : gd_stored_block(piece->data + at, length, out + written);
        piece->start += length;
    }
    free(m);
    return written;
}
