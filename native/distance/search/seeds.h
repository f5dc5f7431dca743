/* A lower bound that follows the edits, after the seed heuristic of A*PA.
 *
 * A seed is a window of a that occurs nowhere in b on the diagonals that a path within the limit
 * can visit. Such a path has an edit inside each seed, so disjoint seeds bound the cost of every
 * part of it. Windows are placed over the edits of a known alignment, and where those are sparse
 * nearly every edit gets a seed of its own. */
#ifndef GD_SEEDS_H
#define GD_SEEDS_H

#include "runtime/run.h"

/* Rising positions in a. */
typedef struct {
    int64_t *rows;
    int64_t count;
} gd_rows;

typedef struct {
    const uint8_t *a;
    gd_rows starts;
    int64_t length;
} gd_seeds;

/* The seeds that lie wholly within a slice of `n` rows, `offset` rows into a. */
typedef struct {
    const int64_t *starts;
    int64_t count, length, offset, n;
} gd_seed_range;

/* Chooses windows over `edits`, whose memory it takes over. They are not seeds until verified. */
gd_seeds gd_place_seeds(gd_pair pair, int64_t limit, gd_rows edits);
/* Drops the windows that occur in b. */
void gd_verify_seeds(gd_run *run, gd_pair pair, int64_t limit, gd_seeds *seeds);
int64_t gd_verify_seeds_cost(gd_pair pair, int64_t limit, const gd_seeds *seeds);

/* `seeds` may be NULL. */
gd_seed_range gd_seeds_within(const gd_seeds *seeds, gd_pair slice);
int64_t gd_seeds_between(gd_seed_range range, int64_t first_row, int64_t end_row);
/* The first row, in the direction of travel, with at most `allowed` whole seeds ahead of it. */
int64_t gd_row_with_seeds_left(gd_seed_range range, int64_t allowed, bool backward);

#endif
