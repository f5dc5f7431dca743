/* The default algorithm: the cheapest proof of the answer that the input allows. */
#ifndef GD_AUTO_H
#define GD_AUTO_H

#include "search/search.h"

/* What is known of a pair so far. */
typedef struct {
    gd_run *run;
    gd_pair pair; /* trimmed, with n >= m */
    bool swapped; /* to make that so */
    int64_t lower, upper;
    gd_repeats repeats;
    gd_seeds seeds;
} gd_solver;

void gd_solver_start(gd_solver *solver, gd_run *run, gd_pair pair);
void gd_solver_free(gd_solver *solver);

/* Tightens the bounds as the goals of the same names describe. */
void gd_find_distance(gd_solver *solver, int64_t max_edits);
void gd_find_verdict(gd_solver *solver, int64_t max_edits);

/* gd_find_distance by one of the GD_ONLY_ methods; GD_ONLY_BOUNDS stops at its bounds. */
void gd_find_by_method(gd_solver *solver, int64_t max_edits, gd_algorithm method);

#endif
