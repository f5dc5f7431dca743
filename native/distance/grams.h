/* Hashes of short strings. They only ever propose candidates or err toward a weaker bound. */
#ifndef GD_GRAMS_H
#define GD_GRAMS_H

#include "kernels/kernels.h"

#define GD_LONGEST_GRAM 16

GD_INLINE uint64_t gd_mix(uint64_t low, uint64_t high)
{
    return (low ^ (high * UINT64_C(0xD6E8FEB86659FD93) >> 7)) * UINT64_C(0x9E3779B97F4A7C15);
}

/* A hash, best in its high bits, of `length` <= GD_LONGEST_GRAM bytes. Reads at least 8. */
GD_INLINE uint64_t gd_gram_hash(const uint8_t *text, int length)
{
    if (length <= 8) return gd_mix(gd_load64(text) & ~UINT64_C(0) >> (64 - 8 * length), 0);
    return gd_mix(gd_load64(text), gd_load64(text + length - 8));
}

/* How long a string must be to have about one chance in 2^bits of matching at a given place,
 * judging by a sample of the bytes of `text`. */
int64_t gd_length_for_bits(const uint8_t *text, int64_t length, int bits);

#endif
