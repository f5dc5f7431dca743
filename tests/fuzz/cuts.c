/* Checks the proved cuts against the textbook table, on inputs built to break their proof.
 *
 * Windows are a few bytes long and are sought whatever they cost, so small inputs are cut. The
 * alignment is the library's own, or the edits that made the pair, which are often far from a
 * shortest path. With -DFUZZER it is a libFuzzer target. Otherwise `fuzz FIRST COUNT` runs that
 * many generated cases, and says how many were cut. */
#include "bounds/bounds.h"
#include "cuts/cuts.h"
#include "pieces.h"
#include "pairs.h"
#include "runtime/team.h"
#include "script.h"

#define MOST_CHANGES 2048
#define WIDEST 40

typedef struct {
    uint8_t a[LONGEST], b[2 * LONGEST];
    int64_t n, m;
    int letters, row; /* `row` is the length of the text's unit: a period or a record */
    gd_change changes[MOST_CHANGES];
    int64_t count;
} history;

typedef struct {
    recipe *r;
    const history *h;
    gd_pair pair;
    bool own_alignment;
    gd_window_plan plan;
    int64_t max_edits, budget;
    bool was_cut, was_loose;
} trial;

static uint64_t cases_cut, cases_cut_loose, cases_cut_rare;

static int64_t below(recipe *r, int64_t count)
{
    return (int64_t)(noise(&r->state) % (uint64_t)count);
}

static uint8_t letter(recipe *r, const history *h) { return (uint8_t)below(r, h->letters); }

/* Stretches of fresh text, tandem repeats, duplicated rows and rows that share their keys. */
static void make_text(recipe *r, history *h, int64_t n)
{
    int kinds = (1 + (int)choose(r, 31)) | (int)choose(r, 2), noisy = (int)choose(r, 3);
    for (h->n = 0; h->n < n;) {
        int kind = (int)below(r, 5);
        if (!(kinds >> kind & 1)) continue;
        int64_t size = least(n - h->n, h->row * (1 + below(r, 6))), back = h->row;
        if (kind == 2) back = h->row * (1 + below(r, 6));
        if (kind == 3) back = 1 + below(r, h->n + 1);
        for (; size--; h->n++) {
            bool fresh = !kind || back > h->n || (kind == 4 && h->n % h->row < 2) ||
                         (noisy && !below(r, 20 * noisy));
            h->a[h->n] = fresh ? letter(r, h) : h->a[h->n - back];
        }
    }
}

static int64_t change_size(recipe *r, const history *h, int64_t longest)
{
    return below(r, 2) ? h->row * (1 + below(r, 2)) : 1 + below(r, longest);
}

/* Edits a into b. A deletion is often undone a little later, or an insertion is, so that a detour
 * through the repeats between them can be cheaper than both. */
static void make_changes(recipe *r, history *h)
{
    int64_t longest = 1 << choose(r, 4), undo = 0;
    bool by_rows = choose(r, 2);
    /* So that the windows between two changes are about enough to pay for them. */
    int64_t gap = least((by_rows ? h->row : longest) * (2 + choose(r, 16)), h->n / 3);
    h->m = h->count = 0;
    for (int64_t i = 0; i < h->n;) {
        int64_t same = least(h->n - i, h->count ? below(r, 2 * gap) : 0);
        memcpy(h->b + h->m, h->a + i, (size_t)same);
        i += same, h->m += same;
        int64_t size = by_rows ? change_size(r, h, longest) : 1 + below(r, longest);
        int kind = (int)below(r, 3);
        if (undo && below(r, 3)) kind = undo < 0, size = llabs(undo);
        int64_t removed = kind == 1 ? 0 : least(size, h->n - i), added = kind ? size : 0;
        if (h->m + added - i > LONGEST || h->count == MOST_CHANGES) added = 0;
        if (h->count == MOST_CHANGES) gap = h->n, removed = 0;
        if (!removed && !added) continue;
        undo = undo ? 0 : added - removed;
        int64_t source = below(r, 2) ? i - h->row * below(r, 3) : below(r, 2 * h->n) - h->n;
        for (int64_t x = 0; x < added; x++)
            h->b[h->m + x] = source >= 0 && source + x < h->n ? h->a[source + x] : letter(r, h);
        h->changes[h->count++] =
            (gd_change){i, h->m, i + removed, h->m + added, removed > added ? removed : added, 0};
        i += removed, h->m += added;
    }
}

