/* Bounds on the distance in about linear time. They depend on their arguments alone. */
#ifndef GD_BOUNDS_H
#define GD_BOUNDS_H

#include "matches/repeats.h"
#include "search/seeds.h"

/* The cost of a real alignment. It is refined until `budget` is spent or it is certain to pass
 * `useful`. If `edits` is given, it receives the rows of those edits that were traced one by one,
 * for gd_free. */
int64_t gd_upper_bound(gd_run *run, gd_pair pair, const gd_repeats *repeats, int64_t useful,
                       int64_t budget, gd_rows *edits);

/* The cost of the best alignment, roughly, that has substitutions and a single gap. */
int64_t gd_one_gap_bound(gd_run *run, gd_pair pair);

/* An edit removes at most one surplus byte, and supplies at most one that is lacking. Gives just |n
 * - m| if a sample falls far short of `wanted`. */
int64_t gd_byte_count_bound(gd_run *run, gd_pair pair, int64_t wanted);

/* Counts disjoint windows of a that b lacks, toward showing that the distance passes `limit`.
 * At most limit + 1. */
int64_t gd_absent_gram_bound(gd_run *run, gd_pair pair, int64_t limit);

#endif
