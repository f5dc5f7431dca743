/* The two exact searches. Each works from both ends, and answers the same question. */
#ifndef GD_SEARCH_H
#define GD_SEARCH_H

#include "matches/repeats.h"
#include "seeds.h"

typedef struct {
    gd_pair pair; /* neither side empty */
    /* The distance is known to be at least `lower`, and is wanted only if at most `limit`.
     * |n - m| <= lower <= limit. */
    int64_t lower, limit;
    int64_t budget;        /* work after which to give up */
    const gd_seeds *seeds; /* optional; found for a limit at least as high */
    gd_repeats *repeats;   /* optional; built here if direct comparison proves dearer */
    /* If set, the wavefront gives up after this many edits unless it is on pace for the limit,
     * and, if `trial_work` is set too, for rounds that take no more than that from then on. */
    int64_t trial_edits, trial_work;
    /* If set, it also gives up once finishing looks dearer than this much work. */
    int64_t rival_cost;
    int64_t expected; /* optional: a guess at the distance, for gd_search_cheaply to choose by */
    bool force_64_bits;
} gd_search;

typedef struct {
    bool found;
    /* The distance if found. If not, a lower bound, which is limit + 1 unless the budget ran out.
     */
    int64_t edits;
    /* A cell of a shortest path, and its cost. If lower == limit >= 2, the wavefront's is halfway
     * in edits; if n >= 2, the band's is on neither the first row nor the last. */
    int64_t i, j, edits_before;
    int64_t work;
    /* If a wavefront on trial did not find it: the distance at the pace of the edits so far. */
    int64_t expected;
} gd_outcome;

/* Landau-Vishkin: (limit^2 - (n - m)^2) / 2 cells at most, in O(limit) memory. */
gd_outcome gd_wavefront(gd_run *run, const gd_search *search);
int64_t gd_wavefront_cost(const gd_search *search);

/* The highest limit whose rounds take about `work`, reading the matches aside. */
int64_t gd_wavefront_reach(gd_pair pair, int64_t work);

/* The same from the start alone, with the caller's way to extend matches. Gives no cell. */
gd_outcome gd_wavefront_forward(gd_run *run, const gd_search *search, gd_wave wave);

/* Bit-parallel dynamic programming over the diagonals that can still lie on a path within the
 * limit: about n * limit / 2 bits, in O(limit) memory. */
gd_outcome gd_band(gd_run *run, const gd_search *search);
int64_t gd_band_cost(const gd_search *search);

/* Whichever of the two should be cheaper. */
gd_outcome gd_search_cheaply(gd_run *run, const gd_search *search);
int64_t gd_search_cost(const gd_search *search);

#endif
