#include "auto.h"

#include "bounds/bounds.h"
#include "matches/match.h"

/* What a verdict may spend on a search: a fixed part, and a part for each byte of the pair. */
#define VERDICT_WORK (100000 * GD_MICROSECOND)
#define VERDICT_WORK_PER_BYTE 1
/* And on an upper bound, while that looks like settling it: less for each byte of a huge pair. */
#define ALIGNMENT_WORK (50000 * GD_MICROSECOND)
#define ALIGNMENT_WORK_PER_BYTE 8
#define HUGE_PAIR 200000000
/* Work so slight that it is spent on an exact distance even when the verdict is known. */
#define SLIGHT_WORK (25 * GD_MICROSECOND)

void gd_solver_start(gd_solver *s, gd_run *run, gd_pair pair)
{
    pair = gd_trim(run, pair);
    bool swapped = pair.n < pair.m;
    if (swapped) pair = (gd_pair){pair.b, pair.a, pair.m, pair.n};
    /* What is left differs at its first byte, so it takes an edit. */
    *s = (gd_solver){
        run, pair, swapped, gd_max(pair.n - pair.m, pair.n > 0), pair.n, gd_lazy_repeats(pair),
        {0}};
}

void gd_solver_free(gd_solver *s)
{
    gd_free_repeats(s->run, &s->repeats);
    gd_free(s->run, s->seeds.starts.rows);
}

static bool is_exact(gd_solver *s) { return s->lower == s->upper || gd_failed(s->run); }
static bool is_done(gd_solver *s, int64_t max_edits) { return is_exact(s) || s->lower > max_edits; }
static bool is_settled(gd_solver *s, int64_t max_edits)
{
    return is_done(s, max_edits) || s->upper <= max_edits;
}

/* A search need not find the upper bound again: failing below it proves it. */
static gd_search search_up_to(gd_solver *s, int64_t limit, int64_t budget)
{
    return (gd_search){.pair = s->pair,
                       .lower = s->lower,
                       .limit = gd_min(limit, s->upper - 1),
                       .budget = budget,
                       .seeds = &s->seeds,
                       .repeats = &s->repeats};
}

static int64_t cost_up_to(gd_solver *s, int64_t limit)
{
    gd_search search = search_up_to(s, limit, 0);
    return gd_search_cost(&search);
}

static int64_t update_bounds(gd_solver *s, gd_outcome outcome)
{
    s->lower = gd_max(s->lower, outcome.edits);
    if (outcome.found) s->upper = outcome.edits;
    return outcome.work;
}

static int64_t search(gd_solver *s, int64_t limit, int64_t budget)
{
    gd_search plan = search_up_to(s, limit, budget);
    return update_bounds(s, gd_search_cheaply(s->run, &plan));
}

static int64_t one_pass(const gd_solver *s) { return s->pair.m / GD_BYTES_PER_WORK; }

/* Settles few edits, or a small pair, for slight work and the `allowance`. */
static void try_few_edits(gd_solver *s, int64_t max_edits, int64_t allowance)
{
    int64_t shift = s->pair.n - s->pair.m;
    if (shift > 0 && !is_done(s, max_edits)) {
        if (gd_is_subsequence(s->run, s->pair))
            s->upper = shift;
        else
            s->lower = shift + 1;
    }
    if (is_done(s, max_edits)) return;

    int64_t slight = gd_min(SLIGHT_WORK / 2, cost_up_to(s, max_edits) / 4),
            effort = slight + allowance;
    gd_search plan = search_up_to(s, gd_min(max_edits, gd_wavefront_reach(s->pair, effort)),
                                  2 * effort + 6 * one_pass(s) + SLIGHT_WORK);
    plan.trial_edits = gd_wavefront_reach((gd_pair){0}, slight + one_pass(s) / 256);
    if (plan.limit >= s->lower) update_bounds(s, gd_wavefront(s->run, &plan));
    if (!is_done(s, max_edits) && cost_up_to(s, max_edits) <= SLIGHT_WORK)
        search(s, max_edits, GD_UNLIMITED);
}

static void tighten_upper(gd_solver *s, int64_t useful, int64_t budget, gd_rows *edits)
{
    int64_t cost = gd_upper_bound(s->run, s->pair, &s->repeats, useful, budget, edits);
    s->upper = gd_min(s->upper, cost);
}

/* Tries the lower bounds that cost much less than a search would. */
static void tighten_lower(gd_solver *s, int64_t max_edits)
{
    int64_t cost = cost_up_to(s, max_edits), size = s->pair.n + s->pair.m;
    if (!is_settled(s, max_edits) && cost > 4 * size)
        s->lower = gd_max(s->lower, gd_byte_count_bound(s->run, s->pair, max_edits));
    if (!is_settled(s, max_edits) && cost > 16 * size)
        s->lower = gd_max(s->lower, gd_absent_gram_bound(s->run, s->pair, max_edits));
}

