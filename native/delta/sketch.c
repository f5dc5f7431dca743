#include "bytes.h"
#include "delta.h"

#define SHINGLE 12

void gd_sketch(gd_span data, uint32_t sketch[GD_SKETCH_SLOTS])
{
    for (int slot = 0; slot < GD_SKETCH_SLOTS; slot++) sketch[slot] = GD_SKETCH_EMPTY;
    for (size_t i = 0; i + SHINGLE <= data.size; i++) {
        uint64_t hash = gd_load64(data.data + i) * GD_MIX_A;
        hash = ((hash ^ hash >> 29) + gd_load64(data.data + i + SHINGLE - 8)) * GD_MIX_B;
        uint32_t *slot = &sketch[hash >> 58], value = (uint32_t)(hash >> 26);
        if (__builtin_expect(value < *slot, 0)) *slot = value;
    }
}

double gd_resemblance(const uint32_t first[GD_SKETCH_SLOTS], const uint32_t second[GD_SKETCH_SLOTS])
{
    int equal = 0, empty = 0;
    for (int slot = 0; slot < GD_SKETCH_SLOTS; slot++) {
        equal += first[slot] == second[slot];
        empty += (first[slot] & second[slot]) == GD_SKETCH_EMPTY;
    }
    return equal > empty ? (double)(equal - empty) / (GD_SKETCH_SLOTS - empty) : 0;
}

size_t gd_most_resembling(const uint32_t sketch[GD_SKETCH_SLOTS], const uint32_t *sketches,
                          size_t total, size_t *best, size_t count)
{
    double scores[GD_MOST_RESEMBLING];
    size_t found = 0;
    for (size_t i = 0; i < total && count; i++) {
        double score = gd_resemblance(sketch, sketches + i * GD_SKETCH_SLOTS);
        if (score <= (found == count ? scores[count - 1] : 0)) continue;
        size_t at = found < count ? found++ : count - 1;
        for (; at && scores[at - 1] < score; at--) {
            scores[at] = scores[at - 1];
            best[at] = best[at - 1];
        }
        scores[at] = score;
        best[at] = i;
    }
    return found;
}
