/* Longest common prefixes from the suffix array of a followed by b, its LCP array, and range
 * minima. No byte has to separate the two: a query is cut off where either side ends. */
#include "dc3.h"
#include "matches/match.h"
#include "paper.h"
#include "ranges.h"
#include "runtime/team.h"

/* A range minimum reads at most two blocks and two entries of a sparse table over the blocks. */
#define BLOCK 32
#define QUERY_WORK 200
#define PARTS_PER_THREAD 8
#define DC3_FIXED_BYTES 8192

typedef struct {
    gd_run *run;
    gd_pair pair;
    int64_t length, blocks, parts;
    int32_t *text, *suffixes;
    int32_t *ranks;
    int32_t *common; /* common[r]: the prefix shared by the suffixes of rank r - 1 and r */
    int32_t *minima; /* minima[level * blocks + k]: the least in 2^level blocks from k */
    int level;
} suffix_index;

static void copy_text(void *context, int64_t begin, int64_t end)
{
    suffix_index *s = context;
    for (int64_t k = begin; k < end; k++)
        s->text[k] =
            k >= s->length ? 0 : 1 + (k < s->pair.n ? s->pair.a[k] : s->pair.b[k - s->pair.n]);
}

static void invert(void *context, int64_t begin, int64_t end)
{
    suffix_index *s = context;
    for (int64_t rank = begin; rank < end; rank++) s->ranks[s->suffixes[rank]] = (int32_t)rank;
}

static const uint8_t *bytes_at(const suffix_index *s, int64_t position, int64_t *contiguous)
{
    *contiguous = (position < s->pair.n ? s->pair.n : s->length) - position;
    return position < s->pair.n ? s->pair.a + position : s->pair.b + (position - s->pair.n);
}

static int64_t shared_prefix(const suffix_index *s, int64_t p, int64_t q, int64_t known)
{
    for (;;) {
        int64_t left_p, left_q;
        const uint8_t *x = bytes_at(s, p + known, &left_p), *y = bytes_at(s, q + known, &left_q);
        int64_t limit = gd_min(left_p, left_q), length = gd_match(s->run, x, y, limit, false);
        known += length;
        if (length < limit || !limit) return known;
    }
}

/* Kasai's algorithm. Each part starts from nothing, so there are only a few for each thread. */
static void find_common(void *context, int64_t part)
{
    suffix_index *s = context;
    int64_t known = 0, end = s->length * (part + 1) / s->parts;
    for (int64_t p = s->length * part / s->parts; p < end; p++) {
        if (p % GD_RANGE == 0 && gd_should_stop(s->run)) return;
        if (p + 16 < end) __builtin_prefetch(s->suffixes + s->ranks[p + 16]);
        if (p + 8 < end && s->ranks[p + 8]) {
            int64_t ignored;
            __builtin_prefetch(bytes_at(s, s->suffixes[s->ranks[p + 8] - 1], &ignored));
        }
        int32_t rank = s->ranks[p];
        known = rank ? shared_prefix(s, p, s->suffixes[rank - 1], gd_max(known - 1, 0)) : 0;
        s->common[rank] = (int32_t)known;
    }
}

static int32_t least_of(const int32_t *values, int64_t begin, int64_t end)
{
    int32_t least = INT32_MAX;
    for (int64_t k = begin; k < end; k++) least = values[k] < least ? values[k] : least;
    return least;
}

static void fill_minima(void *context, int64_t begin, int64_t end)
{
    suffix_index *s = context;
    int32_t *row = s->minima + s->level * s->blocks;
    for (int64_t k = begin; k < end; k++)
        row[k] = s->level ? (int32_t)gd_min(row[k - s->blocks],
                                            row[k - s->blocks + (1 << (s->level - 1))])
                          : least_of(s->common, k * BLOCK, (k + 1) * BLOCK);
}

static int64_t range_minimum(const suffix_index *s, int64_t begin, int64_t end)
{
    int64_t first = gd_ceil_div(begin, BLOCK), last = end / BLOCK;
    if (first >= last) return least_of(s->common, begin, end);
    int level = gd_ceil_log2(last - first + 1) - 1;
    const int32_t *row = s->minima + level * s->blocks;
    return gd_min(
        gd_min(row[first], row[last - (INT64_C(1) << level)]),
        gd_min(least_of(s->common, begin, first * BLOCK), least_of(s->common, last * BLOCK, end)));
}

static int64_t lcp_by_rank(gd_wave *wave, int64_t i, int64_t j, int64_t room)
{
    const suffix_index *s = wave->index;
    int64_t x = s->ranks[i], y = s->ranks[s->pair.n + j];
    wave->work += QUERY_WORK;
    return gd_min(room, range_minimum(s, gd_min(x, y) + 1, gd_max(x, y) + 1));
}

int64_t gd_bfs_sa(gd_run *run, gd_pair pair, int64_t limit)
{
    suffix_index s = {
        .run = run, .pair = pair, .length = pair.n + pair.m, .blocks = (pair.n + pair.m) / BLOCK};
    if (!gd_admit(run, (double)s.length * (2 * sizeof(int32_t) + GD_DC3_BYTES_PER_SYMBOL) +
                           DC3_FIXED_BYTES))
        return 0;
    if (s.length > GD_NARROW_LENGTH) {
        gd_fail(run, GD_TOO_LONG);
        return 0;
    }
    s.text = gd_alloc(run, s.length + 3, sizeof *s.text);
    s.suffixes = gd_alloc(run, s.length, sizeof *s.suffixes);
    gd_for_ranges(run, s.length + 3, copy_text, &s);
    gd_sort_suffixes(run, s.text, s.length, 256, s.suffixes);

    s.ranks = s.text;
    s.common = gd_alloc(run, s.length, sizeof *s.common);
    gd_for_ranges(run, s.length, invert, &s);
    s.parts = PARTS_PER_THREAD * gd_threads(run);
    gd_parallel(run, s.parts, 20 * s.length, find_common, &s);
    gd_free(run, s.suffixes);

    int levels = gd_ceil_log2(s.blocks + 1);
    s.minima = gd_alloc(run, levels * s.blocks, sizeof *s.minima);
    for (s.level = 0; s.level < levels; s.level++)
        gd_for_ranges(run, s.blocks - (INT64_C(1) << s.level) + 1, fill_minima, &s);

    int64_t distance = gd_bfs(run, pair, limit, lcp_by_rank, &s);
    gd_free(run, s.minima);
    gd_free(run, s.common);
    gd_free(run, s.ranks);
    return distance;
}
