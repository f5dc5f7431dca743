#include "cuts.h"

/* Windows wanted for each edit. With fewer, neighbouring changes stay in one piece. */
#define AMPLE_WINDOWS 4
#define SAMPLE_MARKS 1024
#define LEAST_CHUNK_MARKS 4096
#define PIECE_WORK 150

static const int window_lengths[] = {3, 4, 6, 8, 12, 16, 24, 32, 48, 64, GD_LONGEST_WINDOW};
enum { LENGTH_8 = 3, LENGTH_32 = 7, LENGTHS = sizeof window_lengths / sizeof *window_lengths };

/* The balance along the alignment rises by one at each window and falls by one at each edit. A
 * match is a cut if it holds a balance that no earlier one exceeds and no later one falls below.
 * Turns the windows of each match into the ends of the pieces, and returns their number. */
static int64_t choose_cuts(gd_alignment alignment, int64_t *windows)
{
    int64_t matches = alignment.count - 1, owed = 0, count = 0;
    for (int64_t t = matches - 1; t >= 0; t--) {
        windows[t] -= owed + alignment.changes[t + 1].cost;
        owed = gd_max(-windows[t], 0);
    }
    /* Each now holds what is left once the later changes are paid for. */
    int64_t earlier = 0;
    for (int64_t t = 0; t < matches; t++) {
        int64_t spare = windows[t];
        int64_t later = t + 1 < matches ? gd_max(-windows[t + 1], 0) : 0;
        int64_t own = spare + later + alignment.changes[t + 1].cost;
        earlier += alignment.changes[t].cost;
        if (spare >= earlier) windows[count++] = t + 1;
        earlier = gd_max(earlier - own, 0);
    }
    windows[count++] = alignment.count;
    return count;
}

/* The diagonals of the pair that a path within the limit can visit. */
static gd_band_around band_of(const gd_cut_request *request)
{
    const gd_change *first = request->alignment.changes,
                    *last = first + request->alignment.count - 1;
    int64_t start = first->j - first->i, target = last->j_end - last->i_end;
    int64_t spare = (request->limit - gd_abs(target - start)) / 2;
    return (gd_band_around){request->pair, request->alignment, gd_min(start, target) - spare,
                            gd_max(start, target) + spare};
}

static int64_t matched_bytes(gd_alignment alignment)
{
    int64_t bytes = 0;
    for (int64_t t = 0; t + 1 < alignment.count; t++)
        bytes += alignment.changes[t + 1].j - alignment.changes[t].j_end;
    return bytes;
}

static int64_t column_after(gd_alignment alignment, int64_t matched)
{
    for (const gd_change *change = alignment.changes;; change++) {
        int64_t length = change[1].j - change->j_end;
        if (matched < length) return change->j_end + matched;
        matched -= length;
    }
}

static int64_t spacing_for(int effort)
{
    return INT64_C(1) << gd_max(GD_EFFORT_EVERYWHERE - effort, 0);
}

static int usual_length(int64_t spacing)
{
    return (int)gd_clamp(LENGTH_8 - 1 + gd_ceil_log2(spacing), LENGTH_8, LENGTH_32);
}

/* Around window_lengths[index]. */
static gd_window_plan plan_for(const gd_band_around *band, int64_t memory, int effort, int index)
{
    gd_window_plan plan = {.spacing = spacing_for(effort), .memory = memory};
    /* A chunk is read with the band's width around it. Long chunks read less twice, but their
     * windows must be unique over more, which tells when windows are short. */
    int64_t width = band->high - band->low;
    plan.chunk = effort == GD_MOST_EFFORT ? width / 2 : plan.spacing > 4 ? 4 * width : width;
    plan.chunk = gd_max(plan.chunk, LEAST_CHUNK_MARKS * plan.spacing);
    plan.chunk = gd_clamp(memory / 36 * plan.spacing, 1, gd_min(plan.chunk, INT32_MAX));
    int first = index, last = index;
    if (effort == GD_MOST_EFFORT) {
        first = (int)gd_clamp(index - 2, 0, LENGTHS - GD_MOST_WINDOW_LENGTHS);
        last = first + GD_MOST_WINDOW_LENGTHS - 1;
    }
    for (int k = first; k <= last; k++) plan.lengths[k - first] = window_lengths[k];
    return plan;
}

