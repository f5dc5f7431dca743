/* Counts unique windows: parts of an alignment's matches that match on no other diagonal of the
 * band. Any path in the band that avoids such a window's cells pays an edit in its rows. */
#ifndef GD_WINDOWS_H
#define GD_WINDOWS_H

#include "bounds/alignment.h"

#define GD_LONGEST_WINDOW 128
#define GD_MOST_WINDOW_LENGTHS 5
/* The bytes that decide whether a window may start at a place. */
#define GD_MARK_BYTES 4

/* How to look. Any plan gives true counts; a good one gives high counts for little work. */
typedef struct {
    int lengths[GD_MOST_WINDOW_LENGTHS]; /* rising, and 0 after the last */
    /* Windows start at about one place in `spacing`. Above 1, none is under GD_MARK_BYTES long. */
    int64_t spacing;
    int64_t chunk;  /* bytes of b that are checked together, below 2^31 */
    int64_t memory; /* for all threads together */
} gd_window_plan;

typedef struct {
    gd_pair pair;
    gd_alignment alignment; /* of two changes or more */
    int64_t low, high;      /* diagonals */
} gd_band_around;

/* Sets counts[t] to a number of disjoint unique windows in match t. Returns the work. */
int64_t gd_count_windows(gd_run *run, const gd_band_around *band, const gd_window_plan *plan,
                         int64_t *counts);
int64_t gd_count_windows_cost(const gd_band_around *band, const gd_window_plan *plan);

/* The windows for each matched byte of the one chunk that starts at `column`. Adds to `work`. */
double gd_sample_windows(gd_run *run, const gd_band_around *band, const gd_window_plan *plan,
                         int64_t column, int64_t *work);

#endif
