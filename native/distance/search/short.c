#include "short.h"

#include <math.h>

#include "matches/match.h"
#include "search.h"

#define LONGEST 65536
/* Up to this length the whole table costs less than finding bounds would. */
#define LONGEST_UNBOUNDED 2048
#define TABLE_ROWS (64 * GD_TABLE_WORDS)
/* A smaller difference in length is searched as quickly as it is tested for a subsequence. */
#define LONG_GAP 12

static int64_t table_cost(int64_t rows, int64_t columns)
{
    return rows > TABLE_ROWS ? GD_UNLIMITED : rows + columns * (1 + 2 * gd_ceil_div(rows, 64));
}

/* The most edits that few_edits finds in the time that the cheaper of the others takes. The band's
 * estimate leaves out its setting up, which tells on a short pair. */
static int64_t edits_for(int64_t table, int64_t band)
{
    return (int64_t)sqrtf((float)gd_min(table, band + band / 2)) - 6;
}

static bool settle(gd_result *result, int64_t distance)
{
    result->lower = result->upper = distance;
    return true;
}

bool gd_solve_short(gd_run *run, gd_pair pair, int64_t max_edits, gd_result *result)
{
    if (pair.n < pair.m) pair = (gd_pair){pair.b, pair.a, pair.m, pair.n};
    if (pair.n > LONGEST) return false;
    int64_t gap = pair.n - pair.m;
    *result = (gd_result){.lower = gd_max(gap, pair.n > 0), .upper = pair.n};
    if (result->lower == result->upper || result->lower > max_edits) return true;
    if (gap >= LONG_GAP && pair.n > 64 && gd_is_subsequence(run, pair)) return settle(result, gap);

    int64_t upright = table_cost(pair.n, pair.m), turned = table_cost(pair.m, pair.n);
    int64_t table = gd_min(upright, turned);
    gd_search search = {.pair = pair, .limit = gd_min(max_edits, pair.n), .budget = GD_UNLIMITED};
    int64_t band = pair.n > 128 ? gd_band_cost(&search) : GD_UNLIMITED;

    int64_t worth = edits_for(table, band);
    int64_t limit = gd_min(gd_min(worth + worth / 3, GD_FEW_EDITS), search.limit);
    if (limit >= result->lower) {
        /* If the limit is the caller's, failing at it is an answer too. */
        int64_t trial = max_edits <= gd_min(worth, limit) ? limit : gd_clamp(worth / 4, 2, 32);
        int64_t edits = run->kernels->few_edits(pair, limit, trial, worth);
        if (edits > 0) return settle(result, edits);
        result->lower = gd_max(result->lower, -edits);
        if (result->lower == result->upper || result->lower > max_edits) return true;
    }
    if (table <= band) {
        if (turned < upright) pair = (gd_pair){pair.b, pair.a, pair.m, pair.n};
        return settle(result, run->kernels->whole_table(pair));
    }
    if (pair.n > LONGEST_UNBOUNDED) return false;
    search.lower = result->lower;
    gd_outcome outcome = gd_band(run, &search);
    result->lower = outcome.edits;
    if (outcome.found) result->upper = outcome.edits;
    return true;
}
