/* Anchors cut the pair into gaps, and each gap again, until a gap has so few edits that a short
 * search aligns it exactly. Working from coarse to fine keeps similar records from drawing the
 * alignment astray, as they do a greedy walk, and makes unlike inputs cheap to give up on. */
#include "anchors.h"
#include "bounds.h"
#include "matches/match.h"
#include "runtime/team.h"
#include "search/search.h"
#include "search/trace.h"

#define DEEPEST 12
#define EDITS_PER_GAP 20 /* aimed at */
#define SHORT_TRACE 16
#define GAPS_PER_BATCH 8
#define POOR_STEPS 4
#define IN_PLACE_BYTES (1 << 25) /* below this, a tighter bound is worth its time */
/* The list of edits is only a hint, so it is cut short to bound its memory. */
#define EDITS_ALWAYS_KEPT (1 << 21)
#define BYTES_PER_EDIT_KEPT 256
/* The alignment's memory is bounded by counting short matches as part of a change. */
#define CHANGES_ALWAYS_KEPT (1 << 18)
#define BYTES_PER_CHANGE_KEPT 4096
#define SHORTEST_MATCH 12

typedef struct {
    gd_run *run;
    const gd_repeats *repeats;
    gd_pair whole;
    int64_t most_edits_kept;
    int64_t shortest_match; /* 0 if the alignment is not wanted */
    /* Past an eighth of the budget, work goes on only while it is on pace to finish, and the edits
     * for each byte so far, gaps aside, are few enough to be of use. */
    int64_t budget, work;
    double useful_rate;
    gd_pair share;
    int64_t excess;
    gd_evidence found;
    gd_path path;
} aligner;

/* A state of the alignment, to return to if a simpler one proves cheaper. */
typedef struct {
    int64_t count, edits;
    gd_change last;
} checkpoint;

static checkpoint checkpoint_of(const aligner *al)
{
    gd_alignment now = al->found.alignment;
    return (checkpoint){now.count, al->found.edits.count,
                        now.count ? now.changes[now.count - 1] : (gd_change){0}};
}

static void return_to(aligner *al, checkpoint saved)
{
    if (gd_failed(al->run)) return;
    al->found.alignment.count = saved.count;
    if (saved.count) al->found.alignment.changes[saved.count - 1] = saved.last;
}

/* Gaps that are kept do not overlap, so their first cells tell them apart. */
static int64_t origin_of(const aligner *al, gd_pair gap)
{
    return 1 + (gap.a - al->whole.a) + (gap.b - al->whole.b);
}

static int64_t keep_change(aligner *al, gd_pair part, int64_t cost, int64_t origin)
{
    int64_t i = part.a - al->whole.a, j = part.b - al->whole.b;
    if (al->shortest_match && cost)
        gd_add_change(al->run, &al->found.alignment,
                      (gd_change){i, j, i + part.n, j + part.m, cost, origin}, al->shortest_match);
    return cost;
}

static int64_t rewrite(aligner *al, gd_pair gap)
{
    return keep_change(al, gap, gd_max(gap.n, gap.m), 0);
}

/* Room for `count` more rows of edits, or NULL if they are not to be kept. */
static int64_t *room_for_edits(aligner *al, int64_t count)
{
    gd_rows *edits = &al->found.edits;
    if (!count || edits->count >= al->most_edits_kept) return NULL;
    edits->rows = gd_grow(al->run, edits->rows, edits->count + count, sizeof *edits->rows);
    edits->count = edits->rows ? edits->count + count : 0;
    return edits->rows ? edits->rows + edits->count - count : NULL;
}

static void keep_edits(aligner *al, gd_pair gap)
{
    int64_t *rows = room_for_edits(al, al->path.count);
    for (int k = 0; rows && k < al->path.count; k++)
        rows[k] = gap.a - al->whole.a + al->path.edits[k].i;
}

static void append_changes(aligner *al, gd_alignment part)
{
    for (int64_t k = 0; k < part.count; k++)
        gd_add_change(al->run, &al->found.alignment, part.changes[k], al->shortest_match);
}

static void keep_path(aligner *al, gd_pair gap)
{
    keep_edits(al, gap);
    for (int k = 0; k < al->path.count && al->shortest_match; k++) {
        gd_edit edit = al->path.edits[k];
        keep_change(al,
                    gd_slice(gap, edit.i, edit.j, edit.i + (edit.kind != GD_INSERT),
                             edit.j + (edit.kind != GD_DELETE)),
                    1, origin_of(al, gap));
    }
}

