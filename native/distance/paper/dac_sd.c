/* Divide and conquer over a band, whose width doubles until it holds a path that proves itself.
 *
 * A region is halved across its longer side, and each half is shrunk to the band. Two such steps
 * give the paper's two stripes and two triangles, for any lengths. */
#include "bounds/bounds.h"
#include "monge.h"
#include "paper.h"
#include "runtime/team.h"

#define LEAF_SIDE 32
#define SLABS_PER_THREAD 8

/* Cells (i0, j0) to (i1, j1), on diagonals `low` to `high`. */
typedef struct {
    int64_t i0, j0, i1, j1, low, high;
} region;

typedef struct {
    gd_run *run;
    gd_pair pair;
    region band;
    /* The top levels of the recursion are unrolled into slabs of rows, a task each. */
    int64_t slabs, step;
    gd_boundary *results;
} check;

static region shrink(region r)
{
    r.low = gd_max(r.low, r.j0 - r.i1);
    r.high = gd_min(r.high, r.j1 - r.i0);
    return (region){gd_max(r.i0, r.j0 - r.high),
                    gd_max(r.j0, r.i0 + r.low),
                    gd_min(r.i1, r.j1 - r.low),
                    gd_min(r.j1, r.i1 + r.high),
                    r.low,
                    r.high};
}

static gd_boundary boundary_of(region r, int32_t *costs)
{
    return (gd_boundary){r.low, r.high - r.low + 1, costs};
}
static int64_t area(gd_boundary matrix) { return matrix.width * matrix.width; }

/* Sweeps the cells once, for all entries together. */
static void solve_leaf(gd_pair pair, region r, gd_boundary result)
{
    int32_t to[2 * LEAF_SIDE + 3][2 * LEAF_SIDE + 4]; /* by exit, with a border, then by entry */
    int width = (int)result.width, padded = (width + 3) / 4 * 4;
    for (int y = 0; y < width + 2; y++)
        for (int x = 0; x < padded; x++)
            to[y][x] = y && y <= width ? (int32_t)gd_abs(y - 1 - x) : INT32_MAX - 1;
    for (int64_t i = r.i0; i < r.i1; i++) {
        for (int64_t j = gd_max(r.j0, i + r.low); j < r.j1 && j <= i + r.high; j++) {
            int y = (int)(j - i - r.low) + 1, unequal = pair.a[i] != pair.b[j];
            for (int x = 0; x < padded && unequal; x++) {
                int32_t beside = to[y - 1][x] < to[y + 1][x] ? to[y - 1][x] : to[y + 1][x];
                to[y][x] = 1 + (beside < to[y][x] ? beside : to[y][x]);
            }
        }
    }
    for (int x = 0; x < width; x++)
        for (int y = 0; y < width; y++) result.costs[x * width + y] = to[y + 1][x];
}

static void solve(const check *c, region r, gd_boundary result, int32_t *arena)
{
    if (gd_failed(c->run)) return;
    if (r.i1 - r.i0 <= LEAF_SIDE && r.j1 - r.j0 <= LEAF_SIDE) {
        solve_leaf(c->pair, r, result);
        return;
    }
    region early = r, late = r;
    if (r.i1 - r.i0 >= r.j1 - r.j0)
        early.i1 = late.i0 = (r.i0 + r.i1) / 2;
    else
        early.j1 = late.j0 = (r.j0 + r.j1) / 2;
    early = shrink(early), late = shrink(late);
    gd_boundary first = boundary_of(early, arena), second = boundary_of(late, arena + area(first));
    arena = second.costs + area(second);
    solve(c, early, first, arena);
    solve(c, late, second, arena);
    gd_combine(c->run, first, second, result, arena);
}

/* An upper bound on the entries that `solve` takes from its arena. */
static double arena_size(region r)
{
    int64_t width = r.high - r.low + 1, sides = r.i1 - r.i0 + r.j1 - r.j0;
    double size = (double)width * (double)width;
    while (sides > LEAF_SIDE) {
        sides = gd_min(sides - sides / 4, (sides + 3 * width) / 2 + 2);
        double part = (double)gd_min(width, sides + 1);
        size += 2 * part * part;
    }
    return size;
}

static region slab_of(const check *c, int64_t first, int64_t end)
{
    region slab = c->band;
    slab.i0 = c->pair.n * first / c->slabs;
    slab.i1 = c->pair.n * end / c->slabs;
    return shrink(slab);
}

