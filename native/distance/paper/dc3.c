/* The sample is the suffixes at 1 and 2 modulo 3. It is sorted by naming its triples and, if two
 * are equal, recursing on the names. The rest are sorted by a symbol and a sample suffix, and the
 * two lists are merged. */
#include "dc3.h"

#include "ranges.h"

typedef struct {
    gd_run *run;
    const int32_t *text;
    int32_t *suffixes;
    int64_t length;
    /* The sample's first `thirds` are at 1 modulo 3. That includes one past the end if need be,
     * whose triple of zeros ends the first half of the names. */
    int64_t thirds, samples;
    int symbol_bits;
    int key_start, key_symbols; /* the part of each triple that is being sorted on */
    uint64_t *items, *spare;    /* a key above a position */
    int32_t *names;             /* by sample index; later the ranks, from 1 */
    int32_t *order;             /* sample indexes by rank */
    int32_t *totals;            /* one for each range */
} level;

static int64_t position_of(const level *l, int64_t sample)
{
    return sample < l->thirds ? 3 * sample + 1 : 3 * (sample - l->thirds) + 2;
}

static int64_t sample_at(const level *l, int64_t position)
{
    return position / 3 + (position % 3 == 1 ? 0 : l->thirds);
}

static int32_t rank_at(const level *l, int64_t position)
{
    return position < l->length ? l->names[sample_at(l, position)] : 0;
}

/* Turns the ranges' counts into what precedes each, and returns their sum. */
static int64_t accumulate(level *l)
{
    int32_t sum = 0;
    for (int64_t range = 0; range * GD_RANGE < l->samples && !gd_failed(l->run); range++) {
        int32_t count = l->totals[range];
        l->totals[range] = sum;
        sum += count;
    }
    return sum;
}

static void set_keys(void *context, int64_t begin, int64_t end)
{
    level *l = context;
    bool first_pass = l->key_start + l->key_symbols == 3;
    for (int64_t k = begin; k < end; k++) {
        uint64_t position = first_pass ? (uint64_t)position_of(l, k) : (uint32_t)l->items[k],
                 key = 0;
        for (int x = 0; x < l->key_symbols; x++)
            key =
                key << l->symbol_bits | (uint64_t)l->text[position + (unsigned)(l->key_start + x)];
        l->items[k] = key << 32 | position;
    }
}

static void mark_new_triples(void *context, int64_t begin, int64_t end)
{
    level *l = context;
    int32_t count = 0;
    for (int64_t k = begin; k < end; k++) {
        bool is_new = !k || l->items[k] >> 32 != l->items[k - 1] >> 32;
        for (int x = l->key_symbols; x < 3 && !is_new; x++)
            is_new = l->text[(uint32_t)l->items[k] + (unsigned)x] !=
                     l->text[(uint32_t)l->items[k - 1] + (unsigned)x];
        count += is_new;
        l->spare[k] = (uint64_t)count;
    }
    l->totals[begin / GD_RANGE] = count;
}

static void write_names(void *context, int64_t begin, int64_t end)
{
    level *l = context;
    for (int64_t k = begin; k < end; k++)
        l->names[sample_at(l, (uint32_t)l->items[k])] =
            l->totals[begin / GD_RANGE] + (int32_t)l->spare[k];
}

/* Returns how many distinct triples there are. */
static int64_t name_triples(level *l)
{
    l->items = gd_alloc(l->run, l->samples, sizeof *l->items);
    l->spare = gd_alloc(l->run, l->samples, sizeof *l->spare);
    for (l->key_start = 3; l->key_start > 0;) {
        l->key_symbols = (int)gd_min(32 / l->symbol_bits, l->key_start);
        l->key_start -= l->key_symbols;
        gd_for_ranges(l->run, l->samples, set_keys, l);
        gd_radix_sort(l->run, &l->items, &l->spare, l->samples, l->key_symbols * l->symbol_bits);
    }
    gd_for_ranges(l->run, l->samples, mark_new_triples, l);
    int64_t distinct = accumulate(l);
    gd_for_ranges(l->run, l->samples, write_names, l);
    gd_free(l->run, l->items);
    gd_free(l->run, l->spare);
    return distinct;
}

static void order_from_ranks(void *context, int64_t begin, int64_t end)
{
    level *l = context;
    for (int64_t k = begin; k < end; k++) l->order[l->names[k] - 1] = (int32_t)k;
}

static void ranks_from_order(void *context, int64_t begin, int64_t end)
{
    level *l = context;
    for (int64_t k = begin; k < end; k++) l->names[l->order[k]] = (int32_t)k + 1;
}

