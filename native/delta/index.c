#include <stdlib.h>

#include "encoder.h"

/* Positions indexed for each byte that is left to encode. */
#define EFFORT 32
/* Past the processor's caches an entry costs several times as much, and less is spent. */
#define CHEAP_POSITIONS (1 << 18)
#define BYTES_PER_COSTLY_POSITION 16
#define MOST_POSITIONS (1 << 24)
#define PREFETCH 16

typedef struct {
    size_t start, end;
} range;

static int by_start(const void *a, const void *b)
{
    size_t x = ((const range *)a)->start, y = ((const range *)b)->start;
    return (x > y) - (x < y);
}

/* The parts of the base that no anchor copies: the likeliest sources of what is left, since they
 * hold the old form of whatever was edited or moved. Fills at most anchor_count + 1 ranges. */
static size_t find_unused(const gd_encoder *e, range *ranges, size_t *bytes)
{
    size_t count = 0, covered = 0;
    for (size_t i = 0; i < e->anchor_count; i++)
        ranges[i] = (range){e->anchors[i].base, e->anchors[i].base + e->anchors[i].size};
    ranges[e->anchor_count] = (range){e->base.size, e->base.size};
    qsort(ranges, e->anchor_count, sizeof *ranges, by_start);
    *bytes = 0;
    for (size_t i = 0; i <= e->anchor_count; i++) {
        range used = ranges[i];
        if (used.start > covered) {
            ranges[count++] = (range){covered, used.start};
            *bytes += used.start - covered;
        }
        covered = gd_max(covered, used.end);
    }
    return count;
}

static size_t stride_for(size_t bytes, size_t positions)
{
    size_t stride = 1;
    while (bytes / stride > positions) stride *= 2;
    return stride;
}

static inline void insert(gd_encoder *e, size_t position, uint64_t hash)
{
    gd_bucket *bucket = gd_bucket_of(e, hash);
    uint16_t tag = gd_tag_of(hash);
    unsigned way = bucket->seen;
    if (way < GD_BUCKET_WAYS) {
        bucket->seen++;
    } else {
        /* A common key takes the place of its own kind, so that it cannot flush out rare ones. */
        way = (unsigned)((position * GD_MIX_A >> 32) * GD_BUCKET_WAYS >> 32);
        if (bucket->tag[way] != tag)
            for (unsigned i = 0; i < GD_BUCKET_WAYS; i++) way = bucket->tag[i] == tag ? i : way;
    }
    bucket->position[way] = (uint32_t)position;
    bucket->tag[way] = tag;
}

/* Indexes the multiples of `stride` in `part`, apart from the multiples of `done`. */
static inline void insert_keys(gd_encoder *e, range part, size_t key, size_t stride, size_t done)
{
    const uint8_t *base = e->base.data;
    if (e->base.size < key) return;
    size_t end = gd_min(part.end, e->base.size - key + 1);
    size_t ahead = e->bucket_count > 1 << 14 ? PREFETCH * stride : SIZE_MAX / 2;
    for (size_t b = (part.start + stride - 1) & ~(stride - 1); b < end; b += stride) {
        if (b + ahead < end)
            __builtin_prefetch(gd_bucket_of(e, gd_hash_words(base + b + ahead, (int)key / 8)), 1);
        if (!done || b & (done - 1)) insert(e, b, gd_hash_words(base + b, (int)key / 8));
        if (!gd_running(e, 1)) return;
    }
}

static size_t long_stride(size_t stride) { return gd_max(stride, 4); }

static size_t entries(size_t bytes, size_t stride)
{
    return bytes / stride + bytes / long_stride(stride);
}

void gd_build_index(gd_encoder *e)
{
    range *unused = malloc((e->anchor_count + 1) * sizeof *unused);
    if (!unused) {
        e->writer.status = GD_DELTA_NO_MEMORY;
        return;
    }
    size_t unused_bytes, unused_count = find_unused(e, unused, &unused_bytes);

    size_t most = gd_max(CHEAP_POSITIONS, e->base.size / BYTES_PER_COSTLY_POSITION);
    size_t positions = gd_min(gd_min(most, MOST_POSITIONS), EFFORT * e->gap_bytes + 64);
    size_t fine = stride_for(unused_bytes, positions);
    size_t coarse = gd_max(fine, stride_for(e->base.size, positions));
    size_t count = entries(e->base.size - unused_bytes, coarse) + entries(unused_bytes, fine);

    e->bucket_count = count / 3 + 1;
    if (!(e->buckets = calloc(e->bucket_count, sizeof(gd_bucket))))
        e->writer.status = GD_DELTA_NO_MEMORY;
    range all = {0, e->base.size};
    if (!e->writer.status) {
        insert_keys(e, all, GD_SHORT_KEY, coarse, 0);
        insert_keys(e, all, GD_LONG_KEY, long_stride(coarse), 0);
    }
    for (size_t i = 0; fine < coarse && i < unused_count && !e->writer.status; i++) {
        insert_keys(e, unused[i], GD_SHORT_KEY, fine, coarse);
        insert_keys(e, unused[i], GD_LONG_KEY, long_stride(fine), long_stride(coarse));
    }
    free(unused);
}