static void check_alignment(gd_pair pair, gd_alignment alignment)
{
    int64_t i = 0, j = 0;
    for (int64_t k = 0, first = 0; k <= alignment.count; k++) {
        gd_change c = k < alignment.count ? alignment.changes[k]
                                          : (gd_change){pair.n, pair.m, pair.n, pair.m, 0, 0};
        REQUIRE(c.i >= i && c.i - i == c.j - j && c.i_end <= pair.n && c.j_end <= pair.m);
        REQUIRE(!memcmp(pair.a + i, pair.b + j, (size_t)(c.i - i)));
        REQUIRE(naive(gd_slice(pair, c.i, c.j, c.i_end, c.j_end)) <= c.cost);
        i = c.i_end, j = c.j_end;
        if (k == first || (c.origin && c.origin == alignment.changes[first].origin)) continue;
        gd_alignment part = gd_changes_between(alignment, first, k);
        REQUIRE(!gd_is_shortest(part) ||
                naive(gd_changed_part(pair, part)) == gd_alignment_cost(part));
        first = k;
    }
}

/* Undoes the solver's trimming, since the changes were made to the whole pair. */
static void adopt_history(gd_solver *solver, const trial *t)
{
    solver->pair = t->pair;
    solver->swapped = false;
    solver->repeats = gd_lazy_repeats(t->pair);
    bool flip = t->h->n < t->h->m;
    for (int64_t k = 0; k < t->h->count; k++) {
        gd_change c = t->h->changes[k];
        if (flip) c = (gd_change){c.j, c.i, c.j_end, c.i_end, c.cost, 0};
        gd_add_change(solver->run, &solver->alignment, c, 0);
    }
}

static void solve(gd_solver *solver, void *context)
{
    trial *t = context;
    t->was_cut = false;
    if (solver->lower == solver->upper) return;
    if (t->own_alignment) {
        gd_evidence found;
        gd_upper_bound(solver->run, solver->pair, NULL, GD_UNLIMITED, GD_UNLIMITED, &found);
        gd_free(solver->run, found.edits.rows);
        solver->alignment = found.alignment;
    } else {
        adopt_history(solver, t);
    }
    int64_t cost = gd_alignment_cost(solver->alignment);
    solver->upper = least(solver->upper, cost);
    solver->forced_windows = &t->plan;
    t->was_cut = gd_solve_in_pieces(solver, t->max_edits, GD_UNLIMITED, t->budget);
    if (!t->was_cut) gd_find_uncut(solver, t->max_edits, GD_UNLIMITED - 1);
    t->was_loose = solver->upper < cost;
}

static gd_window_plan make_plan(recipe *r)
{
    gd_window_plan plan = {.spacing = choose(r, 4) ? 1 : 2 + choose(r, 3),
                           .chunk = 2 + choose(r, 1 << (2 + choose(r, 8))),
                           /* The least leaves a set of one word, where most hashes collide. */
                           .memory = choose(r, 8) ? 1 << 16 : 32 << choose(r, 5)};
    plan.salt = (uint16_t)choose(r, 65536);
    if (!choose(r, 3)) {
        plan.spacing = 1;
        plan.recurrence = 1 << choose(r, 8);
        plan.group_bits = 2 + (int)choose(r, GD_LARGEST_GROUP_BITS - 1);
        plan.chunk += 64;
    }
    plan.length = (plan.spacing > 1 ? GD_MARK_BYTES : 1) + (int)choose(r, 2 << choose(r, 3));
    if (plan.recurrence && choose(r, 2)) plan.length = 1; /* which makes the count tight */
    if (!plan.recurrence && !choose(r, 16)) plan.length += (int)choose(r, 32);
    return plan;
}

/* Sets paid[k] to the least that a path in the band pays across the first k of `length` rows, or
 * with a `step` of -1 the last k, if it never matches on diagonal `own`. */
static void cheapest_detours(const gd_band_around *band, int64_t first, int64_t length, int64_t own,
                             int64_t step, int64_t *paid)
{
    gd_pair p = band->pair;
    int64_t diagonals[2 * WIDEST + 3], *cost = diagonals + 1 - band->low;
    for (int64_t d = band->low - 1; d <= band->high + 1; d++)
        cost[d] = d < band->low || d > band->high ? LONGEST * 4 : 0;
    paid[0] = 0;
    for (int64_t k = 1, i = step > 0 ? first : first + length - 1; k <= length; k++, i += step) {
        paid[k] = k;
        for (int64_t d = step > 0 ? band->low : band->high; d >= band->low && d <= band->high;
             d += step) {
            bool same = d != own && i + d >= 0 && i + d < p.m && p.a[i] == p.b[i + d];
            cost[d] = least(cost[d] + !same, least(cost[d - 1], cost[d + 1]) + 1);
            paid[k] = least(paid[k], cost[d]);
        }
    }
}

