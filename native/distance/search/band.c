/* Bit-parallel dynamic programming from both ends, in strips of rows.
 *
 * Each side holds its last row, F from the start and B from the end. Costs never fall along a
 * diagonal and change by at most one between neighbours, so a path that touches diagonal d
 * anywhere between the two rows costs at least F(d) + B(d). Diagonals where that passes the limit
 * are dropped: each side's progress narrows the other's band, and the two together do no more
 * work than one would alone. Every value held is the cost of a real path, and is exact on a
 * shortest path within the limit. */
#include "kernels/kernels.h"
#include "runtime/team.h"
#include "search.h"

#define COLUMN_WORK 4  /* of one strip */
#define STRIP_WORK 600 /* its match masks */
#define EPOCH_WORK (60 * GD_MICROSECOND)
#define ALL_RISING (~UINT64_C(0))

typedef struct {
    const uint8_t *a, *b;
    bool backward;
    int64_t row, goal;
    /* The row covers columns 64 * first_word to 64 * (first_word + words). */
    int64_t first_word, words;
    uint64_t *plus, *minus;
    int64_t *costs;    /* at each word's left edge, and at the last one's right edge */
    int64_t low, high; /* the diagonals of this epoch, in this side's own numbering */
    int64_t work;
} side;

typedef struct {
    gd_run *run;
    int64_t n, m;
    side sides[2];
} band;

static int count_ones(uint64_t bits)
{
    /* Inline, as the builtin is a call where the instruction is not in the base set. */
    bits -= bits >> 1 & UINT64_C(0x5555555555555555);
    bits = (bits & UINT64_C(0x3333333333333333)) + (bits >> 2 & UINT64_C(0x3333333333333333));
    return (int)(((bits + (bits >> 4)) & UINT64_C(0x0F0F0F0F0F0F0F0F)) *
                     UINT64_C(0x0101010101010101) >>
                 56);
}

/* The cost of the side's row at a diagonal. It rises by one a step outside the columns held. */
static int64_t cost_on(const band *t, const side *s, int64_t diagonal)
{
    int64_t first = 64 * s->first_word, column = s->row + diagonal;
    int64_t held = gd_clamp(column, first, gd_min(first + 64 * s->words, t->m));
    int64_t word = (held - first) / 64, cost = s->costs[word] + gd_abs(column - held);
    int bits = (int)((held - first) % 64);
    if (!bits) return cost;
    return cost + count_ones(s->plus[word] >> (64 - bits)) -
           count_ones(s->minus[word] >> (64 - bits));
}

static int64_t cost_through(const band *t, int64_t diagonal)
{
    return cost_on(t, &t->sides[0], diagonal) + cost_on(t, &t->sides[1], t->m - t->n - diagonal);
}

/* At most the least cost in the side's row. */
static int64_t cost_floor(const side *s)
{
    int64_t least = s->costs[0];
    for (int64_t word = 0; word < s->words; word++)
        least = gd_min(least, (s->costs[word] + s->costs[word + 1]) / 2 - 32);
    return least;
}

/* Moves the row's window to words [first, end). Columns that it gains rise by one each. */
static void move_window(side *s, int64_t first, int64_t end)
{
    int64_t dropped = gd_min(first - s->first_word, s->words);
    for (int64_t word = 0; word < dropped; word++)
        s->costs[0] += count_ones(s->plus[word]) - count_ones(s->minus[word]);
    s->costs[0] += 64 * (first - s->first_word - dropped);
    int64_t kept = gd_min(s->words - dropped, end - first);
    memmove(s->plus, s->plus + dropped, (size_t)kept * sizeof *s->plus);
    memmove(s->minus, s->minus + dropped, (size_t)kept * sizeof *s->minus);
    for (int64_t word = kept; word <= end - first; word++) {
        s->plus[word] = ALL_RISING;
        s->minus[word] = 0;
    }
    s->first_word = first;
    s->words = end - first;
}

