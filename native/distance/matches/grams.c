#include "grams.h"

#define SAMPLE_RUNS 64
#define RUN_BYTES 64
#define LONGEST_ANSWER 64

gd_alphabet gd_sample_alphabet(const uint8_t *text, int64_t length)
{
    int64_t counts[256] = {0}, total = 0, equal_pairs = 0;
    int64_t spacing = gd_max(RUN_BYTES, length / SAMPLE_RUNS);
    for (int64_t start = 0; start < length; start += spacing)
        for (int64_t x = start; x < gd_min(length, start + RUN_BYTES); x++, total++)
            equal_pairs += 2 * counts[text[x]]++;
    return (gd_alphabet){(double)equal_pairs / (double)gd_max(total * (total - 1), 1)};
}

double gd_match_chance(gd_alphabet alphabet, int64_t length)
{
    double chance = 1;
    while (length--) chance *= alphabet.chance;
    return chance;
}

int64_t gd_length_for_bits(gd_alphabet alphabet, int bits)
{
    int64_t length = 1;
    for (double odds = (double)(INT64_C(1) << bits) * alphabet.chance;
         odds > 1 && length < LONGEST_ANSWER; length++)
        odds *= alphabet.chance;
    return length;
}