/* However a match's windows are shared between its two sides, some cell makes a detour pay both. */
static void check_windows(gd_run *run, gd_band_around band, const gd_window_plan *plan)
{
    static int64_t counts[2 * LONGEST], before[2 * LONGEST + 1], after[2 * LONGEST + 1];
    gd_count_windows(run, &band, plan, counts);
    for (int64_t k = 0; k + 1 < band.alignment.count; k++) {
        if (!counts[k]) continue;
        const gd_change *change = &band.alignment.changes[k];
        int64_t length = change[1].i - change->i_end, own = change->j_end - change->i_end;
        cheapest_detours(&band, change->i_end, length, own, 1, before);
        cheapest_detours(&band, change->i_end, length, own, -1, after);
        for (int64_t share = 0, cell = 0; share <= counts[k]; share++) {
            while (cell < length && before[cell] < share) cell++;
            REQUIRE(before[cell] >= share && after[length - cell] >= counts[k] - share);
        }
    }
}

/* One match of distinct bytes, with copies of some along a detour that drifts or jumps. Chance
 * seldom comes so near to the bound on rare windows. */
static void check_planted_detours(gd_run *run, recipe *r)
{
    uint8_t text[4 * WIDEST];
    for (int k = 0; k < 4 * WIDEST; k++) text[k] = (uint8_t)k;
    int64_t start = 2 * WIDEST, length = 4 + below(r, WIDEST / 2), diagonal = -length;
    for (int64_t i = start, jump = start + below(r, length); i < start + length; i++) {
        if (i == jump) diagonal -= below(r, 16);
        if (below(r, 2))
            text[i + diagonal] = text[i];
        else
            diagonal--;
    }
    gd_change ends[] = {{0, 0, start, start, 1, 0}, {start + length, start + length, 0, 0, 1, 0}};
    ends[1].i_end = ends[1].j_end = 4 * WIDEST;
    gd_pair pair = {text, text, 4 * WIDEST, 4 * WIDEST};
    gd_window_plan plan = {.length = 1,
                           .spacing = 1,
                           .recurrence = 1,
                           .group_bits = 2 + (int)below(r, 3),
                           .chunk = 4 * WIDEST,
                           .memory = 1 << 16};
    check_windows(run, (gd_band_around){pair, {ends, 2}, -WIDEST - below(r, WIDEST), 0}, &plan);
}

/* By the definition: no run of changes and matches around a cut has more edits than windows. */
static void check_cuts(gd_run *run, const gd_solver *solver, const trial *t)
{
    static int64_t counts[2 * LONGEST];
    const gd_change *changes = solver->alignment.changes;
    int64_t count = solver->alignment.count, start = changes[0].j - changes[0].i;
    int64_t end = changes[count - 1].j_end - changes[count - 1].i_end;
    int64_t limit = llabs(end - start) + below(t->r, WIDEST);
    gd_band_around band = {solver->pair, solver->alignment, start, start};
    while (llabs(band.low - 1 - start) + llabs(band.low - 1 - end) <= limit) band.low--;
    while (llabs(band.high + 1 - start) + llabs(band.high + 1 - end) <= limit) band.high++;
    gd_count_windows(run, &band, &t->plan, counts);

    gd_cuts cuts = gd_find_cuts(run, &(gd_cut_request){.pair = solver->pair,
                                                       .alignment = solver->alignment,
                                                       .limit = limit,
                                                       .forced = &t->plan});
    for (int64_t k = 0; k + 1 < cuts.count; k++) {
        int64_t match = cuts.ends[k] - 1, left = 0, right = 0;
        for (int64_t x = match, sum = 0; x >= 0; x--)
            left = least(left, sum += (x < match ? counts[x] : 0) - changes[x].cost);
        for (int64_t x = match + 1, sum = 0; x < count; x++)
            right = least(right, sum += (x > match + 1 ? counts[x - 1] : 0) - changes[x].cost);
        REQUIRE(left + counts[match] + right >= 0);
    }
    gd_free(run, cuts.ends);
}

