/* Finds matches of an alignment that lie on a shortest path. docs/algorithms.md has the proof. */
#ifndef GD_CUTS_H
#define GD_CUTS_H

#include "windows.h"

/* How hard to look for windows. Each step doubles the starts of unique ones, until they start
 * everywhere. The steps after that take rare ones, and then less rare. */
#define GD_EFFORT_EVERYWHERE 10
#define GD_MOST_EFFORT 12

typedef struct {
    gd_pair pair;
    gd_alignment alignment;
    int64_t limit;       /* at least the difference in length of the changed part */
    int64_t alternative; /* the work of doing without cuts */
    int64_t budget, memory;
    int least_effort;
    const gd_window_plan *forced; /* to use whatever it costs, so that small inputs are cut */
} gd_cut_request;

/* Piece k has changes ends[k - 1] to ends[k], the first from 0. If the distance is within the limit
 * it is the sum of the pieces' distances. Otherwise that sum passes the limit too. */
typedef struct {
    int64_t *ends; /* for gd_free; NULL unless there are two pieces or more */
    int64_t count;
    int effort;
    int64_t work;
} gd_cuts;

/* Depends on the request alone. */
gd_cuts gd_find_cuts(gd_run *run, const gd_cut_request *request);

#endif
