#include "pieces.h"

#include "cuts/cuts.h"
#include "runtime/team.h"

#define MEMORY (INT64_C(32) << 20)
#define SMALL_MEMORY (INT64_C(1) << 20) /* for a piece that one thread solves */
#define LEAST_MEMORY 4096
#define WORTH_CUTTING (20 * GD_MICROSECOND)
/* A piece with this share of the work, and at least this much, has all the threads to itself. */
#define LARGE_SHARE 32
#define LARGE_WORK (2000 * GD_MICROSECOND)
#define WAVES 16

typedef struct {
    gd_alignment alignment;
    int64_t lower, upper;
    int64_t cost; /* of a search */
    int64_t work;
} piece;

/* What a piece may spend, and needs to find out. */
typedef struct {
    int64_t max_edits, budget, memory;
    int least_effort;
} terms;

typedef struct {
    const gd_solver *whole;
    const piece *parent;
    terms terms;
    int effort;
    piece *pieces;
    int64_t count, large_cost;
    /* Sums over the pieces, as of the start of a wave. */
    int64_t lower, upper, work;
    int64_t first;
} division;

static void solve(const gd_solver *whole, piece *p, terms t);

static piece piece_of(gd_pair whole, gd_alignment alignment)
{
    gd_pair pair = gd_changed_part(whole, alignment);
    if (pair.n < pair.m) pair = (gd_pair){pair.b, pair.a, pair.m, pair.n};
    piece p = {alignment, pair.n - pair.m, gd_alignment_cost(alignment), 0, 0};
    if (gd_is_shortest(alignment)) p.lower = p.upper;
    if (p.lower < p.upper)
        p.cost = gd_search_cost(&(gd_search){.pair = pair, .lower = p.lower, .limit = p.upper - 1});
    return p;
}

static int harder_than(int effort) { return effort + 1 + (effort < GD_EFFORT_EVERYWHERE - 1); }

static void solve_part(const division *d, piece *p, int64_t budget, int64_t memory)
{
    /* It stayed whole for want of windows. A much narrower band gives more for the same effort. */
    int effort = harder_than(d->effort);
    if (p->upper <= d->parent->upper / 4 * 3)
        effort = (int)gd_min(d->effort + 1, GD_EFFORT_EVERYWHERE);
    if (p->upper <= d->parent->upper / 8) effort = 0;
    solve(d->whole, p, (terms){d->terms.max_edits - (d->lower - p->lower), budget, memory, effort});
}

static void solve_small(void *context, int64_t index)
{
    const division *d = context;
    piece *p = &d->pieces[d->first + index];
    if (p->cost >= d->large_cost) return;
    /* Shares are fixed beforehand, so that the order of the tasks changes nothing. */
    double share = (double)p->upper / (double)d->parent->upper;
    int64_t budget =
        d->terms.budget == GD_UNLIMITED ? GD_UNLIMITED : (int64_t)(share * (double)d->terms.budget);
    solve_part(d, p, budget, gd_min(d->terms.memory, SMALL_MEMORY));
}

static void tally(division *d, const piece *pieces, int64_t count, int sign)
{
    for (const piece *p = pieces; p < pieces + count; p++) {
        d->lower += sign * p->lower;
        d->upper += sign * p->upper;
        d->work += sign * p->work;
    }
}

static int64_t left_of(int64_t budget, int64_t work)
{
    return budget == GD_UNLIMITED ? budget : budget - work;
}

static void solve_all(division *d)
{
    gd_run *run = d->whole->run;
    int64_t cost = 0;
    for (int64_t k = 0; k < d->count; k++) cost = gd_min(cost + d->pieces[k].cost, GD_UNLIMITED);
    d->large_cost = gd_max(cost / LARGE_SHARE, LARGE_WORK);
    tally(d, d->pieces, d->count, 1);

    /* In waves if the sum may pass the limit, so as to stop when it does. */
    int64_t wave = gd_ceil_div(d->count, d->upper > d->terms.max_edits ? WAVES : 1);
    for (; d->first < d->count && d->lower <= d->terms.max_edits; d->first += wave) {
        int64_t count = gd_min(wave, d->count - d->first);
        division before = *d;
        tally(d, d->pieces + d->first, count, -1);
        gd_parallel(run, count, cost / d->count * count + 100 * count, solve_small, &before);
        tally(d, d->pieces + d->first, count, 1);
    }
    for (piece *p = d->pieces; p < d->pieces + d->count && d->lower <= d->terms.max_edits; p++) {
        if (p->cost < d->large_cost || gd_should_stop(run)) continue;
        piece before = *p;
        solve_part(d, p, left_of(d->terms.budget, d->work), d->terms.memory);
        tally(d, &before, 1, -1);
        tally(d, p, 1, 1);
    }
}