static void advance(void *context, int64_t index)
{
    band *t = context;
    side *s = &t->sides[index];
    if (s->row == s->goal) return;
    int64_t step = s->backward ? -1 : 1;
    while (s->row < s->goal && !gd_failed(t->run)) {
        int64_t height = s->row ? GD_STRIP_ROWS : (s->goal - 1) % GD_STRIP_ROWS + 1;
        int64_t first = gd_max(s->first_word, gd_clamp(s->row + s->low, 0, t->m) / 64);
        int64_t end = gd_ceil_div(gd_clamp(s->row + height + s->high, 0, t->m), 64);
        move_window(s, first, gd_max(first, end));
        t->run->kernels->strip(&(gd_strip){
            .rows = s->a + step * s->row,
            .columns = s->b + step * 64 * first,
            .backward = s->backward,
            .height = (int)height,
            .readable = t->m - 64 * first,
            .words = s->words,
            .plus = s->plus,
            .minus = s->minus,
            .run = t->run,
        });
        s->costs[0] += height;
        s->row += height;
        s->work += STRIP_WORK + 64 * s->words * COLUMN_WORK;
    }
    for (int64_t word = 0; word < s->words; word++)
        s->costs[word + 1] =
            s->costs[word] + count_ones(s->plus[word]) - count_ones(s->minus[word]);
}

/* For loops that may take a step for each of very many diagonals. */
static bool goes_on(const band *t, int64_t *steps)
{
    return ++*steps % 65536 || !gd_should_stop(t->run);
}

/* Narrows [low, high] to the hull of the diagonals that can lie on a path within the limit. */
static void narrow(const band *t, int64_t limit, int64_t *low, int64_t *high)
{
    int64_t excess, steps = 0;
    while (*low <= *high && (excess = cost_through(t, *low) - limit) > 0 && goes_on(t, &steps))
        *low += (excess + 1) / 2;
    while (*low < *high && (excess = cost_through(t, *high) - limit) > 0 && goes_on(t, &steps))
        *high -= (excess + 1) / 2;
}

/* The same for one side's next rows, given what a path must still pay after them. */
static void narrow_side(const band *t, side *s, int64_t allowed)
{
    int64_t excess;
    while (s->low <= s->high && (excess = cost_on(t, s, s->low) - allowed) > 0) s->low += excess;
    while (s->low < s->high && (excess = cost_on(t, s, s->high) - allowed) > 0) s->high -= excess;
}

/* Sets each side's goal. Only a side's first strip may be short. */
static void plan_rows(band *t, int64_t columns)
{
    side *ahead = &t->sides[0], *behind = &t->sides[1];
    int64_t strips = gd_ceil_div(t->n - ahead->row - behind->row, GD_STRIP_ROWS);
    if (ahead->row == 0) {
        int64_t odd = t->n - gd_max(strips - 2, 0) * GD_STRIP_ROWS;
        ahead->goal = (odd + 1) / 2;
        behind->goal = odd / 2;
        return;
    }
    /* Long epochs share better between threads, but narrow the band later. */
    int64_t most = EPOCH_WORK / (STRIP_WORK + columns * COLUMN_WORK);
    most = gd_clamp(most, 1, 1 + t->n / (32 * GD_STRIP_ROWS));
    int64_t forward = gd_min(most, (strips + 1) / 2);
    ahead->goal += forward * GD_STRIP_ROWS;
    behind->goal += gd_min(most, strips - forward) * GD_STRIP_ROWS;
}

static gd_outcome join(const band *t, int64_t limit, int64_t low, int64_t high)
{
    const side *ahead = &t->sides[0];
    gd_outcome best = {.edits = limit + 1};
    high = gd_min(high, t->m - ahead->row);
    for (int64_t diagonal = gd_max(low, -ahead->row), steps = 0;
         diagonal <= high && goes_on(t, &steps);) {
        int64_t cost = cost_through(t, diagonal);
        if (cost < best.edits)
            best = (gd_outcome){.found = true,
                                .edits = cost,
                                .i = ahead->row,
                                .j = ahead->row + diagonal,
                                .edits_before = cost_on(t, ahead, diagonal)};
        diagonal += (cost - best.edits) / 2 + 1;
    }
    return best;
}

