/* The distance of a short pair, for which planning a search would cost more than the search. */
#ifndef GD_SHORT_H
#define GD_SHORT_H

#include "runtime/run.h"

/* Settles the pair as GD_FIND_DISTANCE does, or returns false after little work: when it is long,
 * or of middling length with many edits. It must have been through gd_trim. */
bool gd_solve_short(gd_run *run, gd_pair pair, int64_t max_edits, gd_result *result);

#endif