static bool cut_and_solve(const gd_solver *whole, piece *p, terms t, int64_t alternative)
{
    gd_cut_request request = {.pair = whole->pair,
                              .alignment = p->alignment,
                              .limit = gd_min(t.max_edits, p->upper),
                              .alternative = alternative,
                              .memory = t.memory,
                              .least_effort = t.least_effort,
                              .forced = whole->forced_windows};
    gd_cuts cuts = {0};
    while (!cuts.ends && request.least_effort <= GD_MOST_EFFORT) {
        request.budget = left_of(t.budget, p->work) / 4 * 3;
        cuts = gd_find_cuts(whole->run, &request);
        p->work += cuts.work;
        request.least_effort = harder_than(cuts.effort);
    }
    if (!cuts.ends) return false;
    t.budget = left_of(t.budget, p->work);
    division d = {.whole = whole, .parent = p, .terms = t, .effort = cuts.effort};
    d.pieces = gd_alloc(whole->run, cuts.count, sizeof *d.pieces);
    for (int64_t first = 0; d.pieces && d.count < cuts.count; first = cuts.ends[d.count++])
        d.pieces[d.count] =
            piece_of(whole->pair, gd_changes_between(p->alignment, first, cuts.ends[d.count]));
    gd_free(whole->run, cuts.ends);
    if (!d.pieces) return true;
    solve_all(&d);
    gd_free(whole->run, d.pieces);
    /* Past the limit the cuts prove nothing, so neither does the sum. */
    p->lower = gd_max(p->lower, gd_min(d.lower, request.limit + 1));
    p->upper = d.upper;
    p->work += d.work;
    return true;
}

static void solve(const gd_solver *whole, piece *p, terms t)
{
    if (p->lower == p->upper) return;
    bool worth_it = whole->forced_windows || (p->cost > WORTH_CUTTING && t.memory >= LEAST_MEMORY);
    if (whole->forced_windows) t.least_effort = 0;
    if (worth_it && cut_and_solve(whole, p, t, p->cost)) return;

    gd_solver solver;
    gd_solver_start(&solver, whole->run, gd_changed_part(whole->pair, p->alignment));
    solver.upper = gd_min(solver.upper, p->upper);
    p->work += gd_find_uncut(&solver, t.max_edits, left_of(t.budget, p->work));
    if (whole->listener && solver.upper < p->upper && !gd_failed(whole->run))
        whole->listener->shortened(whole->listener, p->alignment, &solver);
    p->lower = solver.lower;
    p->upper = solver.upper;
    gd_solver_free(&solver);
}

bool gd_solve_in_pieces(gd_solver *solver, int64_t max_edits, int64_t alternative, int64_t budget)
{
    if (solver->alignment.count < 2 || gd_failed(solver->run)) return false;
    /* A long alignment, and the seeds beside it, take their room from the tables. */
    int64_t held = 8 * solver->upper + 2 * (int64_t)sizeof(gd_change) * solver->alignment.count;
    int64_t memory = gd_max(MEMORY - held, MEMORY / 4) + solver->pair.m / 32;
    int64_t allowed = solver->run->options->memory_limit;
    if (allowed) memory = gd_min(memory, allowed / 4);
    piece whole = piece_of(solver->pair, solver->alignment);
    terms t = {gd_min(max_edits, solver->upper), budget, memory, 0};
    bool cut = (memory >= LEAST_MEMORY || solver->forced_windows) && whole.lower <= t.max_edits &&
               cut_and_solve(solver, &whole, t, alternative);
    if (!cut) return false;
    solver->was_cut = true;
    solver->lower = gd_max(solver->lower, whole.lower);
    solver->upper = gd_min(solver->upper, whole.upper);
    return true;
}