static void count_rest(void *context, int64_t begin, int64_t end)
{
    level *l = context;
    int32_t count = 0;
    for (int64_t k = begin; k < end; k++) count += l->order[k] < l->thirds;
    l->totals[begin / GD_RANGE] = count;
}

/* Lists the suffixes at 0 modulo 3 in the order of what follows their first symbol. */
static void list_rest(void *context, int64_t begin, int64_t end)
{
    level *l = context;
    uint64_t *next = l->items + l->totals[begin / GD_RANGE];
    for (int64_t k = begin; k < end; k++) {
        int64_t position = 3 * (int64_t)l->order[k];
        if (l->order[k] < l->thirds)
            *next++ = (uint64_t)l->text[position] << 32 | (uint64_t)position;
    }
}

static bool sample_is_first(const level *l, int32_t sample, uint64_t other)
{
    int64_t p = position_of(l, sample), q = (uint32_t)other;
    if (l->text[p] != l->text[q]) return l->text[p] < l->text[q];
    if (sample < l->thirds) return rank_at(l, p + 1) < rank_at(l, q + 1);
    if (l->text[p + 1] != l->text[q + 1]) return l->text[p + 1] < l->text[q + 1];
    return rank_at(l, p + 2) < rank_at(l, q + 2);
}

static void prefetch_suffix(const level *l, int64_t position)
{
    __builtin_prefetch(l->text + position);
    __builtin_prefetch(l->names + position / 3);
    __builtin_prefetch(l->names + position / 3 + l->thirds);
}

static void merge(void *context, int64_t begin, int64_t end)
{
    level *l = context;
    int64_t samples = l->length - l->thirds;
    const int32_t *order = l->order + (l->samples - samples);
    /* How many of the first `begin` suffixes are from the sample. */
    int64_t x = gd_max(begin - l->thirds, 0);
    for (int64_t high = gd_min(begin, samples); x < high;) {
        int64_t middle = (x + high) / 2;
        if (sample_is_first(l, order[middle], l->items[begin - middle - 1]))
            x = middle + 1;
        else
            high = middle;
    }
    for (int64_t k = begin, y = begin - x; k < end; k++) {
        if (y == l->thirds || (x < samples && sample_is_first(l, order[x], l->items[y]))) {
            l->suffixes[k] = (int32_t)position_of(l, order[x++]);
            if (x + 16 < samples) prefetch_suffix(l, position_of(l, order[x + 16]));
        } else {
            l->suffixes[k] = (int32_t)(uint32_t)l->items[y++];
            if (y + 8 < l->thirds) prefetch_suffix(l, (uint32_t)l->items[y + 8]);
        }
    }
}

static void sort_rest_and_merge(level *l)
{
    l->items = gd_alloc(l->run, l->thirds, sizeof *l->items);
    l->spare = gd_alloc(l->run, l->thirds, sizeof *l->spare);
    gd_for_ranges(l->run, l->samples, count_rest, l);
    accumulate(l);
    gd_for_ranges(l->run, l->samples, list_rest, l);
    gd_radix_sort(l->run, &l->items, &l->spare, l->thirds, l->symbol_bits);
    gd_for_ranges(l->run, l->length, merge, l);
    gd_free(l->run, l->items);
    gd_free(l->run, l->spare);
}

void gd_sort_suffixes(gd_run *run, const int32_t *text, int64_t length, int64_t largest,
                      int32_t *suffixes)
{
    level l = {.run = run, .text = text, .suffixes = suffixes, .length = length};
    l.thirds = (length + 2) / 3;
    l.samples = l.thirds + length / 3;
    l.symbol_bits = gd_ceil_log2(largest + 1);
    l.names = gd_alloc(run, l.samples + 3 + gd_ceil_div(l.samples, GD_RANGE), sizeof *l.names);
    if (!l.names) return;
    l.names[l.samples] = l.names[l.samples + 1] = l.names[l.samples + 2] = 0;
    l.totals = l.names + l.samples + 3;

    int64_t distinct = name_triples(&l);
    l.order = gd_alloc(run, l.samples, sizeof *l.order);
    if (distinct == l.samples) {
        gd_for_ranges(run, l.samples, order_from_ranks, &l);
    } else if (!gd_failed(run)) {
        gd_sort_suffixes(run, l.names, l.samples, distinct, l.order);
        gd_for_ranges(run, l.samples, ranks_from_order, &l);
    }
    sort_rest_and_merge(&l);
    gd_free(run, l.order);
    gd_free(run, l.names);
}