static gd_outcome sweep(band *t, const gd_search *search, int64_t low, int64_t high)
{
    side *ahead = &t->sides[0], *behind = &t->sides[1];
    const gd_outcome beyond = {.edits = search->limit + 1};
    gd_seed_range seeds = gd_seeds_within(search->seeds, search->pair);
    int64_t target = t->m - t->n;
    while (ahead->row + behind->row < t->n) {
        if (ahead->work + behind->work > search->budget || (ahead->row && gd_should_stop(t->run)))
            return (gd_outcome){.edits = search->lower};
        plan_rows(
            t, gd_min(t->m, (seeds.count ? ahead->high - ahead->low : high - low) + GD_STRIP_ROWS));
        ahead->low = low, ahead->high = high;
        behind->low = target - high, behind->high = target - low;
        if (seeds.count) {
            narrow_side(t, ahead,
                        search->limit - cost_floor(behind) -
                            gd_seeds_between(seeds, ahead->goal, t->n - behind->row));
            narrow_side(t, behind,
                        search->limit - cost_floor(ahead) -
                            gd_seeds_between(seeds, ahead->row, t->n - behind->goal));
            if (ahead->low > ahead->high || behind->low > behind->high) return beyond;
        }
        int64_t strips =
            gd_ceil_div(ahead->goal - ahead->row + behind->goal - behind->row, GD_STRIP_ROWS);
        int64_t columns = gd_min(t->m, ahead->high - ahead->low + GD_STRIP_ROWS);
        gd_parallel(t->run, 2, strips * columns * COLUMN_WORK, advance, t);
        if (gd_failed(t->run)) return beyond;
        narrow(t, search->limit, &low, &high);
        if (low > high) return beyond;
    }
    return join(t, search->limit, low, high);
}

gd_outcome gd_band(gd_run *run, const gd_search *search)
{
    gd_pair pair = search->pair;
    int64_t target = pair.m - pair.n, spare = (search->limit - gd_abs(target)) / 2;
    int64_t low = gd_max(gd_min(target, 0) - spare, -pair.n);
    int64_t high = gd_min(gd_max(target, 0) + spare, pair.m);
    /* Whole cache lines apart, since two threads write them. */
    int64_t words = (gd_min(high - low + GD_STRIP_ROWS, pair.m) / 64 + 18) / 8 * 8;
    uint64_t *memory = gd_alloc(run, 6 * words, sizeof *memory);
    if (!memory) return (gd_outcome){.edits = search->lower};

    band t = {.run = run, .n = pair.n, .m = pair.m};
    for (int k = 0; k < 2; k++) {
        uint64_t *own = memory + 3 * words * k;
        t.sides[k] = (side){.a = pair.a + k * pair.n,
                            .b = pair.b + k * pair.m,
                            .backward = k,
                            .plus = own,
                            .minus = own + words,
                            .costs = (int64_t *)own + 2 * words};
        t.sides[k].costs[0] = 0;
    }
    gd_outcome outcome = sweep(&t, search, low, high);
    outcome.work = t.sides[0].work + t.sides[1].work;
    gd_free(run, memory);
    return outcome;
}

int64_t gd_band_cost(const gd_search *search)
{
    gd_pair pair = search->pair;
    int64_t seeds = gd_seeds_within(search->seeds, pair).count;
    int64_t diagonals = gd_min(search->limit * 5 / 8, 2 * gd_max(search->limit - seeds, 0));
    int64_t columns = gd_min(pair.m, diagonals + GD_STRIP_ROWS) + 64;
    int64_t strips = gd_max(2, gd_ceil_div(pair.n, GD_STRIP_ROWS));
    return gd_saturate((double)strips * (double)(STRIP_WORK + columns * COLUMN_WORK));
}
