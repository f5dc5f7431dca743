#include "alignment.h"

#define BATCH 32 /* changes that room is made for at once */

void gd_add_change(gd_run *run, gd_alignment *alignment, gd_change change, int64_t shortest_match)
{
    gd_change *last = alignment->count ? &alignment->changes[alignment->count - 1] : NULL;
    if (last && change.i - last->i_end < shortest_match) {
        last->i_end = change.i_end;
        last->j_end = change.j_end;
        last->cost += change.cost;
        if (last->origin != change.origin) last->origin = 0;
        return;
    }
    if (alignment->count % BATCH == 0)
        alignment->changes =
            gd_grow(run, alignment->changes, alignment->count + BATCH, sizeof change);
    if (alignment->changes)
        alignment->changes[alignment->count++] = change;
    else
        alignment->count = 0;
}

int64_t gd_alignment_cost(gd_alignment alignment)
{
    int64_t cost = 0;
    for (int64_t k = 0; k < alignment.count; k++) cost += alignment.changes[k].cost;
    return cost;
}

bool gd_is_shortest(gd_alignment alignment)
{
    for (int64_t k = 0; k < alignment.count; k++)
        if (!alignment.changes[k].origin ||
            alignment.changes[k].origin != alignment.changes[0].origin)
            return false;
    return true;
}
