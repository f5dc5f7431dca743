#include "grams.h"

#define SAMPLE_RUNS 64
#define RUN_BYTES 64
#define LONGEST_ANSWER 1024

int64_t gd_length_for_bits(const uint8_t *text, int64_t length, int bits)
{
    int64_t counts[256] = {0}, total = 0, equal_pairs = 0;
    int64_t spacing = gd_max(RUN_BYTES, length / SAMPLE_RUNS);
    for (int64_t start = 0; start < length; start += spacing)
        for (int64_t x = start; x < gd_min(length, start + RUN_BYTES); x++, total++)
            equal_pairs += 2 * counts[text[x]]++;
    /* In integers, as the answer steers decisions that must be the same on every machine. */
    uint64_t chance =
        total > 1 ? ((uint64_t)equal_pairs << 16) / (uint64_t)(total * (total - 1)) : 0;
    uint64_t scaled = UINT64_C(1) << gd_min(bits, 40) << 6;
    int64_t answer = 0;
    for (; scaled > 64 && answer < LONGEST_ANSWER; answer++) scaled = scaled * chance >> 16;
    return gd_max(answer, 1);
}
