/* A seed of gram + stride - 1 bytes that occurs in b has one of its first `stride` grams at a
 * multiple of the stride. So those grams go into a table, and b is read at that stride. */
#include "seeds.h"

#include "matches/grams.h"
#include "runtime/team.h"

#define LONGEST_STRIDE 64
#define SEEDS_PER_GROUP 512
#define EDITS_SAMPLED 16384
#define LONGEST_CHAIN 8
#define FILTER_BITS 5 /* the filter has 2^5 bits for each bucket */
#define DROPPED (-1)

typedef struct {
    gd_run *run;
    gd_pair pair;
    gd_seeds *seeds;
    int64_t low, high; /* diagonals */
    int gram, stride;
    int64_t groups;
} verification;

typedef struct {
    int shift;
    uint64_t *filter;
    int32_t *heads, *links; /* entry = seed * stride + offset; -1 ends a chain */
} gram_table;

static verification plan(gd_pair pair, int64_t limit, int64_t count, int64_t length,
                         gd_alphabet alphabet)
{
    int64_t target = pair.m - pair.n, spare = (limit - gd_abs(target)) / 2;
    verification v = {
        .pair = pair, .low = gd_min(target, 0) - spare, .high = gd_max(target, 0) + spare};
    /* Each group reads its own rows of b and the band's width besides. */
    v.groups = gd_max(gd_min(count / SEEDS_PER_GROUP, pair.n / (2 * limit + 1)), 2);
    v.groups = gd_max(v.groups, count >> 20);
    int bits = gd_ceil_log2(count / v.groups * length + 1) + 5;
    v.gram = (int)gd_min(gd_length_for_bits(alphabet, bits), gd_min(length, GD_LONGEST_GRAM));
    /* A whole word costs no more to hash, and in real text is far more telling. */
    if (length >= 24) v.gram = (int)gd_max(v.gram, 8);
    v.stride = (int)gd_min(length - v.gram + 1, LONGEST_STRIDE);
    return v;
}

static int64_t verification_cost(verification v, int64_t count)
{
    int64_t read = v.pair.m + v.groups * (v.high - v.low);
    return read / GD_BYTES_PER_WORK + 2 * read / v.stride + 6 * count * v.stride;
}

int64_t gd_verify_seeds_cost(gd_pair pair, int64_t limit, const gd_seeds *seeds)
{
    int64_t count = seeds->starts.count;
    return verification_cost(
        plan(pair, limit, count, seeds->length, gd_sample_alphabet(pair.a, pair.n)), count);
}

/* Ends a window on each edit, or as near as the last window allows. `starts` may be NULL. */
static int64_t place(gd_rows edits, int64_t n, int64_t length, int64_t *starts)
{
    int64_t count = 0, free_from = 0;
    for (int64_t k = 0; k < edits.count; k++) {
        int64_t start = gd_max(free_from, edits.rows[k] - length + 1);
        if (start > edits.rows[k] || start + length + 8 > n) continue;
        if (starts) starts[count] = start;
        count++;
        free_from = start + length;
    }
    return count;
}

gd_seeds gd_place_seeds(gd_pair pair, int64_t limit, gd_rows edits)
{
    /* Longer seeds verify faster and are absent more surely, but crowd each other out, and each
     * edit without one widens the whole search by two diagonals. */
    gd_alphabet alphabet = gd_sample_alphabet(pair.a, pair.n);
    int64_t shortest = gd_length_for_bits(alphabet, gd_ceil_log2(limit + 1) + 1), best = shortest;
    gd_rows sample = {edits.rows, gd_min(edits.count, EDITS_SAMPLED)};
    double least = (double)GD_UNLIMITED,
           scale = (double)edits.count / (double)gd_max(sample.count, 1);
    for (int64_t length = shortest; length <= shortest + LONGEST_STRIDE;
         length += 1 + (length - shortest) / 3) {
        double present = (double)edits.count * (double)limit * gd_match_chance(alphabet, length);
        double lost =
            present + scale * (double)(sample.count - place(sample, pair.n, length, NULL));
        double cost = 2.5 * lost * (double)limit +
                      (double)verification_cost(plan(pair, limit, edits.count, length, alphabet),
                                                edits.count);
        if (cost < least) least = cost, best = length;
    }
    return (gd_seeds){pair.a, {edits.rows, place(edits, pair.n, best, edits.rows)}, best};
}

static void fill_table(const verification *v, gram_table *table, int64_t *starts, int64_t count)
{
    for (int64_t seed = 0; seed < count; seed++) {
        if (seed % 4096 == 4095 && gd_should_stop(v->run)) return;
        if (seed + 8 < count) __builtin_prefetch(v->pair.a + starts[seed + 8]);
        for (int offset = 0; offset < v->stride; offset++) {
            uint64_t bit = gd_gram_hash(v->pair.a + starts[seed] + offset, v->gram) >> table->shift;
            int32_t entry = (int32_t)(seed * v->stride + offset),
                    *head = &table->heads[bit >> FILTER_BITS];
            table->filter[bit / 64] |= UINT64_C(1) << bit % 64;
            table->links[entry] = *head;
            *head = entry;
        }
    }
}