static gd_run run_with(const gd_options *options)
{
    return (gd_run){
        .options = options, .kernels = gd_kernels_for(options->isa), .caller = pthread_self()};
}

static void finish(gd_run *run)
{
    gd_end_team(run);
    REQUIRE(!gd_failed(run) && run->memory == 0);
}

static gd_result bounds_of(trial *t, const gd_options *options, bool check_parts)
{
    gd_run run = run_with(options);
    gd_solver solver;
    gd_solver_start(&solver, &run, t->pair);
    solve(&solver, t);
    if (solver.alignment.count && t->own_alignment && check_parts)
        check_alignment(solver.pair, solver.alignment);
    if (solver.alignment.count > 1 && check_parts) {
        int64_t low = -below(t->r, WIDEST), high = below(t->r, WIDEST);
        check_windows(&run, (gd_band_around){solver.pair, solver.alignment, low, high}, &t->plan);
        if (t->plan.recurrence) check_planted_detours(&run, t->r);
        check_cuts(&run, &solver, t);
    }
    gd_solver_free(&solver);
    finish(&run);
    return (gd_result){.lower = solver.lower, .upper = solver.upper};
}

static void check_trial(trial *t)
{
    int64_t distance = naive(t->pair);
    gd_options options = {.threads = below(t->r, 64) ? 1 : 3};
    snprintf(current_case, sizeof current_case,
             "case %" PRIu64 ": n %" PRId64 ", m %" PRId64 ", distance %" PRId64, case_number,
             t->pair.n, t->pair.m, distance);
    t->max_edits = t->budget = GD_UNLIMITED;
    gd_result result = bounds_of(t, &options, true);
    REQUIRE(result.lower == distance && result.upper == distance);
    cases_cut += t->was_cut;
    cases_cut_rare += t->was_cut && t->plan.recurrence;
    cases_cut_loose += t->was_cut && t->was_loose;

    gd_run run = run_with(&options);
    gd_script script = {0};
    gd_write_script_by(&run, t->pair, solve, t, &script);
    finish(&run);
    check_edits(t->pair, script, distance);

    t->max_edits = below(t->r, 2) ? below(t->r, distance + 2) : distance - (distance > 0);
    result = bounds_of(t, &options, false);
    REQUIRE(result.lower <= distance && distance <= result.upper);
    REQUIRE(result.lower == result.upper || result.lower > t->max_edits);

    t->max_edits += below(t->r, 3);
    t->budget = below(t->r, 20000);
    result = bounds_of(t, &options, false);
    REQUIRE(result.lower <= distance && distance <= result.upper);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static history h;
    static const int alphabets[] = {2, 3, 4, 10, 26, 256};
    recipe r = {bytes, size, 0};
    r.state = (uint64_t)choose(&r, INT64_C(1) << 40);
    h.letters = alphabets[choose(&r, 6)];
    h.row = 1 + (int)choose(&r, 2 << choose(&r, 4));
    make_text(&r, &h, 24 + choose(&r, choose(&r, 128) == 1 ? 2900 : 64 << choose(&r, 4)));
    make_changes(&r, &h);
    uint8_t *a = copy_of(h.a, h.n), *b = copy_of(h.b, h.m);
    trial t = {.r = &r, .h = &h, .own_alignment = !choose(&r, 4), .plan = make_plan(&r)};
    t.pair = h.n < h.m ? (gd_pair){b, a, h.m, h.n} : (gd_pair){a, b, h.n, h.m};
    if (t.own_alignment) t.pair = (gd_pair){a, b, h.n, h.m};
    check_trial(&t);
    free(a);
    free(b);
    return 0;
}

#ifndef FUZZER
int main(int argc, char **argv)
{
    uint64_t count = run_cases(argc, argv);
    printf("%" PRIu64 " cases agree; %" PRIu64 " were cut, %" PRIu64
           " of them along an alignment that is not a shortest path, and %" PRIu64
           " by rare windows\n",
           count, cases_cut, cases_cut_loose, cases_cut_rare);
    fflush(stdout);
    /* Or the cases have stopped testing anything. */
    REQUIRE(count < 1000 || (cases_cut > count / 16 && cases_cut_loose > count / 64 &&
                             cases_cut_rare > count / 128));
    return 0;
}
#endif
