#include "auto.h"

#include "bounds/bounds.h"
#include "matches/match.h"
#include "pieces.h"

/* What a verdict may spend on a search: a fixed part, and a part for each byte of the pair. */
#define VERDICT_WORK (100000 * GD_MICROSECOND)
#define VERDICT_WORK_PER_BYTE 1
#define CUTS_WORK_PER_BYTE 4 /* more, on cuts and their pieces */
/* And on an upper bound, while that looks like settling it: less for each byte of a huge pair. */
#define ALIGNMENT_WORK (50000 * GD_MICROSECOND)
#define ALIGNMENT_WORK_PER_BYTE 8
#define HUGE_PAIR 200000000
/* Work so slight that it is spent on an exact distance even when the verdict is known. */
#define SLIGHT_WORK (25 * GD_MICROSECOND)
/* Searches below these are not worth a second alignment: of a piece, and for a verdict. */
#define WORTH_SEEDS (1000 * GD_MICROSECOND)
#define WORTH_CUTS (5000 * GD_MICROSECOND)
#define LONG_GAP 128
#define BYTES_PER_WINDOW 12 /* at the least, in all but random bytes */
/* Searches below these cost less than the bounds that might shorten them: in any text, and in
 * repetitive text, which has few anchors, seeds or windows. */
#define WORTH_BOUNDS (280 * GD_MICROSECOND)
#define WORTH_BOUNDS_IN_REPEATS (6000 * GD_MICROSECOND)

void gd_solver_start(gd_solver *s, gd_run *run, gd_pair pair)
{
    pair = gd_trim(run, pair);
    bool swapped = pair.n < pair.m;
    if (swapped) pair = (gd_pair){pair.b, pair.a, pair.m, pair.n};
    /* What is left differs at its first byte, so it takes an edit. */
    *s = (gd_solver){.run = run,
                     .pair = pair,
                     .swapped = swapped,
                     .lower = gd_max(pair.n - pair.m, pair.n > 0),
                     .upper = pair.n,
                     .repeats = gd_lazy_repeats(pair)};
}

void gd_solver_free(gd_solver *s)
{
    gd_free_repeats(s->run, &s->repeats);
    gd_free(s->run, s->seeds.starts.rows);
    gd_free(s->run, s->alignment.changes);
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
    if (outcome.expected) s->expected = outcome.expected;
    if (outcome.found) s->upper = outcome.edits, s->middle = outcome;
    return outcome.work;
}

static int64_t search(gd_solver *s, int64_t limit, int64_t budget)
{
    gd_search plan = search_up_to(s, limit, budget);
    return update_bounds(s, gd_search_cheaply(s->run, &plan));
}

static int64_t one_pass(const gd_solver *s) { return s->pair.m / GD_BYTES_PER_WORK; }

static void try_gaps_alone(gd_solver *s, int64_t max_edits)
{
    int64_t shift = s->pair.n - s->pair.m;
    if (!shift || is_done(s, max_edits)) return;
    if (gd_is_subsequence(s->run, s->pair))
        s->upper = shift;
    else
        s->lower = shift + 1;
}

/* Settles few edits, or a small pair, for slight work and the `allowance`. */
static void try_few_edits(gd_solver *s, int64_t max_edits, int64_t allowance)
{
    try_gaps_alone(s, max_edits);
    if (is_done(s, max_edits)) return;

    int64_t slight = gd_min(SLIGHT_WORK / 2, cost_up_to(s, max_edits) / 4),
            effort = slight + allowance;
    gd_search plan = search_up_to(s, gd_min(max_edits, gd_wavefront_reach(s->pair, 2 * effort)),
                                  4 * effort + 6 * one_pass(s) + SLIGHT_WORK);
    plan.trial_edits = gd_wavefront_reach((gd_pair){0}, slight + one_pass(s) / 256);
    plan.trial_work = effort;
    if (plan.limit >= s->lower) update_bounds(s, gd_wavefront(s->run, &plan));
    if (!is_done(s, max_edits) && cost_up_to(s, max_edits) <= SLIGHT_WORK)
        search(s, max_edits, GD_UNLIMITED);
}