/* Drops the seeds that occur with one of their grams at b[column]. */
static void check_bucket(const verification *v, gram_table *table, int32_t *link, int64_t *starts,
                         int64_t column)
{
    int64_t length = v->seeds->length;
    for (int seen = 0; *link >= 0;) {
        int32_t entry = *link;
        int64_t *start = &starts[entry / v->stride], j = column - entry % v->stride;
        /* Giving up on the seeds of a very common gram keeps the scan linear. */
        if (*start != DROPPED && ++seen > LONGEST_CHAIN) *start = DROPPED;
        if (*start != DROPPED && j >= 0 && j + length <= v->pair.m && j - *start >= v->low &&
            j - *start <= v->high && !memcmp(v->pair.a + *start, v->pair.b + j, (size_t)length))
            *start = DROPPED;
        if (*start == DROPPED)
            *link = table->links[entry];
        else
            link = &table->links[entry];
    }
}

static void scan(const verification *v, gram_table *table, int64_t *starts, int64_t first,
                 int64_t last)
{
    const uint8_t *b = v->pair.b;
    const int gram = v->gram, stride = v->stride, shift = table->shift;
    const uint64_t *filter = table->filter;
    int64_t column = first, last_whole = gd_min(last, v->pair.m - gd_max(gram, 8));
    while (column <= last_whole && !gd_should_stop(v->run)) {
        for (int64_t end = gd_min(last_whole, column + 65536 * stride); column <= end;
             column += stride) {
            uint64_t bit = gd_gram_hash(b + column, gram) >> shift;
            if (filter[bit / 64] >> bit % 64 & 1)
                check_bucket(v, table, &table->heads[bit >> FILTER_BITS], starts, column);
        }
    }
    for (; column <= gd_min(last, v->pair.m - gram) && !gd_failed(v->run); column += stride) {
        uint8_t padded[GD_LONGEST_GRAM] = {0};
        memcpy(padded, b + column, (size_t)gram);
        check_bucket(v, table, &table->heads[gd_gram_hash(padded, gram) >> shift >> FILTER_BITS],
                     starts, column);
    }
}

static void verify_group(void *context, int64_t group)
{
    const verification *v = context;
    int64_t total = v->seeds->starts.count, first = total * group / v->groups;
    int64_t count = total * (group + 1) / v->groups - first,
            *starts = v->seeds->starts.rows + first;
    if (!count) return;
    int bits = (int)gd_max(gd_ceil_log2(count * v->stride), 4);
    int64_t buckets = INT64_C(1) << bits, filter_words = (buckets << FILTER_BITS) / 64;
    gram_table table = {
        .shift = 64 - bits - FILTER_BITS,
        .filter = gd_alloc(v->run, filter_words, sizeof(uint64_t)),
        .heads = gd_alloc(v->run, buckets + count * v->stride, sizeof(int32_t)),
    };
    if (table.filter && table.heads) {
        table.links = table.heads + buckets;
        memset(table.filter, 0, (size_t)filter_words * sizeof(uint64_t));
        memset(table.heads, 0xFF, (size_t)buckets * sizeof(int32_t));
        fill_table(v, &table, starts, count);
        scan(v, &table, starts, gd_max(starts[0] + v->low, 0),
             starts[count - 1] + v->high + v->stride - 1);
    }
    gd_free(v->run, table.filter);
    gd_free(v->run, table.heads);
}

void gd_verify_seeds(gd_run *run, gd_pair pair, int64_t limit, gd_seeds *seeds)
{
    verification v =
        plan(pair, limit, seeds->starts.count, seeds->length, gd_sample_alphabet(pair.a, pair.n));
    v.run = run;
    v.seeds = seeds;
    gd_parallel(run, v.groups, pair.m / v.stride, verify_group, &v);
    int64_t kept = 0, *rows = seeds->starts.rows;
    for (int64_t k = 0; k < seeds->starts.count; k++)
        if (rows[k] != DROPPED) rows[kept++] = rows[k];
    seeds->starts.count = kept;
}

static int64_t count_below(const int64_t *starts, int64_t count, int64_t row)
{
    int64_t low = 0;
    while (low < count) {
        int64_t middle = (low + count) / 2;
        if (starts[middle] < row)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

gd_seed_range gd_seeds_within(const gd_seeds *seeds, gd_pair slice)
{
    if (!seeds || !seeds->starts.count) return (gd_seed_range){0};
    const gd_rows *all = &seeds->starts;
    int64_t offset = slice.a - seeds->a, first = count_below(all->rows, all->count, offset);
    int64_t end = count_below(all->rows, all->count, offset + slice.n - seeds->length + 1);
    return (gd_seed_range){all->rows + first, gd_max(end - first, 0), seeds->length, offset,
                           slice.n};
}

int64_t gd_seeds_between(gd_seed_range range, int64_t first_row, int64_t end_row)
{
    int64_t end = count_below(range.starts, range.count, range.offset + end_row - range.length + 1);
    return gd_max(end - count_below(range.starts, range.count, range.offset + first_row), 0);
}

int64_t gd_row_with_seeds_left(gd_seed_range range, int64_t allowed, bool backward)
{
    if (allowed >= range.count) return 0;
    if (backward) return range.n - (range.starts[allowed] - range.offset + range.length) + 1;
    return range.starts[range.count - 1 - allowed] - range.offset + 1;
}
