/* Exact matches of any length. */
#ifndef GD_MATCH_H
#define GD_MATCH_H

#include "kernels/kernels.h"

/* The length, at most `limit`, of the match that starts at a and b, or ends before them. Long
 * matches are shared among the threads, and can be cancelled. */
int64_t gd_match(gd_run *run, const uint8_t *a, const uint8_t *b, int64_t limit, bool backward);

/* The pair without its common prefix and suffix, which has the same distance. */
gd_pair gd_trim(gd_run *run, gd_pair pair);

/* Whether deletions alone turn a into b. The distance is then n - m, and otherwise greater. */
bool gd_is_subsequence(gd_run *run, gd_pair pair);

/* A wave that compares bytes directly. */
gd_wave gd_direct_wave(gd_run *run, gd_pair pair, bool backward);
int64_t gd_far_directly(gd_wave *wave, int64_t i, int64_t j, int64_t room);

#endif
