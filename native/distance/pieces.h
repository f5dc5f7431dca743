/* Solves a pair as the sum of the pieces between proved cuts. */
#ifndef GD_PIECES_H
#define GD_PIECES_H

#include "auto.h"

/* Tightens the solver's bounds toward `max_edits` for about `budget`, unless that looks dearer
 * than the `alternative`. Returns whether it cut the pair.
 * Unless the budget runs out, a pair that was cut ends exact or past `max_edits`. */
bool gd_solve_in_pieces(gd_solver *solver, int64_t max_edits, int64_t alternative, int64_t budget);

#endif
