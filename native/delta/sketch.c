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