static bool trace(aligner *al, gd_pair gap, int most_edits)
{
    int64_t few_passes = 4 * gd_min(gap.n, gap.m) / GD_BYTES_PER_WORK + 5 * GD_MICROSECOND;
    gd_trace(al->run, gap, most_edits, al->repeats, gd_min(al->budget - al->work, few_passes),
             &al->path);
    al->work += al->path.work;
    return al->path.i == gap.n && al->path.j == gap.m;
}

static bool exhausted(aligner *al, gd_pair next)
{
    double done = (double)(next.a - al->share.a);
    bool promising = (double)al->excess <= al->useful_rate * done &&
                     (double)al->work * (double)al->share.n <= 2 * (double)al->budget * done;
    return al->work >= (promising ? al->budget : al->budget / 8) || gd_should_stop(al->run);
}

/* Takes the furthest of each short search, for as long as that beats rewriting. */
static int64_t walk(aligner *al, gd_pair gap, int64_t ceiling)
{
    int64_t cost = 0;
    for (int poor = 0; poor < POOR_STEPS && cost < ceiling && !exhausted(al, gap);) {
        int most_edits = poor ? GD_TRACE_EDITS : SHORT_TRACE;
        bool arrived = trace(al, gap, most_edits);
        keep_path(al, gap);
        cost += al->path.count;
        al->excess += al->path.count;
        if (arrived) return cost;
        poor = al->path.count == most_edits && al->path.i + al->path.j >= 6 * most_edits ? 0
                                                                                         : poor + 1;
        gap = gd_slice(gap, al->path.i, al->path.j, gap.n, gap.m);
    }
    return cost + rewrite(al, gap);
}

/* A long gap without anchors is often repetitive and has few edits, which the band cannot use. */
static int64_t search_gap(aligner *al, const gd_search *search, int64_t band_cost)
{
    gd_search trial = *search;
    trial.limit = gd_min(search->limit, gd_wavefront_reach(search->pair, band_cost / 2));
    trial.budget = band_cost;
    trial.trial_edits = GD_TRACE_EDITS;
    if (trial.limit >= gd_max(search->lower, 2 * GD_TRACE_EDITS)) {
        gd_outcome outcome = gd_wavefront(al->run, &trial);
        al->work += outcome.work;
        if (outcome.found || outcome.edits > search->limit) return outcome.edits;
    }
    al->work += band_cost;
    return gd_band(al->run, search).edits;
}

static int64_t align_without_anchors(aligner *al, gd_pair gap)
{
    int64_t shift = gd_abs(gap.n - gap.m), cost = gd_one_gap_bound(al->run, gap),
            excess = al->excess;
    al->work += gd_min(gap.n, gap.m) / 4;
    if (cost == shift) return keep_change(al, gap, cost, origin_of(al, gap));
    gd_search search = {.pair = gap, .lower = shift, .limit = cost - 1, .budget = GD_UNLIMITED};
    if (gap.n < gap.m) search.pair = (gd_pair){gap.b, gap.a, gap.m, gap.n};
    int64_t work = gd_band_cost(&search);
    if (work > gd_min(al->budget - al->work, 8 * (gap.n + gap.m) + 10 * GD_MICROSECOND)) {
        checkpoint before = checkpoint_of(al);
        int64_t walked = walk(al, gap, cost);
        if (walked > cost) {
            return_to(al, before);
            keep_change(al, gap, cost, 0);
        }
        cost = gd_min(cost, walked);
    } else {
        cost = keep_change(al, gap, search_gap(al, &search, work), origin_of(al, gap));
    }
    al->excess = excess + cost - shift;
    return cost;
}

static void find_chain(aligner *al, gd_pair gap, int64_t probes, gd_chain *chain)
{
    chain->count = 0;
    for (int gram = 32; gram >= 16 && !chain->count; gram /= 2) {
        gd_find_chain(al->run, gap, (int)gd_clamp(probes, 4, GD_MOST_ANCHORS), gram, chain);
        al->work += chain->work;
    }
}

static gd_pair gap_of(gd_pair pair, const gd_chain *chain, int64_t index)
{
    gd_point from = index ? chain->points[index - 1] : (gd_point){0, 0};
    gd_point to = index < chain->count ? chain->points[index] : (gd_point){pair.n, pair.m};
    return gd_slice(pair, from.i, from.j, to.i, to.j);
}

/* Whether the chain leaves a diagonal only to come back, as it does for a false anchor.
 * Scattered insertions and deletions do that too, but for a small share of the alignment's cost. */
static bool doubles_back(gd_pair pair, const gd_chain *chain, int64_t cost)
{
    int64_t shifts = 0;
    for (int k = 0; k <= chain->count; k++) {
        gd_pair gap = gap_of(pair, chain, k);
        shifts += gd_abs(gap.n - gap.m);
    }
    int64_t needed = gd_abs(pair.n - pair.m);
    return shifts - needed > gd_max(2 * GD_TRACE_EDITS, (cost - needed) / 4);
}