static gd_boundary allocate(gd_run *run, region r)
{
    gd_boundary matrix = boundary_of(r, NULL);
    matrix.costs = gd_alloc(run, area(matrix), sizeof *matrix.costs);
    return matrix;
}

static void solve_slab(void *context, int64_t index)
{
    check *c = context;
    region slab = slab_of(c, index, index + 1);
    c->results[index] = allocate(c->run, slab);
    int32_t *arena = gd_alloc(c->run, (int64_t)arena_size(slab), sizeof *arena);
    solve(c, slab, c->results[index], arena);
    gd_free(c->run, arena);
}

static void join_slabs(void *context, int64_t index)
{
    check *c = context;
    int64_t at = 2 * c->step * index;
    gd_boundary first = c->results[at], second = c->results[at + c->step];
    gd_boundary whole = allocate(c->run, slab_of(c, at, at + 2 * c->step));
    int32_t *choices = gd_alloc(c->run, first.width * second.width, sizeof *choices);
    gd_combine(c->run, first, second, whole, choices);
    gd_free(c->run, choices);
    gd_free(c->run, first.costs);
    gd_free(c->run, second.costs);
    c->results[at] = whole;
    c->results[at + c->step].costs = NULL;
}

/* Sets up the band of the paths within `threshold`. False if it would not fit the memory limit. */
static bool prepare(check *c, int64_t threshold)
{
    int64_t n = c->pair.n, m = c->pair.m, spare = (threshold - gd_abs(m - n)) / 2;
    c->band = shrink((region){0, 0, n, m, gd_min(m - n, 0) - spare, gd_max(m - n, 0) + spare});
    int64_t width = c->band.high - c->band.low + 1;
    int64_t threads = gd_threads(c->run), wanted = SLABS_PER_THREAD * threads;
    for (c->slabs = 1; c->slabs < wanted && n / c->slabs > gd_max(width, 4 * LEAF_SIDE);)
        c->slabs *= 2;

    double arena = 0, matrix = (double)width * (double)width;
    for (int64_t k = 0; k < c->slabs; k++) {
        double size = arena_size(slab_of(c, k, k + 1));
        arena = size > arena ? size : arena;
    }
    double entries =
        (double)c->slabs * matrix + (double)gd_min(threads, c->slabs) * (arena + matrix);
    return gd_admit(c->run, sizeof(int32_t) * entries + sizeof(gd_boundary) * (double)c->slabs);
}

/* The cost of the cheapest path in the band. */
static int64_t run_check(check *c)
{
    int64_t width = c->band.high - c->band.low + 1, cost = 0;
    c->results = gd_alloc(c->run, c->slabs, sizeof *c->results);
    if (!c->results) return 0;
    for (int64_t k = 0; k < c->slabs; k++) c->results[k].costs = NULL;
    gd_parallel(c->run, c->slabs, gd_saturate(20.0 * (double)width * (double)c->pair.n), solve_slab,
                c);
    for (c->step = 1; c->step < c->slabs; c->step *= 2)
        gd_parallel(c->run, c->slabs / (2 * c->step), 10 * width * width, join_slabs, c);
    if (!gd_failed(c->run))
        cost = c->results[0].costs[-c->band.low * width + (c->pair.m - c->pair.n - c->band.low)];
    for (int64_t k = 0; k < c->slabs; k++) gd_free(c->run, c->results[k].costs);
    gd_free(c->run, c->results);
    return cost;
}

int64_t gd_dac_sd(gd_run *run, gd_pair pair, int64_t limit)
{
    if (pair.n + pair.m > GD_NARROW_LENGTH) {
        gd_fail(run, GD_TOO_LONG);
        return 0;
    }
    check c = {.run = run, .pair = pair};
    /* Starting from a lower bound refuses a hopeless input now, not after many doublings. */
    int64_t threshold = gd_min(gd_max(gd_byte_count_bound(run, pair, 0), 2), limit);
    while (!gd_failed(run) && prepare(&c, threshold)) {
        int64_t cost = run_check(&c);
        if (cost <= threshold + 1) return cost;
        if (threshold == limit) return limit + 1;
        threshold = gd_min(gd_min(2 * threshold, cost - 1), limit);
    }
    return 0;
}
