/* Loads and comparisons that give the same result in either byte order. */
#ifndef GD_DELTA_BYTES_H
#define GD_DELTA_BYTES_H

#include <stdint.h>
#include <string.h>

#define GD_MIX_A 0x9E3779B97F4A7C15ull
#define GD_MIX_B 0xC2B2AE3D27D4EB4Full

static inline size_t gd_min(size_t a, size_t b) { return a < b ? a : b; }
static inline size_t gd_max(size_t a, size_t b) { return a > b ? a : b; }

static inline uint64_t gd_load64(const uint8_t *p)
{
    uint64_t word;
    memcpy(&word, p, sizeof word);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    word = __builtin_bswap64(word);
#endif
    return word;
}

/* `words` 8-byte words; the high bits are the best mixed. */
static inline uint64_t gd_hash_words(const uint8_t *p, int words)
{
    uint64_t hash = 0;
    for (int i = 0; i < words; i++)
        hash = ((hash << 23 | hash >> 41) ^ gd_load64(p + 8 * i)) * GD_MIX_A;
    return hash;
}

/* Long matches go through memcmp, which the C library vectorises for the processor at hand. */
#define GD_MATCH_BLOCK 1024

/* How many of the `most` bytes from a and b onwards are equal. */
static inline size_t gd_match_forward(const uint8_t *a, const uint8_t *b, size_t most)
{
    size_t n = 0;
    while (n + 8 <= most) {
        uint64_t difference = gd_load64(a + n) ^ gd_load64(b + n);
        if (difference) return n + (size_t)__builtin_ctzll(difference) / 8;
        n += 8;
        if (n == 128)
            while (n + GD_MATCH_BLOCK <= most && !memcmp(a + n, b + n, GD_MATCH_BLOCK))
                n += GD_MATCH_BLOCK;
    }
    while (n < most && a[n] == b[n]) n++;
    return n;
}

/* How many of the `most` bytes before a and b are equal. */
static inline size_t gd_match_backward(const uint8_t *a, const uint8_t *b, size_t most)
{
    size_t n = 0;
    while (n + 8 <= most) {
        uint64_t difference = gd_load64(a - n - 8) ^ gd_load64(b - n - 8);
        if (difference) return n + (size_t)__builtin_clzll(difference) / 8;
        n += 8;
    }
    while (n < most && *(a - n - 1) == *(b - n - 1)) n++;
    return n;
}

#endif
