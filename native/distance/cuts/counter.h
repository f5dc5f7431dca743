/* The two ways to count windows. A matched stretch of a is also one of b, so only b is read: a
 * match on another diagonal is a copy in b, as far away as that diagonal is. */
#ifndef GD_COUNTER_H
#define GD_COUNTER_H

#include "windows.h"

/* One thread's part of b. A copy, within the band, of a window in [start, end) starts in
 * [from, to). */
typedef struct {
    gd_run *run;
    const gd_band_around *band;
    const gd_window_plan *plan;
    int64_t from, start, end, to;
    void *tables;
    int64_t work;
} gd_chunk;

typedef struct {
    int64_t (*table_bytes)(const gd_band_around *band, const gd_window_plan *plan);
    /* Of a chunk of `own` bytes, for which `read` bytes are read. */
    int64_t (*cost)(const gd_window_plan *plan, int64_t own, int64_t read);
    /* Fills the tables, unless the run fails. */
    void (*index)(gd_chunk *chunk);
    /* In columns [left, right) of a match on `diagonal`. Called from left to right. */
    int64_t (*count)(gd_chunk *chunk, int64_t left, int64_t right, int64_t diagonal);
} gd_counter;

extern const gd_counter gd_unique_windows, gd_rare_windows;

/* The bytes that a chunk usually reads. */
static inline int64_t gd_chunk_span(const gd_band_around *band, const gd_window_plan *plan)
{
    return gd_min(plan->chunk + band->high - band->low, band->pair.m);
}

#endif
