#include <stdlib.h>

#include "encoder.h"

#define KEY_WORDS 4
#define KEY (8 * KEY_WORDS)
/* Shorter matches may be chance repeats, and are left for the parser to weigh. */
#define SHORTEST_ANCHOR 256
/* Keeps the table within the second-level cache. */
#define MOST_SAMPLES (1 << 15)

typedef struct {
    uint32_t position, tag;
} sample;

typedef struct {
    sample *slots;
    int shift;
    size_t stride;
} samples;

static int take_samples(samples *table, gd_span base)
{
    size_t size = base.size;
    int bits = 4;
    for (table->stride = 64; size / table->stride > MOST_SAMPLES;) table->stride *= 2;
    while ((size_t)1 << bits < 2 * (size / table->stride)) bits++;
    table->shift = 64 - bits;
    if (!(table->slots = calloc((size_t)1 << bits, sizeof(sample)))) return 0;
    for (size_t b = 0; b + KEY <= size; b += table->stride) {
        uint64_t hash = gd_hash_words(base.data + b, KEY_WORDS);
        table->slots[hash >> table->shift] = (sample){(uint32_t)b, (uint32_t)(hash >> 16) | 1};
    }
    return 1;
}

static void add_anchor(gd_encoder *e, gd_match match, size_t *capacity)
{
    if (e->anchor_count == *capacity) {
        gd_match *grown = realloc(e->anchors, (*capacity = 2 * *capacity + 64) * sizeof *grown);
        if (!grown) {
            e->writer.status = GD_DELTA_NO_MEMORY;
            return;
        }
        e->anchors = grown;
    }
    e->anchors[e->anchor_count++] = match;
    e->gap_bytes -= match.size;
}

/* A match that reaches back over the whole of the last anchor replaces it. */
static gd_match absorb_anchors(gd_encoder *e, gd_match match)
{
    while (e->anchor_count) {
        gd_match last = e->anchors[e->anchor_count - 1];
        size_t back = match.target - last.target;
        if (back > match.base || gd_match_backward(e->target.data + match.target,
                                                   e->base.data + match.base, back) < back)
            break;
        match = (gd_match){last.target, match.base - back, match.size + back};
        e->gap_bytes += last.size;
        e->anchor_count--;
    }
    return match;
}

void gd_find_anchors(gd_encoder *e)
{
    const uint8_t *base = e->base.data, *target = e->target.data;
    size_t capacity = 0;
    samples table;
    e->gap_bytes = e->target.size;

    gd_match last = gd_extend(e, 0, 0, 0);
    if (last.size >= SHORTEST_ANCHOR)
        add_anchor(e, last, &capacity);
    else
        last.size = 0;
    if (e->gap_bytes < SHORTEST_ANCHOR) return;
    if (!take_samples(&table, e->base)) {
        e->writer.status = GD_DELTA_NO_MEMORY;
        return;
    }

    size_t floor = last.size, t = floor;
    while (t + KEY <= e->target.size && gd_running(e, 1)) {
        /* Bytes changed in place leave the alignment as it was, so that is tried first. */
        size_t b = last.base + (t - last.target);
        if (b + KEY > e->base.size || memcmp(base + b, target + t, KEY)) {
            uint64_t hash = gd_hash_words(target + t, KEY_WORDS);
            sample found = table.slots[hash >> table.shift];
            b = found.position;
            if (found.tag != ((uint32_t)(hash >> 16) | 1) || memcmp(base + b, target + t, KEY)) {
                /* Speed up through new material. An odd step still meets every residue of the
                 * stride, and what is stepped over is found by extending backwards. */
                t += gd_min((t - floor) / (8 * table.stride), 31) | 1;
                continue;
            }
        }
        gd_match match = gd_extend(e, t, b, floor);
        if (match.size < SHORTEST_ANCHOR) {
            t = gd_max(t + 1, match.target + match.size - KEY + 1);
            continue;
        }
        last = absorb_anchors(e, match);
        add_anchor(e, last, &capacity);
        t = floor = last.target + last.size;
    }
    free(table.slots);
}
