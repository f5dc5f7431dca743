/* Advances part of a wavefront by many rounds at once.
 *
 * A tile recomputes the edges it shares with its neighbours, so tiles need no synchronisation
 * between rounds, and each works on data that stays in cache. */
#ifndef GD_TILE_H
#define GD_TILE_H

#include "kernels/kernels.h"

#define GD_TILE_DIAGONALS 1024
#define GD_TILE_ROUNDS 1024

typedef struct {
    int64_t low, high;
} gd_diagonals;

/* rows[d - span.low] is the furthest row that `edits` edits reach on diagonal d. */
typedef struct {
    gd_diagonals span;
    int64_t edits;
    int64_t *rows;
} gd_frontier;

typedef struct {
    gd_wave wave;
    const gd_frontier *from;
    gd_frontier *to;
    gd_diagonals span; /* the part of `to` to fill */
    int64_t limit;
    bool wide; /* rows need 64 bits */
} gd_tile;

/* The diagonals that `from` spreads to in `rounds`, and that can reach the end within `limit`. */
static inline gd_diagonals gd_diagonals_after(const gd_wave *wave, const gd_frontier *from,
                                              int64_t rounds, int64_t limit)
{
    int64_t target = wave->m - wave->n, left = limit - from->edits - rounds;
    return (gd_diagonals){gd_max(gd_max(from->span.low - rounds, -wave->n), target - left),
                          gd_min(gd_min(from->span.high + rounds, wave->m), target + left)};
}

/* Returns 0 with the rows filled in, or else the round that reached the last cell. */
int64_t gd_advance_tile(gd_tile *tile);

#endif
