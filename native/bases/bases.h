/* Choosing a base for each of many objects, without their contents at hand:
 *
 *   profile.c       digests an object so that a delta's size is estimated in microseconds;
 *   arborescence.c  finds the cheapest forest, however deep;
 *   shorten.c       cuts its chains where that costs least;
 *   improve.c       moves single objects to cheaper bases.
 *
 * Sizes are bytes after compression. Every function is thread-safe, and those that return int
 * return 0 when out of memory. */
#ifndef GD_DELTA_BASES_H
#define GD_DELTA_BASES_H

#include "delta.h"

#define GD_PROFILE_KEYS 12
#define GD_NO_BASE (-1)
#define GD_UNRELATED 1e30f

typedef struct {
    uint32_t scale;
    float whole;                    /* the estimated size without a base */
    uint32_t keys[GD_PROFILE_KEYS]; /* similar objects are likely to agree in each of these */
    uint32_t counts[4];             /* grams and chunks, at `scale` and at the next coarser one */
    uint32_t features[];
} gd_profile;

/* The caller frees the result, which has *size bytes. NULL when out of memory. */
gd_profile *gd_make_profile(gd_span data, size_t *size);

/* The size of `target` as a delta on each of `bases`; GD_UNRELATED for GD_NO_BASE. */
void gd_estimate(const gd_profile *const *profiles, int32_t target, const int32_t *bases,
                 size_t count, float *costs);

/* Row v of the two tables lists the bases that object v may have, cheapest first. */
typedef struct {
    int32_t count, width;
    const int32_t *bases;
    const float *costs;
    const float *whole;     /* the cost of having no base */
    const float *link_cost; /* the cost of each link between an object and its root */
    int32_t depth;          /* the most links allowed */
} gd_graph;

typedef struct {
    int32_t *base;
    float *cost;
} gd_forest;

/* Rewrites a row as its distinct bases other than `target`, cheapest first, then GD_NO_BASE. */
int gd_rank(const gd_profile *const *profiles, int32_t target, int32_t *bases, size_t count,
            float *costs);

/* Ignores depth and link costs. */
int gd_cheapest_forest(const gd_graph *graph, gd_forest forest);

/* Brings a forest within the depth. An object that is `pinned` keeps its base or has none. */
int gd_shorten(const gd_graph *graph, const gd_profile *const *profiles, const uint8_t *pinned,
               gd_forest forest);

/* Requires a forest within the depth, and keeps it so. */
int gd_improve(const gd_graph *graph, gd_forest forest);

/* Lists each object before its deltas, and those with fewer dependants first. Roots keep their
 * order. Returns how many it listed, which is less than `count` if bases loop, or -1. */
int32_t gd_preorder(const int32_t *base, int32_t count, int32_t *order);

#endif
