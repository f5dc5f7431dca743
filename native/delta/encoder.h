/* The encoder's three phases:
 *
 *   anchors.c     finds the long matches through a sparse index, at about the speed of memcmp;
 *   base_index.c  indexes the base as finely as the bytes left between those matches justify;
 *   parse.c       encodes those gaps by least estimated cost after compression.
 *
 * So the work grows with what changed, and a copy can still come from anywhere in the base. */
#ifndef GD_DELTA_ENCODER_H
#define GD_DELTA_ENCODER_H

#include "bytes.h"
#include "output.h"

typedef struct {
    size_t target, base, size;
} gd_match;

#define GD_BUCKET_WAYS 5
typedef struct {
    uint32_t position[GD_BUCKET_WAYS];
    uint16_t tag[GD_BUCKET_WAYS];
    uint16_t seen;
} gd_bucket;

typedef struct {
    gd_span base, target;
    const gd_encode_options *options;
    gd_writer writer;
    size_t work;

    gd_match *anchors; /* in target order, not overlapping there */
    size_t anchor_count;
    size_t gap_bytes; /* of the target, outside the anchors */

    gd_bucket *buckets;
    size_t bucket_count;
} gd_encoder;

/* Counts work, polls now and then, and says whether to go on. */
static inline int gd_running(gd_encoder *e, size_t work)
{
    if ((e->work += work) >= 1 << 18) {
        e->work = 0;
        if (!e->writer.status && e->options->poll && e->options->poll(e->options->poll_argument))
            e->writer.status = GD_DELTA_STOPPED;
    }
    return !e->writer.status;
}

/* The whole match through target[t] and base[b], reaching back no further than target[floor]. */
static inline gd_match gd_extend(const gd_encoder *e, size_t t, size_t b, size_t floor)
{
    const uint8_t *target = e->target.data + t, *base = e->base.data + b;
    size_t back = gd_match_backward(target, base, gd_min(t - floor, b));
    size_t on = gd_match_forward(target, base, gd_min(e->target.size - t, e->base.size - b));
    return (gd_match){t - back, b - back, back + on};
}

/* Short keys find short matches. Long keys find the right one where the short key is common. */
#define GD_SHORT_KEY 8
#define GD_LONG_KEY 24

static inline gd_bucket *gd_bucket_of(const gd_encoder *e, uint64_t hash)
{
    return &e->buckets[(hash >> 32) * e->bucket_count >> 32];
}

static inline uint16_t gd_tag_of(uint64_t hash) { return (uint16_t)(hash >> 16 ^ hash >> 32); }

/* Each reports failure through e->writer.status. */
void gd_find_anchors(gd_encoder *e);
void gd_build_index(gd_encoder *e);
void gd_parse(gd_encoder *e);

#endif
