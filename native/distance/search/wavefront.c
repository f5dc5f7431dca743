/* Landau-Vishkin from both ends.
 *
 * The frontiers advance in epochs of many rounds, tile by tile. With e edits from the start and
 * f from the end, the distance is at most e + f exactly when they overlap on some diagonal, so
 * that is tested once an epoch, and the epoch that brings it about is replayed round by round. */
#include <math.h>

#include "matches/match.h"
#include "runtime/team.h"
#include "search.h"
#include "tile.h"

/* Rounds from the start alone. A meeting scans the matches around it twice, which would show
 * when there are few of them. */
#define HEAD_START 128
#define BYTES_PER_HEAD_ROUND 4096
#define EPOCH_ROUNDS 64
#define NARROWEST_TILE (2 * EPOCH_ROUNDS) /* a third of its cells are its neighbours' too */
#define CELL_COST 1.25                    /* with the usual share of longer matches */
#define ROUND_COST 45

typedef struct {
    gd_wave wave;
    gd_frontier now, next;
    int64_t tiles;
} side;

typedef struct {
    gd_run *run;
    const gd_search *search;
    side sides[2];
    gd_seed_range seeds;
    int64_t work, last_epoch_work, cells;
    int64_t tiles_wanted; /* of each side, if it is wide enough */
    /* The epoch under way. */
    int64_t far_allowance;
    _Atomic int64_t epoch_work, epoch_far_work;
    _Atomic int64_t arrival; /* the distance, if one side has got there alone */
} wavefront;

static int64_t width(gd_diagonals span) { return span.high - span.low + 1; }

static void swap_frontiers(side *s)
{
    gd_frontier old = s->now;
    s->now = s->next;
    s->next = old;
}

static void crop(gd_frontier *frontier, int64_t low, int64_t high)
{
    gd_diagonals span = {gd_max(low, frontier->span.low), gd_min(high, frontier->span.high)};
    if (span.low > frontier->span.low && width(span) > 0)
        memmove(frontier->rows, frontier->rows + (span.low - frontier->span.low),
                (size_t)width(span) * sizeof *frontier->rows);
    frontier->span = span;
}

static void run_tile(void *context, int64_t index)
{
    wavefront *w = context;
    side *s = &w->sides[index >= w->sides[0].tiles];
    if (s != w->sides) index -= w->sides[0].tiles;
    int64_t size = width(s->next.span), low = s->next.span.low;
    gd_tile tile = {
        .wave = s->wave,
        .from = &s->now,
        .to = &s->next,
        .span = {low + size * index / s->tiles, low + size * (index + 1) / s->tiles - 1},
        .limit = w->search->limit,
        .wide = w->search->force_64_bits || gd_max(s->wave.n, s->wave.m) > GD_NARROW_LENGTH,
    };
    /* Whatever the order of the tiles, their sum passes the allowance or it does not. */
    tile.wave.far_allowance = w->far_allowance - w->epoch_far_work;
    if (tile.wave.far_allowance < 0) return;
    int64_t round = gd_advance_tile(&tile);
    if (round) w->arrival = s->now.edits + round;
    w->epoch_work += tile.wave.work;
    w->epoch_far_work += tile.wave.far_work;
}

/* Fills each side's `next`. False if that took more than the budget, or the run has failed. */
static bool run_epoch(wavefront *w, const int64_t rounds[2])
{
    gd_repeats *repeats = w->search->repeats;
    int64_t cells = 0;
    for (int k = 0; k < 2; k++) {
        side *s = &w->sides[k];
        s->tiles = 0;
        if (!rounds[k]) continue;
        s->next.span = gd_diagonals_after(&s->wave, &s->now, rounds[k], w->search->limit);
        s->next.edits = s->now.edits + rounds[k];
        s->next.rows = gd_grow(w->run, s->next.rows, width(s->next.span), sizeof(int64_t));
        s->tiles = gd_max(gd_ceil_div(width(s->next.span), GD_TILE_DIAGONALS),
                          gd_min(w->tiles_wanted, width(s->next.span) / NARROWEST_TILE));
        cells += rounds[k] * width(s->next.span);
    }
    w->cells += cells;
    while (w->work <= w->search->budget && !gd_should_stop(w->run)) {
        for (int k = 0; k < 2; k++) gd_use_repeats(repeats, &w->sides[k].wave);
        w->far_allowance = gd_min(w->search->budget - w->work, gd_repeats_patience(repeats));
        w->epoch_work = w->epoch_far_work = w->arrival = 0;
        gd_parallel(w->run, w->sides[0].tiles + w->sides[1].tiles,
                    gd_max(cells, w->last_epoch_work), run_tile, w);
        bool complete = w->epoch_far_work <= w->far_allowance;
        int64_t far_work = complete ? w->epoch_far_work : w->far_allowance + 1;
        w->last_epoch_work = far_work + (complete ? w->epoch_work : 0);
        w->work += w->last_epoch_work;
        if (!complete && w->work > w->search->budget) break;
        w->work += gd_charge_repeats(w->run, repeats, far_work);
        if (complete) return !gd_failed(w->run);
    }
    return false;
}