/* Takes over the memory of `edits`. Unless `always`, verifies the seeds only if they would pay. */
static void find_seeds(gd_solver *s, int64_t max_edits, gd_rows edits, bool always)
{
    s->seeds = (gd_seeds){.starts = {edits.rows, 0}};
    if (is_done(s, max_edits)) return;
    int64_t limit = gd_min(max_edits, s->upper), without = cost_up_to(s, limit);
    s->seeds = gd_place_seeds(s->pair, limit, edits);
    int64_t with = s->seeds.starts.count > limit ? 0 : cost_up_to(s, limit);
    if (always || (with < without &&
                   with + gd_verify_seeds_cost(s->pair, limit, &s->seeds) < without / 4 * 3))
        gd_verify_seeds(s->run, s->pair, limit, &s->seeds);
    else
        s->seeds.starts.count = 0;
    s->lower = gd_max(s->lower, gd_min(s->seeds.starts.count, limit + 1));
}

/* A search costs by its limit, so when the upper bound is loose a lower limit is far cheaper. */
static void search_rising_limits(gd_solver *s, int64_t max_edits, int64_t budget)
{
    int64_t base = gd_max(s->pair.n - s->pair.m, s->seeds.starts.count);
    int64_t slack = gd_min(max_edits, s->upper - 1) - base, full_cost = cost_up_to(s, max_edits);
    for (int shift = gd_ceil_log2(slack) & ~1; shift >= 0 && budget > 0 && !is_done(s, max_edits);
         shift -= 2) {
        int64_t limit = base + (slack >> shift);
        if (limit < s->lower) continue;
        int64_t cost = cost_up_to(s, limit);
        if (cost / 2 > budget) return;
        /* Every attempt rereads the matches, so the least are not worth making. */
        if (!shift || (cost <= full_cost / 12 && cost >= 2 * one_pass(s)))
            budget -= search(s, limit, budget);
    }
}

void gd_find_distance(gd_solver *s, int64_t max_edits)
{
    try_few_edits(s, max_edits, one_pass(s));
    if (is_done(s, max_edits)) return;
    int64_t cost = cost_up_to(s, max_edits);
    if (cost > 4 * one_pass(s) + SLIGHT_WORK) {
        gd_rows edits;
        tighten_upper(s, max_edits < s->upper ? 2 * max_edits : s->upper, cost / 2, &edits);
        tighten_lower(s, max_edits);
        find_seeds(s, max_edits, edits, false);
    }
    if (!is_done(s, max_edits)) search_rising_limits(s, max_edits, GD_UNLIMITED);
}

void gd_find_verdict(gd_solver *s, int64_t max_edits)
{
    int64_t size = s->pair.n + s->pair.m;
    if (s->lower <= max_edits || size <= SLIGHT_WORK)
        try_few_edits(s, GD_UNLIMITED, one_pass(s) / 8);
    if (is_settled(s, max_edits)) return;
    tighten_upper(s, max_edits,
                  ALIGNMENT_WORK + ALIGNMENT_WORK_PER_BYTE * gd_min(size, HUGE_PAIR) + size / 2,
                  NULL);
    tighten_lower(s, max_edits);
    if (!is_settled(s, max_edits))
        search_rising_limits(s, max_edits, VERDICT_WORK + VERDICT_WORK_PER_BYTE * size);
    else if (!is_done(s, max_edits) && cost_up_to(s, s->upper) <= 2 * SLIGHT_WORK + one_pass(s))
        search(s, s->upper, 4 * SLIGHT_WORK + 2 * one_pass(s));
}

void gd_find_by_method(gd_solver *s, int64_t max_edits, gd_algorithm method)
{
    if (is_done(s, max_edits)) return;
    if (method == GD_ONLY_WAVEFRONT_SEEDS || method == GD_ONLY_BAND_SEEDS ||
        method == GD_ONLY_BOUNDS) {
        gd_rows edits;
        tighten_upper(s, s->upper, GD_UNLIMITED, &edits);
        find_seeds(s, max_edits, edits, true);
    }
    if (is_done(s, max_edits)) return;
    if (method == GD_ONLY_BOUNDS) {
        s->lower = gd_max(s->lower, gd_byte_count_bound(s->run, s->pair, max_edits));
        s->lower =
            gd_max(s->lower, gd_absent_gram_bound(s->run, s->pair, gd_min(max_edits, s->upper)));
        return;
    }
    if (method == GD_ONLY_WAVEFRONT_REPEATS) gd_charge_repeats(s->run, &s->repeats, GD_UNLIMITED);
    gd_search plan = search_up_to(s, max_edits, GD_UNLIMITED);
    plan.force_64_bits = method == GD_ONLY_WAVEFRONT_64;
    bool by_band = method == GD_ONLY_BAND || method == GD_ONLY_BAND_SEEDS;
    update_bounds(s, by_band ? gd_band(s->run, &plan) : gd_wavefront(s->run, &plan));
}
