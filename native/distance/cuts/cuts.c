#include "cuts.h"

#include "matches/grams.h"

/* Windows wanted for each edit. With fewer, neighbouring changes stay in one piece. */
#define AMPLE_WINDOWS 3
/* At the least. Large changes in a narrow band need more, and their tables stay in the cache. */
#define MARKS_PER_EDIT 4
#define MARKS_PER_CROWDED_EDIT 12
#define SAMPLE_MARKS 1024
#define LEAST_CHUNK_MARKS 4096
#define SALTS 4
#define PIECE_WORK 60
#define NARROW_BAND 8192
#define LEAST_RECURRENCE INT64_C(4096)
#define SHORTEST_GROUPED_MATCH 200

static const int window_lengths[] = {3, 4, 6, 8, 12, 16, 20, 24, 32, 48, 64, GD_LONGEST_WINDOW};
enum { LENGTH_8 = 3, LENGTH_32 = 8, LENGTHS = sizeof window_lengths / sizeof *window_lengths };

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

static gd_window_plan plan_for(const gd_band_around *band, int64_t memory, int effort, int length)
{
    gd_window_plan plan = {.length = length, .spacing = spacing_for(effort), .memory = memory};
    if (effort > GD_EFFORT_EVERYWHERE) {
        plan.recurrence = LEAST_RECURRENCE << 2 * (GD_MOST_EFFORT - effort);
        plan.group_bits = GD_LARGEST_GROUP_BITS;
    }
    /* A chunk is read with the band's width around it. Long chunks read less twice, but their
     * windows must be unique over more, which tells when windows are short. */
    int64_t width = band->high - band->low;
    plan.chunk = gd_max(gd_min(plan.spacing, 4) * width, LEAST_CHUNK_MARKS * plan.spacing);
    plan.chunk = gd_clamp(memory / 36 * plan.spacing, 1, gd_min(plan.chunk, INT32_MAX));
    return plan;
}

/* Windows for each matched byte of a small sample. */
static double sample(gd_run *run, const gd_band_around *band, gd_window_plan plan, int64_t matched,
                     int64_t *work)
{
    int64_t width = band->high - band->low;
    plan.chunk = gd_min(plan.chunk, gd_max(4 * SAMPLE_MARKS * plan.spacing, width / 16));
    plan.chunk = gd_min(plan.chunk, gd_max(matched / 16, SAMPLE_MARKS));
    return gd_sample_windows(run, band, &plan, column_after(band->alignment, matched / 2), work);
}

/* Climbs to the length that gives most windows, or stops at `ample` for each byte. */
static double choose_length(gd_run *run, const gd_band_around *band, gd_window_plan *plan,
                            int64_t matched, double ample, int64_t *work)
{
    int start = 0, shortest = plan->spacing > 1 ? GD_MARK_BYTES : 0;
    int longest = plan->recurrence ? GD_LONGEST_GRAM : GD_LONGEST_WINDOW;
    while (window_lengths[start] < plan->length) start++;
    double best = sample(run, band, *plan, matched, work);
    /* Shorter ones cannot do better unless these fill much of the text. */
    int step = best * plan->length > 0.4 ? -1 : 1;
    for (int turns = 0; turns < 2 && plan->length == window_lengths[start]; turns++, step = -step) {
        for (int k = start + step; k >= 0 && k < LENGTHS && best < ample; k += step) {
            gd_window_plan other = *plan;
            other.length = window_lengths[k];
            if (other.length < shortest || other.length > longest) break;
            double found = sample(run, band, other, matched, work);
            if (found > best)
                best = found, *plan = other;
            else if (best > 0 || step < 0)
                break;
        }
    }
    return best;
}

/* Marks fall on the same keys in every record, and some of those make better starts than others. */
static double choose_salt(gd_run *run, const gd_band_around *band, gd_window_plan *plan,
                          int64_t matched, double best, int64_t *work)
{
    gd_window_plan other = *plan;
    for (int64_t k = 1; k < gd_min(plan->spacing, SALTS); k++) {
        other.salt = (uint16_t)(k * 65536 / plan->spacing);
        double found = sample(run, band, other, matched, work);
        if (found > best) best = found, *plan = other;
    }
    return best;
}

static bool is_narrow(const gd_band_around *band) { return band->high - band->low < NARROW_BAND; }

/* Where the climb starts. A narrow band holds few copies, even of a short window. */
static int usual_length(const gd_band_around *band, int effort)
{
    if (effort > GD_EFFORT_EVERYWHERE) return 6;
    int index = LENGTH_8 - 1 + gd_ceil_log2(spacing_for(effort));
    return window_lengths[gd_clamp(index, LENGTH_8, LENGTH_32) - is_narrow(band)];
}

/* For each edit. The dearer the next effort, the more is left to the pieces' narrower bands. */
static double enough_windows(int effort)
{
    return effort < GD_EFFORT_EVERYWHERE - 3 ? 2 : effort < GD_EFFORT_EVERYWHERE ? 1.25 : 1.1;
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
    int64_t allowed = gd_min(
        request->budget, (request->alternative - PIECE_WORK * request->alignment.count) / 4 * 3);
    int effort = request->least_effort;
    bool crowded = is_narrow(band) && edits > 4 * request->alignment.count;
    int64_t marks = edits * (crowded ? MARKS_PER_CROWDED_EDIT : MARKS_PER_EDIT);
    while (effort < GD_EFFORT_EVERYWHERE && matched / spacing_for(effort) < marks) effort++;
    /* Rare windows need long matches to group in, and a band wide enough to recur in. */
    bool may_recur = matched / request->alignment.count >= SHORTEST_GROUPED_MATCH &&
                     band->high - band->low >= 4 * LEAST_RECURRENCE;

    double needed = (double)edits / (double)matched, best = 0;
    bool chosen = false;
    for (; effort <= (may_recur ? GD_MOST_EFFORT : GD_EFFORT_EVERYWHERE); effort++) {
        gd_window_plan next = plan_for(band, request->memory, effort, usual_length(band, effort));
        if (cuts->work + gd_count_windows_cost(band, &next) > allowed) break;
        double found =
            choose_length(run, band, &next, matched, AMPLE_WINDOWS * needed, &cuts->work);
        bool samples_are_cheap = !is_narrow(band) && matched > 8 * SALTS * (band->high - band->low);
        if (samples_are_cheap && found < 2 * needed)
            found = choose_salt(run, band, &next, matched, found, &cuts->work);
        int64_t cost = gd_count_windows_cost(band, &next);
        if (cuts->work + cost > allowed || gd_failed(run)) break;
        /* Too few windows on the whole may be enough in parts, which is worth a cheap look. */
        if ((found < needed && cost > allowed / 16) || (chosen && found < 1.1 * best)) continue;
        *plan = next;
        cuts->effort = effort;
        chosen = true;
        best = found;
        if (found >= enough_windows(effort) * needed) break;
    }
    return chosen;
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
