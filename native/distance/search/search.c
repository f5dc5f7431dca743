#include "search.h"

int64_t gd_search_cost(const gd_search *search)
{
    return gd_min(gd_wavefront_cost(search), gd_band_cost(search));
}

gd_outcome gd_search_cheaply(gd_run *run, const gd_search *search)
{
    gd_search likely = *search;
    if (search->expected) likely.limit = gd_clamp(search->expected, search->lower, search->limit);
    int64_t band_cost = gd_band_cost(search);
    if (band_cost <= gd_wavefront_cost(&likely)) return gd_band(run, search);

    /* The band's cost is certain. The wavefront's is not: repeats can multiply it. */
    gd_search attempt = *search;
    attempt.rival_cost = band_cost;
    attempt.budget = gd_min(search->budget, 2 * band_cost);
    gd_outcome first = gd_wavefront(run, &attempt);
    if (first.found || gd_max(first.edits, first.expected) > search->limit ||
        first.work >= search->budget)
        return first;

    attempt.lower = first.edits;
    attempt.budget = search->budget - first.work;
    gd_outcome second = gd_band(run, &attempt);
    second.work += first.work;
    return second;
}