static void commit(wavefront *w, const int64_t rounds[2])
{
    for (int k = 0; k < 2; k++)
        if (rounds[k]) swap_frontiers(&w->sides[k]);
}

/* The hull of the forward diagonals on which the frontiers meet; empty if there is none. */
static gd_diagonals overlap(const wavefront *w)
{
    const gd_frontier *ahead = &w->sides[0].now, *behind = &w->sides[1].now;
    int64_t n = w->search->pair.n, target = w->search->pair.m - n;
    int64_t low = gd_max(ahead->span.low, target - behind->span.high);
    int64_t high = gd_min(ahead->span.high, target - behind->span.low);
#define MEETS(d) \
    (ahead->rows[(d) - ahead->span.low] + behind->rows[target - (d) - behind->span.low] >= n)
    while (low <= high && !MEETS(low)) low++;
    while (low < high && !MEETS(high)) high--;
#undef MEETS
    return (gd_diagonals){low, high};
}

/* Drops the outer diagonals that have more seeds ahead than edits left. False if none remains. */
static bool prune_by_seeds(wavefront *w, side *s)
{
    gd_frontier *frontier = &s->now;
    int64_t row =
        gd_row_with_seeds_left(w->seeds, w->search->limit - frontier->edits, s->wave.backward);
    int64_t first = 0, last = width(frontier->span) - 1;
    while (first <= last && frontier->rows[first] < row) first++;
    while (first < last && frontier->rows[last] < row) last--;
    crop(frontier, frontier->span.low + first, frontier->span.low + last);
    return first <= last;
}

static int64_t edits_so_far(const wavefront *w)
{
    return w->sides[0].now.edits + w->sides[1].now.edits;
}

static gd_outcome give_up(const wavefront *w)
{
    return (gd_outcome){.edits = gd_max(w->search->lower, edits_so_far(w) + 1), .work = w->work};
}

static gd_outcome meet_on(const wavefront *w, int64_t diagonal)
{
    const gd_frontier *ahead = &w->sides[0].now;
    int64_t i = ahead->rows[diagonal - ahead->span.low];
    return (gd_outcome){.found = true,
                        .edits = edits_so_far(w),
                        .i = i,
                        .j = i + diagonal,
                        .edits_before = ahead->edits};
}

static gd_outcome arrive(const wavefront *w)
{
    return (gd_outcome){.found = true, .edits = w->arrival, .work = w->work};
}

/* Takes back the last epoch and finds the first of its rounds at which the sides meet. */
static gd_outcome replay(wavefront *w, gd_diagonals meeting, const int64_t rounds[2])
{
    int64_t target = w->search->pair.m - w->search->pair.n, reach = rounds[0] + rounds[1];
    commit(w, rounds);
    crop(&w->sides[0].now, meeting.low - reach, meeting.high + reach);
    crop(&w->sides[1].now, target - meeting.high - reach, target - meeting.low + reach);
    for (int64_t round = 0;; round++) {
        const int64_t one[2] = {round < rounds[0], round >= rounds[0]};
        if (!run_epoch(w, one)) return give_up(w);
        if (w->arrival) return arrive(w);
        commit(w, one);
        meeting = overlap(w);
        if (width(meeting) > 0) return meet_on(w, meeting.low);
    }
}

static double cells_of(const gd_search *search)
{
    double limit = (double)search->limit, shift = (double)gd_abs(search->pair.m - search->pair.n);
    double cells = (limit - shift + 1) * (limit + shift) / 2;
    int64_t seeds = gd_seeds_within(search->seeds, search->pair).count;
    double pruned = limit * (double)(2 * gd_max(search->limit - seeds, 0) + EPOCH_ROUNDS);
    return pruned < cells ? pruned : cells;
}

/* The distance if the edits are everywhere as dense as those so far. */
static int64_t distance_at_pace(const wavefront *w)
{
    int64_t covered = 1;
    for (const side *s = w->sides; s < w->sides + 2; s++) {
        int64_t furthest = 0;
        for (int64_t k = 0; k < width(s->now.span); k++)
            furthest = gd_max(furthest, s->now.rows[k]);
        covered += furthest;
    }
    return gd_saturate((double)edits_so_far(w) * (double)w->search->pair.n / (double)covered);
}