/* Climbs to the length that gives most windows in a sample, or stops at `ample` for each byte. */
static double choose_length(gd_run *run, const gd_band_around *band, gd_window_plan plan,
                            int64_t matched, double ample, int *index, int64_t *work)
{
    plan.chunk = gd_min(plan.chunk, 4 * SAMPLE_MARKS * plan.spacing);
    plan.chunk = gd_min(plan.chunk, gd_max(matched / 16, SAMPLE_MARKS));
    plan.lengths[0] = window_lengths[*index];
    plan.lengths[1] = 0;
    int64_t column = column_after(band->alignment, matched / 2);
    double best = gd_sample_windows(run, band, &plan, column, work);
    /* Shorter ones cannot do better unless these fill much of the text. */
    int start = *index, step = best * plan.lengths[0] > 0.4 ? -1 : 1;
    for (int turns = 0; turns < 2 && *index == start; turns++, step = -step) {
        for (int k = start + step; k >= (plan.spacing > 1) && k < LENGTHS && best < ample;
             k += step) {
            plan.lengths[0] = window_lengths[k];
            double found = gd_sample_windows(run, band, &plan, column, work);
            if (found > best)
                best = found, *index = k;
            else if (best > 0 || step < 0)
                break;
        }
    }
    return best;
}

/* False if no plan looks like paying for itself. */
static bool choose_plan(gd_run *run, const gd_cut_request *request, const gd_band_around *band,
                        gd_window_plan *plan, gd_cuts *cuts)
{
    int64_t matched = matched_bytes(request->alignment);
    int64_t edits = gd_alignment_cost(request->alignment), cheapest = edits;
    for (int64_t k = 0; k < request->alignment.count; k++)
        cheapest = gd_min(cheapest, request->alignment.changes[k].cost);
    if (matched <= 2 * window_lengths[0] * cheapest) return false;
    int64_t allowed =
        gd_min(request->budget, (request->alternative - PIECE_WORK * request->alignment.count) / 2);
    int effort = request->least_effort;
    while (effort < GD_EFFORT_EVERYWHERE &&
           matched / spacing_for(effort) < 2 * AMPLE_WINDOWS * edits)
        effort++;

    double needed = (double)edits / (double)matched;
    for (bool chosen = false; effort <= GD_MOST_EFFORT; effort++) {
        int index = usual_length(spacing_for(effort));
        gd_window_plan next = plan_for(band, request->memory, effort, index);
        if (cuts->work + gd_count_windows_cost(band, &next) > allowed) return chosen;
        double found =
            choose_length(run, band, next, matched, AMPLE_WINDOWS * needed, &index, &cuts->work);
        next = plan_for(band, request->memory, effort, index);
        int64_t cost = gd_count_windows_cost(band, &next);
        if (cuts->work + cost > allowed || gd_failed(run)) return chosen;
        /* Too few windows on the whole may be enough in parts, which is worth a cheap look. */
        if (found < needed && cost > allowed / 16) continue;
        *plan = next;
        cuts->effort = effort;
        chosen = true;
        if (found >= (effort < GD_EFFORT_EVERYWHERE - 2 ? 2 : 1.25) * needed ||
            effort == GD_MOST_EFFORT)
            return true;
    }
    return false;
}

gd_cuts gd_find_cuts(gd_run *run, const gd_cut_request *request)
{
    gd_cuts cuts = {.effort = GD_MOST_EFFORT};
    if (request->alignment.count < 2) return cuts;
    gd_band_around band = band_of(request);
    gd_window_plan plan;
    if (request->forced)
        plan = *request->forced;
    else if (!choose_plan(run, request, &band, &plan, &cuts))
        return cuts;
    int64_t *windows = gd_alloc(run, request->alignment.count, sizeof *windows);
    if (!windows) return cuts;
    cuts.work += gd_count_windows(run, &band, &plan, windows);
    cuts.count = gd_failed(run) ? 0 : choose_cuts(request->alignment, windows);
    if (cuts.count > 1)
        cuts.ends = windows;
    else
        gd_free(run, windows);
    return cuts;
}
