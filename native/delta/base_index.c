#include <stdbool.h>
#include <stdlib.h>

#include "encoder.h"

/* Positions indexed for each byte that is left to encode. */
#define EFFORT 32
/* Past the processor's caches an entry costs several times as much, and less is spent. */
#define CHEAP_POSITIONS (1 << 18)
#define BYTES_PER_COSTLY_POSITION 16
#define MOST_POSITIONS (1 << 24)
#define PREFETCH 16
#define BATCH 256
/* The sieve: places kept for a key, its bytes for each key, and the most keys that it takes. */
#define QUOTA 3
#define SPARSENESS 16
#define MOST_SIEVED (1 << 16)

/* Compiled again for each length of key. */
#define SPECIALISED static inline __attribute__((always_inline))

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

/* The parser looks up only the keys of the gaps, and a few places for each are enough. So each
 * hash has a quota, which is 0 for most: testing that costs a fraction of an insertion. */
typedef struct {
    uint8_t *quota; /* NULL where the gaps are too long for it to pay: then every key is wanted */
    int shift;
} sieve;

typedef struct {
    gd_encoder *e;
    sieve wanted;
    const range *unused;
    size_t unused_count;
} indexer;

static inline size_t size_of(sieve wanted) { return (size_t)1 << (64 - wanted.shift); }

SPECIALISED void grant_quotas(const gd_encoder *e, sieve wanted, int words)
{
    const uint8_t *target = e->target.data;
    size_t start = 0, last = e->target.size - gd_min(e->target.size, 8 * (size_t)words - 1);
    memset(wanted.quota, 0, size_of(wanted));
    for (size_t i = 0; i <= e->anchor_count; i++) {
        gd_match after = i < e->anchor_count ? e->anchors[i] : (gd_match){last, 0, 0};
        for (size_t t = start, end = gd_min(after.target, last); t < end; t++)
            wanted.quota[gd_hash_words(target + t, words) >> wanted.shift] = QUOTA;
        start = after.target + after.size;
    }
}

/* Without a branch, since which keys pass cannot be predicted. */
SPECIALISED void insert_wanted(gd_encoder *e, sieve wanted, range batch, int words, size_t stride)
{
    const uint8_t *base = e->base.data;
    uint32_t passed[BATCH];
    size_t count = 0, kept = 0;
#pragma GCC unroll 4
    for (size_t b = batch.start; b < batch.end; b += stride) {
        passed[count] = (uint32_t)b;
        count += wanted.quota[gd_hash_words(base + b, words) >> wanted.shift] > 0;
    }
    for (size_t i = 0; i < count; i++) {
        uint8_t *left = &wanted.quota[gd_hash_words(base + passed[i], words) >> wanted.shift];
        passed[kept] = passed[i];
        kept += *left > 0;
        *left -= *left > 0;
    }
    for (size_t i = 0; i < kept; i++) insert(e, passed[i], gd_hash_words(base + passed[i], words));
}

SPECIALISED void insert_all(gd_encoder *e, range batch, size_t end, int words, size_t stride)
{
    const uint8_t *base = e->base.data;
    size_t ahead = e->bucket_count > 1 << 14 ? PREFETCH * stride : SIZE_MAX / 2;
    for (size_t b = batch.start; b < batch.end; b += stride) {
        if (b + ahead < end)
            __builtin_prefetch(gd_bucket_of(e, gd_hash_words(base + b + ahead, words)), 1);
        insert(e, b, gd_hash_words(base + b, words));
    }
}

/* Indexes the multiples of `stride` in `part`. */
SPECIALISED void index_range(indexer *ix, range part, int words, size_t stride)
{
    gd_encoder *e = ix->e;
    size_t end = gd_min(part.end, e->base.size - gd_min(e->base.size, 8 * (size_t)words - 1));
    size_t b = (part.start + stride - 1) & ~(stride - 1);
    while (b < end && gd_running(e, BATCH)) {
        range batch = {b, b + gd_min(end - b, BATCH * stride)};
        if (ix->wanted.quota)
            insert_wanted(e, ix->wanted, batch, words, stride);
        else
            insert_all(e, batch, end, words, stride);
        b = batch.end;
    }
}

SPECIALISED void index_keys(indexer *ix, int words, size_t fine, size_t coarse)
{
    if (ix->wanted.quota) grant_quotas(ix->e, ix->wanted, words);
    /* The unused parts must win: a quota goes to the first comers, a full bucket to the last. */
    for (int pass = 0; pass < 2; pass++) {
        bool unused = pass == !ix->wanted.quota;
        for (size_t i = 0, start = 0; i <= ix->unused_count; i++) {
            size_t size = ix->e->base.size;
            range next = i < ix->unused_count ? ix->unused[i] : (range){size, size};
            index_range(ix, unused ? next : (range){start, next.start}, words,
                        unused ? fine : coarse);
            start = next.end;
        }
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
    size_t unused_bytes;
    indexer ix = {e, {NULL, 64 - 6}, unused, find_unused(e, unused, &unused_bytes)};

    size_t most = gd_max(CHEAP_POSITIONS, e->base.size / BYTES_PER_COSTLY_POSITION);
    size_t positions = gd_min(gd_min(most, MOST_POSITIONS), EFFORT * e->gap_bytes + 64);
    size_t fine = stride_for(unused_bytes, positions);
    size_t coarse = gd_max(fine, stride_for(e->base.size, positions));
    size_t count = entries(e->base.size - unused_bytes, coarse) + entries(unused_bytes, fine);

    if (2 * e->gap_bytes < count && e->gap_bytes <= MOST_SIEVED) {
        while (size_of(ix.wanted) < SPARSENESS * e->gap_bytes) ix.wanted.shift--;
        if (!(ix.wanted.quota = malloc(size_of(ix.wanted)))) e->writer.status = GD_DELTA_NO_MEMORY;
        count = gd_min(count, QUOTA * e->gap_bytes);
    }
    e->bucket_count = count / 3 + 1;
    if (!(e->buckets = calloc(e->bucket_count, sizeof(gd_bucket))))
        e->writer.status = GD_DELTA_NO_MEMORY;
    if (!e->writer.status) {
        index_keys(&ix, GD_SHORT_KEY / 8, fine, coarse);
        index_keys(&ix, GD_LONG_KEY / 8, long_stride(fine), long_stride(coarse));
    }
    free(ix.wanted.quota);
    free(unused);
}