/* Work already done is spent either way, so only what is left counts against going on. */
static bool should_give_up(const wavefront *w)
{
    gd_search likely = *w->search;
    bool on_trial = likely.trial_edits && edits_so_far(w) >= likely.trial_edits;
    bool has_rival = likely.rival_cost && w->work > likely.rival_cost / 4;
    if (!on_trial && !has_rival) return false;
    int64_t expected = distance_at_pace(w);
    if (on_trial && expected > likely.limit) return true;
    likely.limit = gd_clamp(expected, likely.lower, likely.limit);
    double cells_left = cells_of(&likely) - (double)w->cells;
    if (on_trial && likely.trial_work && CELL_COST * cells_left > (double)likely.trial_work)
        return true;
    return has_rival && cells_left * (double)w->work > (double)likely.rival_cost * (double)w->cells;
}

static void plan_epoch(const wavefront *w, bool forward_only, int64_t rounds[2])
{
    const gd_search *search = w->search;
    int64_t done = edits_so_far(w), left = search->limit - done;
    int64_t slack = search->limit - gd_abs(search->pair.m - search->pair.n);
    int64_t head = gd_clamp(search->pair.n / BYTES_PER_HEAD_ROUND, 24, HEAD_START);
    bool head_start = done == 0 && search->lower < head && search->lower < search->limit;
    /* Short epochs overshoot less. A frontier that the limit keeps narrow can take long ones. */
    int64_t most =
        gd_clamp(done / 16, 8, slack < GD_TILE_DIAGONALS ? GD_TILE_ROUNDS : EPOCH_ROUNDS);
    most = gd_max(most, gd_min((search->lower - done) / 2, EPOCH_ROUNDS));
    if (forward_only || head_start) {
        rounds[0] = gd_min(left, head_start ? head : EPOCH_ROUNDS);
        rounds[1] = 0;
    } else {
        rounds[0] = gd_min(most, (left + 1) / 2);
        rounds[1] = gd_min(most, left - rounds[0]);
    }
}

static gd_outcome explore(wavefront *w, bool forward_only)
{
    const gd_search *search = w->search;
    const gd_outcome beyond = {.edits = search->limit + 1};
    if (search->pair.n == search->pair.m && w->sides[0].now.rows[0] == search->pair.n)
        return arrive(w);
    while (edits_so_far(w) < search->limit) {
        if (should_give_up(w)) return give_up(w);
        int64_t rounds[2];
        plan_epoch(w, forward_only, rounds);
        if (!run_epoch(w, rounds)) return give_up(w);
        if (w->arrival) return arrive(w);
        commit(w, rounds);
        if (!forward_only && edits_so_far(w) >= search->lower) {
            gd_diagonals meeting = overlap(w);
            if (width(meeting) > 0)
                return edits_so_far(w) == search->lower ? meet_on(w, meeting.low)
                                                        : replay(w, meeting, rounds);
        }
        if (w->seeds.count && !(prune_by_seeds(w, &w->sides[0]) && prune_by_seeds(w, &w->sides[1])))
            break;
    }
    return beyond;
}

static gd_outcome search_with(gd_run *run, const gd_search *search, gd_wave forward,
                              bool forward_only)
{
    wavefront w = {
        .run = run, .search = search, .seeds = gd_seeds_within(search->seeds, search->pair)};
    /* The tiling changes the count of work, so only a search without a budget fits the threads. */
    if (forward_only && search->budget == GD_UNLIMITED) w.tiles_wanted = gd_threads(run);
    w.sides[0].wave = forward;
    w.sides[1].wave = gd_direct_wave(run, search->pair, true);
    for (int k = 0; k < (forward_only ? 1 : 2); k++) {
        side *s = &w.sides[k];
        gd_wave wave = s->wave;
        s->now.rows = gd_alloc(run, 64, sizeof(int64_t));
        if (s->now.rows) s->now.rows[0] = wave.far(&wave, 0, 0, gd_min(wave.n, wave.m));
    }
    gd_outcome outcome = gd_failed(run) ? give_up(&w) : explore(&w, forward_only);
    outcome.work = w.work;
    if (search->trial_edits && !outcome.found && !gd_failed(run))
        outcome.expected = distance_at_pace(&w);
    for (int k = 0; k < 2; k++) {
        gd_free(run, w.sides[k].now.rows);
        gd_free(run, w.sides[k].next.rows);
    }
    return outcome;
}

gd_outcome gd_wavefront(gd_run *run, const gd_search *search)
{
    return search_with(run, search, gd_direct_wave(run, search->pair, false), false);
}

gd_outcome gd_wavefront_forward(gd_run *run, const gd_search *search, gd_wave wave)
{
    return search_with(run, search, wave, true);
}

int64_t gd_wavefront_cost(const gd_search *search)
{
    return gd_saturate(CELL_COST * cells_of(search) + ROUND_COST * (double)search->limit) +
           gd_min(search->pair.n, search->pair.m) / GD_BYTES_PER_WORK;
}

int64_t gd_wavefront_reach(gd_pair pair, int64_t work)
{
    double shift = (double)(pair.m - pair.n), offset = ROUND_COST / CELL_COST;
    return (int64_t)(sqrt(offset * offset + shift * shift + 2 / CELL_COST * (double)work) - offset);
}
