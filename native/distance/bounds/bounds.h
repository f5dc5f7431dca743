/* Bounds on the distance in about linear time. They depend on their arguments alone. */
#ifndef GD_BOUNDS_H
#define GD_BOUNDS_H

#include "alignment.h"
#include "matches/repeats.h"
#include "search/seeds.h"

/* What an upper bound found on its way. Both are for gd_free. */
typedef struct {
    gd_alignment alignment; /* it may cost more than the bound */
    gd_rows edits;          /* the rows of those that were traced one by one */
} gd_evidence;

/* The cost of a real alignment. It is refined until `budget` is spent or it is certain to pass
 * `useful`. `evidence` may be NULL. */
int64_t gd_upper_bound(gd_run *run, gd_pair pair, const gd_repeats *repeats, int64_t useful,
                       int64_t budget, gd_evidence *evidence);

/* The cost of the best alignment, roughly, that has substitutions and a single gap. */
int64_t gd_one_gap_bound(gd_run *run, gd_pair pair);

/* An edit removes at most one surplus byte, and supplies at most one that is lacking. Gives just |n
 * - m| if a sample falls far short of `wanted`. */
int64_t gd_byte_count_bound(gd_run *run, gd_pair pair, int64_t wanted);

/* Counts disjoint windows of a that b lacks, toward showing that the distance passes `limit`.
 * At most limit + 1. */
int64_t gd_absent_gram_bound(gd_run *run, gd_pair pair, int64_t limit);

#endif
