#include "index.h"

#include <string.h>

#define FANOUT_SIZE (256 * 4)
#define IS_LARGE 0x80000000u

static uint32_t word_at(const gd_index *index, uint64_t start)
{
    const uint8_t *p = index->data + start;
    return (uint32_t)p[0] << 24 | (uint32_t)p[1] << 16 | (uint32_t)p[2] << 8 | p[3];
}

/* How many ids start with a byte below `first`. */
static uint32_t rows_before(const gd_index *index, unsigned first)
{
    return first ? word_at(index, index->fanout + 4 * (first - 1)) : 0;
}

gd_index_status gd_open_index(gd_index *index, const uint8_t *data, size_t size, size_t id_size)
{
    *index = (gd_index){.data = data, .id_size = id_size, .version = 1};
    if (size >= 8 && !memcmp(data, "\377tOc", 4)) {
        if (word_at(index, 4) != 2) return GD_INDEX_UNKNOWN_VERSION;
        index->version = 2;
        index->fanout = 8;
    }
    uint64_t tables = index->fanout + FANOUT_SIZE;
    if (size < tables) return GD_INDEX_TRUNCATED;
    for (unsigned first = 1; first < 256; first++)
        if (rows_before(index, first) > rows_before(index, first + 1)) return GD_INDEX_BAD_FANOUT;
    uint64_t count = index->count = rows_before(index, 256);

    if (index->version == 2) {
        index->ids = tables;
        index->id_step = id_size;
        index->offsets = tables + count * (id_size + 4);
        index->offset_step = 4;
        index->large = index->offsets + 4 * count;
    } else {
        index->offsets = tables;
        index->ids = tables + 4;
        index->id_step = index->offset_step = id_size + 4;
        index->large = tables + count * (id_size + 4);
    }
    if (size < index->large + 2 * id_size) return GD_INDEX_TRUNCATED;
    index->large_count = (size - 2 * id_size - index->large) / 8;
    return GD_INDEX_OK;
}

static gd_index_status read_offset(const gd_index *index, uint64_t row, uint64_t *offset)
{
    *offset = word_at(index, index->offsets + row * index->offset_step);
    if (index->version == 1 || !(*offset & IS_LARGE)) return GD_INDEX_OK;
    row = *offset - IS_LARGE;
    if (row >= index->large_count) return GD_INDEX_BAD_OFFSET;
    uint64_t start = index->large + 8 * row;
    *offset = (uint64_t)word_at(index, start) << 32 | word_at(index, start + 4);
    return GD_INDEX_OK;
}

gd_index_status gd_find_in_index(const gd_index *index, const uint8_t *id, uint64_t *offset)
{
    uint64_t low = rows_before(index, id[0]), high = rows_before(index, id[0] + 1u);
    if (high > index->count) return GD_INDEX_BAD_FANOUT;
    while (low < high) {
        uint64_t row = (low + high) / 2;
        int order = memcmp(index->data + index->ids + row * index->id_step, id, index->id_size);
        if (!order) return read_offset(index, row, offset);
        if (order < 0)
            low = row + 1;
        else
            high = row;
    }
    return GD_INDEX_ABSENT;
}
