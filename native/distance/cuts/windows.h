/* Counts windows: parts of an alignment's matches in which any path of the band that avoids their
 * cells pays an edit. */
#ifndef GD_WINDOWS_H
#define GD_WINDOWS_H

#include "bounds/alignment.h"

#define GD_LONGEST_WINDOW 128
/* The bytes that decide whether a window may start at a place. */
#define GD_MARK_BYTES 4
#define GD_LARGEST_GROUP_BITS 6

/* How to look. Any plan gives true counts; a good one gives high counts for little work. */
typedef struct {
    int length;
    /* Windows start at about one place in `spacing`. Above 1, none is under GD_MARK_BYTES long. */
    int64_t spacing;
    uint16_t salt; /* each gives other places */
    /* If 0, windows are unique. Otherwise they may recur about this far apart, are judged in groups
     * of 2^group_bits, start anywhere, and are at most GD_LONGEST_GRAM long. */
    int64_t recurrence;
    int group_bits;
    int64_t chunk;  /* bytes of b that are checked together, below 2^31 */
    int64_t memory; /* for all threads together */
} gd_window_plan;

typedef struct {
    gd_pair pair;
    gd_alignment alignment; /* of two changes or more */
    int64_t low, high;      /* diagonals */
} gd_band_around;

/* Sets counts[t] to a number of disjoint windows in match t. Returns the work. */
int64_t gd_count_windows(gd_run *run, const gd_band_around *band, const gd_window_plan *plan,
                         int64_t *counts);
int64_t gd_count_windows_cost(const gd_band_around *band, const gd_window_plan *plan);

/* The windows for each matched byte of the one chunk that starts at `column`. Adds to `work`. */
double gd_sample_windows(gd_run *run, const gd_band_around *band, const gd_window_plan *plan,
                         int64_t column, int64_t *work);

#endif
