/* An alignment in outline: the places where it edits, and exact matches everywhere else. */
#ifndef GD_ALIGNMENT_H
#define GD_ALIGNMENT_H

#include "runtime/run.h"

/* Turns a[i, i_end) into b[j, j_end) with `cost` edits, which may lie anywhere inside. */
typedef struct {
    int64_t i, j, i_end, j_end, cost;
    /* Changes with the same origin, unless it is 0, are parts of one shortest path. */
    int64_t origin;
} gd_change;

/* In order. Match t lies between changes t and t + 1, and may be empty. */
typedef struct {
    gd_change *changes;
    int64_t count;
} gd_alignment;

/* Appends a change, as part of the last one if under `shortest_match` bytes lie between them. */
void gd_add_change(gd_run *run, gd_alignment *alignment, gd_change change, int64_t shortest_match);

int64_t gd_alignment_cost(gd_alignment alignment);
/* Whether it is known to be a shortest path from its first change to its last. */
bool gd_is_shortest(gd_alignment alignment);

static inline gd_alignment gd_changes_between(gd_alignment alignment, int64_t first, int64_t end)
{
    return (gd_alignment){alignment.changes + first, end - first};
}

/* From the first change to the last. It has the distance of any slice that only adds matches. */
static inline gd_pair gd_changed_part(gd_pair pair, gd_alignment alignment)
{
    const gd_change *first = alignment.changes, *last = first + alignment.count - 1;
    return gd_slice(pair, first->i, first->j, last->i_end, last->j_end);
}

#endif
