/* The default algorithm: the cheapest proof of the answer that the input allows. */
#ifndef GD_AUTO_H
#define GD_AUTO_H

#include "cuts/windows.h"
#include "search/search.h"

typedef struct gd_solver gd_solver;

/* Hears, on any thread, of each piece of a cut pair whose distance, which `solver` holds, is less
 * than the cost of its changes. Nothing reads those changes afterwards. */
typedef struct gd_listener {
    void (*shortened)(struct gd_listener *listener, gd_alignment piece, gd_solver *solver);
} gd_listener;

/* What is known of a pair so far. */
struct gd_solver {
    gd_run *run;
    gd_pair pair; /* trimmed, with n >= m */
    bool swapped; /* to make that so */
    int64_t lower, upper;
    int64_t expected; /* a guess at the distance from the edits near the ends, or 0 */
    gd_repeats repeats;
    gd_seeds seeds;
    gd_alignment alignment; /* behind the upper bound, or empty */
    gd_outcome middle;      /* of the search that found the distance, if one did */
    bool was_cut;
    /* Optional, and set after the start. */
    gd_listener *listener;
    const gd_window_plan *forced_windows;
};

void gd_solver_start(gd_solver *solver, gd_run *run, gd_pair pair);
void gd_solver_free(gd_solver *solver);

/* Tightens the bounds as the goals of the same names describe. */
void gd_find_distance(gd_solver *solver, int64_t max_edits);
void gd_find_verdict(gd_solver *solver, int64_t max_edits);

/* gd_find_distance for a piece that has a good upper bound and no cuts. Returns the work. */
int64_t gd_find_uncut(gd_solver *solver, int64_t max_edits, int64_t budget);

/* gd_find_distance with no tables for bounds, so in the least memory. */
void gd_find_by_search(gd_solver *solver, int64_t max_edits);

/* gd_find_distance by one of the GD_ONLY_ methods; GD_ONLY_BOUNDS stops at its bounds. */
void gd_find_by_method(gd_solver *solver, int64_t max_edits, gd_algorithm method);

#endif
