/* Boundary-distance matrices, after Apostolico, Atallah, Larmore and McFaddin (AALM).
 *
 * A region is a rectangle of the table cut to a band. Each of its diagonals enters it at one cell
 * of its left or top edge and leaves at one of its bottom or right edge, so diagonals number both
 * boundaries. Paths may also step backward along a boundary at the usual cost. That never
 * shortens a path between the table's corners, and makes every distance finite, so that the
 * matrices are Monge throughout. */
#ifndef GD_MONGE_H
#define GD_MONGE_H

#include "runtime/run.h"

/* costs[(x - low) * width + y - low] is the distance from entry x to exit y. */
typedef struct {
    int64_t low, width;
    int32_t *costs;
} gd_boundary;

/* Fills `whole` from its two parts, where paths cross from `first` to `second` on the diagonals
 * that they share. Takes time in proportion to its size and allocates nothing: `choices` has room
 * for first.width * second.width. */
void gd_combine(gd_run *run, gd_boundary first, gd_boundary second, gd_boundary whole,
                int32_t *choices);

#endif