/* The cost of a plain walk, or `rival` once it falls behind that cost's pace. */
static int64_t race(aligner *al, gd_pair gap, int64_t rival)
{
    int64_t cost = 0;
    for (gd_pair rest = gap; rest.n || rest.m;) {
        double allowed = (double)rival * (double)(rest.a - gap.a) / (double)gap.n;
        if ((double)(cost - 2 * SHORT_TRACE) > allowed || gd_should_stop(al->run)) return rival;
        trace(al, rest, SHORT_TRACE);
        if (al->work >= al->budget || al->path.i + al->path.j == 0) return rival;
        keep_path(al, rest);
        cost += al->path.count;
        rest = gd_slice(rest, al->path.i, al->path.j, rest.n, rest.m);
    }
    return cost;
}

/* Records that are mostly alike give false anchors, but are easy to walk. If that beats `cost`,
 * the walk replaces what was found since `before`. */
static int64_t try_walk(aligner *al, gd_pair gap, int64_t cost, checkpoint before)
{
    gd_evidence anchored = al->found;
    al->found = (gd_evidence){0};
    int64_t walked = race(al, gap, cost);
    gd_evidence found = al->found;
    al->found = anchored;
    if (walked < cost) {
        return_to(al, before);
        append_changes(al, found.alignment);
        al->found.edits.count = gd_min(al->found.edits.count, before.edits);
        int64_t *rows = room_for_edits(al, found.edits.count);
        if (rows) memcpy(rows, found.edits.rows, (size_t)found.edits.count * sizeof *rows);
    }
    gd_free(al->run, found.alignment.changes);
    gd_free(al->run, found.edits.rows);
    return gd_min(walked, cost);
}

/* `expected` guesses the edits, or is 0. */
static int64_t align(aligner *al, gd_pair gap, int64_t expected, int depth)
{
    gd_pair whole = gap;
    gap = gd_trim(al->run, gap);
    if (!gap.n || !gap.m) {
        al->path.count = gap.n + gap.m > 0;
        al->path.edits[0].i = 0;
        keep_edits(al, gap);
        return keep_change(al, gap, gap.n + gap.m, origin_of(al, gap));
    }
    if (exhausted(al, gap)) {
        al->excess += gd_min(gap.n, gap.m);
        return rewrite(al, gap);
    }

    int64_t shorter = gd_min(gap.n, gap.m), probes = shorter / 256;
    int most_edits = expected > 2 * GD_TRACE_EDITS ? SHORT_TRACE : GD_TRACE_EDITS;
    if (gd_abs(gap.n - gap.m) <= GD_TRACE_EDITS) {
        /* With none of the suffix, the last edit could come before the mismatch that its seed
         * needs. */
        int64_t margin = gd_min(whole.a + whole.n - (gap.a + gap.n), 32);
        if (trace(al, gd_slice(gap, 0, 0, gap.n + margin, gap.m + margin), most_edits)) {
            keep_path(al, gap);
            al->excess += al->path.count;
            return al->path.count;
        }
        expected = shorter * most_edits / (al->path.i + 1);
        probes = gd_min(shorter / 64, expected / EDITS_PER_GAP);
    }
    gd_chain chain;
    chain.count = 0;
    if (depth < DEEPEST) find_chain(al, gap, probes, &chain);
    if (!chain.count) return align_without_anchors(al, gap);

    int64_t cost = 0;
    checkpoint before = checkpoint_of(al);
    for (int k = 0; k <= chain.count; k++)
        cost += align(al, gap_of(gap, &chain, k), expected / (chain.count + 1), depth + 1);
    if (doubles_back(gap, &chain, cost) && !exhausted(al, gap_of(gap, &chain, chain.count)))
        cost = try_walk(al, gap, cost, before);
    if (cost <= gd_max(gap.n, gap.m)) return cost;
    return_to(al, before);
    return rewrite(al, gap);
}

/* The first level, whose gaps are tasks. Each has a fixed share of the budget. */
typedef struct {
    aligner model;
    gd_pair pair;
    gd_chain chain;
    int64_t first;
    int64_t costs[GD_MOST_ANCHORS + 1];
    gd_evidence found[GD_MOST_ANCHORS + 1];
} outline;

