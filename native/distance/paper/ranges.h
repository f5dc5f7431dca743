/* Parallel loops and sorting over arrays, for the suffix array. */
#ifndef GD_RANGES_H
#define GD_RANGES_H

#include "runtime/run.h"

#define GD_RANGE (INT64_C(1) << 16)

/* Runs `body` on each [begin, end) of GD_RANGE items that make up [0, count). */
typedef void gd_range_body(void *context, int64_t begin, int64_t end);
void gd_for_ranges(gd_run *run, int64_t count, gd_range_body *body, void *context);

/* Sorts *items stably by bits 32 to 32 + `bits`, swapping the two arrays as it goes. */
void gd_radix_sort(gd_run *run, uint64_t **items, uint64_t **spare, int64_t count, int bits);

#endif
