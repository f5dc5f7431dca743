/* A short wavefront search that keeps every round, and so can name the edits. */
#ifndef GD_TRACE_H
#define GD_TRACE_H

#include "matches/repeats.h"

#define GD_TRACE_EDITS 64

typedef struct {
    /* A shortest path from (0, 0) to (i, j): the last cell if the edits allowed reach it,
     * otherwise the furthest that they do. One edit an entry. */
    int64_t i, j;
    int count;
    gd_edit edits[GD_TRACE_EDITS];
    int64_t work;
} gd_path;

/* Allows `most_edits` <= GD_TRACE_EDITS, but stops short once long matches have taken
 * `far_allowance`. Sees GD_NARROW_LENGTH bytes of each side. */
void gd_trace(gd_run *run, gd_pair pair, int most_edits, const gd_repeats *repeats,
              int64_t far_allowance, gd_path *path);

#endif
