#include "ranges.h"

#include <string.h>

#include "runtime/team.h"

#define ITEM_WORK 6
#define MOST_DIGIT_BITS 10

typedef struct {
    int64_t count;
    gd_range_body *body;
    void *context;
} loop;

static void run_range(void *context, int64_t index)
{
    loop *l = context;
    l->body(l->context, index * GD_RANGE, gd_min((index + 1) * GD_RANGE, l->count));
}

void gd_for_ranges(gd_run *run, int64_t count, gd_range_body *body, void *context)
{
    if (gd_should_stop(run)) return;
    gd_parallel(run, gd_ceil_div(count, GD_RANGE), count * ITEM_WORK, run_range,
                &(loop){count, body, context});
}

typedef struct {
    const uint64_t *from;
    uint64_t *to;
    int shift;
    uint32_t digits;
    uint32_t *places; /* for each range and digit: a count, then where its items go */
} radix_pass;

static void count_digits(void *context, int64_t begin, int64_t end)
{
    radix_pass pass = *(radix_pass *)context;
    uint32_t *counts = pass.places + begin / GD_RANGE * pass.digits;
    memset(counts, 0, pass.digits * sizeof *counts);
    for (int64_t k = begin; k < end; k++) counts[pass.from[k] >> pass.shift & (pass.digits - 1)]++;
}

static void scatter(void *context, int64_t begin, int64_t end)
{
    radix_pass pass = *(radix_pass *)context;
    uint32_t *places = pass.places + begin / GD_RANGE * pass.digits;
    for (int64_t k = begin; k < end; k++)
        pass.to[places[pass.from[k] >> pass.shift & (pass.digits - 1)]++] = pass.from[k];
}

void gd_radix_sort(gd_run *run, uint64_t **items, uint64_t **spare, int64_t count, int bits)
{
    int digit_bits = (int)gd_ceil_div(bits, gd_ceil_div(bits, MOST_DIGIT_BITS));
    int64_t ranges = gd_ceil_div(count, GD_RANGE);
    radix_pass pass = {.digits = 1u << digit_bits};
    pass.places = gd_alloc(run, ranges * pass.digits, sizeof *pass.places);
    for (pass.shift = 32; pass.shift < 32 + bits; pass.shift += digit_bits) {
        pass.from = *items;
        pass.to = *spare;
        gd_for_ranges(run, count, count_digits, &pass);
        uint32_t place = 0;
        for (uint32_t digit = 0;
             digit < pass.digits && !(ranges > 64 ? gd_should_stop(run) : gd_failed(run));
             digit++) {
            for (int64_t range = 0; range < ranges; range++) {
                uint32_t *entry = &pass.places[range * pass.digits + digit], size = *entry;
                *entry = place;
                place += size;
            }
        }
        gd_for_ranges(run, count, scatter, &pass);
        *spare = *items;
        *items = pass.to;
    }
    gd_free(run, pass.places);
}