/* If `edits` is given, keeps the alignment too. */
static void tighten_upper(gd_solver *s, int64_t useful, int64_t budget, gd_rows *edits)
{
    gd_evidence found;
    int64_t cost =
        gd_upper_bound(s->run, s->pair, &s->repeats, useful, budget, edits ? &found : NULL);
    s->upper = gd_min(s->upper, cost);
    if (!edits) return;
    s->alignment = found.alignment;
    *edits = found.edits;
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

/* Takes over the memory of `edits`. Unless `always`, verifies the seeds only if they would pay. If
 * cutting the pair looks cheaper still, and `may_cut`, solves it that way instead. */
static void find_seeds(gd_solver *s, int64_t max_edits, gd_rows edits, bool always, bool may_cut)
{
    s->seeds = (gd_seeds){.starts = {edits.rows, 0}};
    if (is_done(s, max_edits)) return;
    int64_t limit = gd_min(max_edits, s->upper), without = cost_up_to(s, limit);
    s->seeds = gd_place_seeds(s->pair, limit, edits);
    int64_t with = s->seeds.starts.count > limit ? 0 : cost_up_to(s, limit);
    with = with < without ? with + gd_verify_seeds_cost(s->pair, limit, &s->seeds) : without;
    /* Seeds that halve the search are the surer gain, so cuts must promise clearly more. */
    int64_t alternative = with < without / 2 ? with / 3 * 2 : gd_min(with, without);
    bool cut = may_cut && gd_solve_in_pieces(s, max_edits, alternative, GD_UNLIMITED);
    if (!cut && (always || with < without / 4 * 3))
        gd_verify_seeds(s->run, s->pair, limit, &s->seeds);
    else
        s->seeds.starts.count = 0;
    s->lower = gd_max(s->lower, gd_min(s->seeds.starts.count, limit + 1));
}

/* A search costs by its limit, so when the upper bound is loose a lower limit is far cheaper. */
static int64_t search_rising_limits(gd_solver *s, int64_t max_edits, int64_t budget)
{
    int64_t work = 0;
    int64_t base = gd_max(s->pair.n - s->pair.m, s->seeds.starts.count);
    int64_t slack = gd_min(max_edits, s->upper - 1) - base, full_cost = cost_up_to(s, max_edits);
    for (int shift = gd_ceil_log2(slack) & ~1;
         shift >= 0 && work < budget && !is_done(s, max_edits); shift -= 2) {
        int64_t limit = base + (slack >> shift);
        if (limit < s->lower) continue;
        int64_t cost = cost_up_to(s, limit);
        if (cost / 2 > budget - work) break;
        /* Every attempt rereads the matches, so the least are not worth making. */
        if (!shift || (cost <= full_cost / 12 && cost >= 2 * one_pass(s)))
            work += search(s, limit, budget - work);
    }
    return work;
}

/* Searches a little past the expected distance, for as long as the edits keep to their pace. */
static void try_expected(gd_solver *s, int64_t max_edits, int64_t allowance)
{
    if (is_done(s, max_edits) || s->expected < s->lower || s->expected > s->pair.n ||
        cost_up_to(s, gd_min(s->expected, max_edits)) > allowance)
        return;
    /* The difference in length is certain, and a margin on it would multiply the work. */
    int64_t margin = (s->expected - (s->pair.n - s->pair.m)) / 2;
    gd_search plan = search_up_to(s, gd_min(max_edits, s->expected + margin), GD_UNLIMITED);
    plan.expected = s->expected;
    /* At the caller's limit or the upper bound, failing is an answer too. */
    plan.trial_edits = plan.limit < gd_min(max_edits, s->upper - 1) ? s->lower : 0;
    update_bounds(s, gd_search_cheaply(s->run, &plan));
}

/* The work below which a search should go ahead without bounds. */
static int64_t worth_bounds(const gd_solver *s)
{
    int64_t usual = WORTH_BOUNDS + one_pass(s), in_repeats = WORTH_BOUNDS_IN_REPEATS + s->pair.m;
    gd_search likely = {.pair = s->pair, .limit = gd_clamp(s->expected, s->lower, s->upper)};
    int64_t cost = gd_search_cost(&likely);
    bool matters = usual < cost && cost <= in_repeats;
    return matters && gd_looks_repetitive(s->pair.a, s->pair.n, s->expected) ? in_repeats : usual;
}

void gd_find_distance(gd_solver *s, int64_t max_edits)
{
    int64_t reach = gd_max(gd_wavefront_reach(s->pair, WORTH_BOUNDS), s->lower);
    /* Beside a long gap each spare edit widens the whole search, so an upper bound soon pays. */
    int64_t extra =
        s->pair.n - s->pair.m > LONG_GAP ? 0 : gd_min(WORTH_BOUNDS, cost_up_to(s, reach));
    try_few_edits(s, max_edits, one_pass(s) + extra);
    if (!is_done(s, max_edits)) try_expected(s, max_edits, worth_bounds(s));
    if (is_done(s, max_edits)) return;
    int64_t cost = cost_up_to(s, max_edits);
    if (cost > 4 * one_pass(s) + SLIGHT_WORK) {
        gd_rows edits;
        tighten_upper(s, max_edits < s->upper ? 2 * max_edits : s->upper, cost / 2, &edits);
        tighten_lower(s, max_edits);
        /* Repeats can mislead the alignment, and leave the upper bound far above the distance.
         * Even looking for cuts may then cost more than the search. */
        if (!is_done(s, max_edits))
            try_expected(s, max_edits, gd_min(cost_up_to(s, max_edits) / 256, 8 * s->pair.m));
        find_seeds(s, max_edits, edits, false, true);
        if (!is_done(s, max_edits)) try_expected(s, max_edits, cost_up_to(s, max_edits) / 3);
    }
    if (!is_done(s, max_edits)) search_rising_limits(s, max_edits, GD_UNLIMITED);
}

void gd_find_by_search(gd_solver *s, int64_t max_edits)
{
    while (!is_done(s, max_edits)) {
        int64_t shift = s->pair.n - s->pair.m;
        search(s, gd_min(max_edits, s->lower + (s->lower - shift) / 4 + 16), GD_UNLIMITED);
    }
}

int64_t gd_find_uncut(gd_solver *s, int64_t max_edits, int64_t budget)
{
    try_gaps_alone(s, max_edits);
    if (is_done(s, max_edits)) return one_pass(s);
    int64_t cost = cost_up_to(s, max_edits);
    if (budget == GD_UNLIMITED && cost > WORTH_SEEDS + 16 * s->pair.n) {
        gd_rows edits;
        tighten_upper(s, s->upper, cost / 8, &edits);
        find_seeds(s, max_edits, edits, false, false);
    }
    return one_pass(s) + (is_done(s, max_edits) ? 0 : search_rising_limits(s, max_edits, budget));
}

static int64_t alignment_budget(const gd_solver *s)
{
    int64_t size = s->pair.n + s->pair.m;
    return ALIGNMENT_WORK + ALIGNMENT_WORK_PER_BYTE * gd_min(size, HUGE_PAIR) + size / 2;
}

/* The first upper bound stopped once it passed `max_edits`, but cuts need a whole alignment. They
 * also need a window for each of its edits, which limits the cost worth following. */
static void try_cuts(gd_solver *s, int64_t max_edits, int64_t budget)
{
    int64_t useful = s->pair.m / BYTES_PER_WINDOW;
    int64_t cost = cost_up_to(s, max_edits);
    if (useful <= max_edits || cost < gd_min(WORTH_CUTS + 32 * s->pair.n, VERDICT_WORK)) return;
    gd_rows edits;
    tighten_upper(s, useful, alignment_budget(s), &edits);
    gd_free(s->run, edits.rows);
    if (!is_settled(s, max_edits) && s->upper <= useful)
        gd_solve_in_pieces(s, max_edits, cost, budget);
}

void gd_find_verdict(gd_solver *s, int64_t max_edits)
{
    int64_t size = s->pair.n + s->pair.m;
    if (s->lower <= max_edits || size <= SLIGHT_WORK)
        try_few_edits(s, GD_UNLIMITED, one_pass(s) / 8);
    if (is_settled(s, max_edits)) return;
    tighten_upper(s, max_edits, alignment_budget(s), NULL);
    tighten_lower(s, max_edits);
    if (!is_settled(s, max_edits)) {
        int64_t budget = VERDICT_WORK + VERDICT_WORK_PER_BYTE * size;
        try_cuts(s, max_edits, budget + CUTS_WORK_PER_BYTE * gd_min(size, HUGE_PAIR));
        if (!is_settled(s, max_edits)) search_rising_limits(s, max_edits, budget);
    } else if (!is_done(s, max_edits) && cost_up_to(s, s->upper) <= 2 * SLIGHT_WORK + one_pass(s)) {
        search(s, s->upper, 4 * SLIGHT_WORK + 2 * one_pass(s));
    }
}

void gd_find_by_method(gd_solver *s, int64_t max_edits, gd_algorithm method)
{
    if (is_done(s, max_edits)) return;
    if (method == GD_ONLY_WAVEFRONT_SEEDS || method == GD_ONLY_BAND_SEEDS ||
        method == GD_ONLY_BOUNDS) {
        gd_rows edits;
        tighten_upper(s, s->upper, GD_UNLIMITED, &edits);
        find_seeds(s, max_edits, edits, true, false);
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