static void align_gap(void *context, int64_t index)
{
    outline *o = context;
    index += o->first;
    gd_pair gap = gap_of(o->pair, &o->chain, index);
    aligner al = o->model;
    double share =
        1.0 / (o->chain.count + 1) + (double)(gap.n + gap.m) / (double)(o->pair.n + o->pair.m);
    al.budget = (int64_t)((double)al.budget * share / 2);
    al.most_edits_kept = (int64_t)((double)al.most_edits_kept * share / 2);
    al.work = 0;
    al.share = gap;
    o->costs[index] = o->chain.count ? align(&al, gap, 0, 1) : align_without_anchors(&al, gap);
    o->found[index] = al.found;
}

static gd_alignment join_alignments(outline *o)
{
    aligner *al = &o->model;
    for (int k = 0; k <= o->chain.count; k++) {
        gd_alignment part = o->found[k].alignment;
        append_changes(al, part);
        gd_free(al->run, part.changes);
        if (k >= o->first) rewrite(al, gap_of(o->pair, &o->chain, k));
    }
    return al->found.alignment;
}

static gd_rows join_edits(gd_run *run, const gd_evidence *parts, int count)
{
    int64_t total = 0;
    for (int k = 0; k < count; k++) total += parts[k].edits.count;
    gd_rows all = {gd_alloc(run, total, sizeof *all.rows), 0};
    for (int k = 0; k < count; k++) {
        gd_rows part = parts[k].edits;
        if (all.rows && part.count) {
            memcpy(all.rows + all.count, part.rows, (size_t)part.count * sizeof *all.rows);
            all.count += part.count;
        }
        gd_free(run, part.rows);
    }
    return all;
}

int64_t gd_upper_bound(gd_run *run, gd_pair pair, const gd_repeats *repeats, int64_t useful,
                       int64_t budget, gd_evidence *evidence)
{
    outline o = {.model = {.run = run,
                           .repeats = repeats,
                           .whole = pair,
                           .budget = budget,
                           .useful_rate = 1.25 * (double)useful / (double)pair.n},
                 .pair = pair};
    if (evidence) {
        int64_t most_changes = CHANGES_ALWAYS_KEPT + pair.n / BYTES_PER_CHANGE_KEPT;
        int64_t allowed = run->options->memory_limit / (16 * (int64_t)sizeof(gd_change));
        if (run->options->memory_limit) most_changes = gd_clamp(allowed, 1, most_changes);
        o.model.most_edits_kept = EDITS_ALWAYS_KEPT + pair.n / BYTES_PER_EDIT_KEPT;
        o.model.shortest_match = gd_max(SHORTEST_MATCH, pair.n / most_changes);
    }
    int64_t shorter = gd_min(pair.n, pair.m), longer = gd_max(pair.n, pair.m);
    find_chain(&o.model, pair, shorter / 512, &o.chain);

    int gaps = o.chain.count + 1, shifts = 0;
    int64_t at_least = 0;
    for (int k = 0; k < gaps; k++) {
        gd_pair gap = gap_of(pair, &o.chain, k);
        o.costs[k] = gd_max(gap.n, gap.m);
        at_least += gd_abs(gap.n - gap.m);
        shifts += gap.n != gap.m;
    }
    /* Bytes overwritten in place, however many, take only a pass to count. */
    if (!evidence && shifts <= 1 && shorter > IN_PLACE_BYTES) {
        int64_t cost = gd_one_gap_bound(run, pair);
        if (cost <= useful) return cost;
    }
    while (o.first < gaps && at_least <= useful) {
        /* Batches grow, since what has gone well so far will probably be finished. */
        int64_t batch = gd_min(gaps - o.first, useful >= longer ? gaps : GAPS_PER_BATCH + o.first);
        gd_parallel(run, batch, shorter / gaps * batch / 2, align_gap, &o);
        for (; batch--; o.first++) {
            gd_pair gap = gap_of(pair, &o.chain, o.first);
            at_least += o.costs[o.first] - gd_abs(gap.n - gap.m);
        }
    }
    int64_t cost = 0;
    for (int k = 0; k < gaps; k++) cost += o.costs[k];
    if (evidence)
        o.model.found = (gd_evidence){join_alignments(&o), join_edits(run, o.found, gaps)};
    if ((evidence || cost > useful) && doubles_back(pair, &o.chain, cost)) {
        int64_t rival = gd_min(cost, useful + 1);
        int64_t walked = try_walk(&o.model, pair, rival, (checkpoint){0});
        if (walked < rival) cost = walked;
    }
    if (evidence) *evidence = o.model.found;

    /* Anchors mislead where blocks were swapped in place, as a database's pages are. */
    if (o.chain.count &&
        cost - (longer - shorter) > gd_min(shorter / 16, useful - (longer - shorter)))
        cost = gd_min(cost, gd_one_gap_bound(run, pair));
    return gd_min(cost, longer);
}
