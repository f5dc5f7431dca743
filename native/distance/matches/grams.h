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

typedef struct {
    double chance; /* that two bytes are equal */
} gd_alphabet;

gd_alphabet gd_sample_alphabet(const uint8_t *text, int64_t length);
/* Of two unrelated strings being equal, were their bytes independent. */
double gd_match_chance(gd_alphabet alphabet, int64_t length);
/* The length at which that falls to one in 2^bits. */
int64_t gd_length_for_bits(gd_alphabet alphabet, int bits);

#endif
