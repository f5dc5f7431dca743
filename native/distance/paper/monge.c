/* The best crossing from entry x to exit y never moves left as x or y grows. So the product is
 * filled at strides that halve, each new entry searching only between its neighbours' crossings. */
#include "monge.h"

#include <string.h>

#include "runtime/team.h"

#define ENTRIES_PER_TASK 16384
#define ENTRY_WORK 10

typedef struct product {
    gd_boundary first, second, whole;
    int32_t *choices;
    int64_t shared_low;
    int32_t last_crossing;
    int64_t stride;
    /* The loop under way. */
    void (*fill_row)(const struct product *, int64_t);
    int64_t first_row, row_step, end_row, rows_per_task;
} product;

static int32_t *entry(gd_boundary matrix, int64_t x, int64_t y)
{
    return matrix.costs + (x - matrix.low) * matrix.width + (y - matrix.low);
}

static bool has(gd_boundary matrix, int64_t diagonal)
{
    return diagonal >= matrix.low && diagonal < matrix.low + matrix.width;
}

/* Row x of the first part against column y of the second, both counted from 0. */
static inline void choose(const product *p, int64_t x, int64_t y, int32_t crossing, int32_t last)
{
    const int32_t *before = entry(p->first, p->first.low + x, p->shared_low);
    const int32_t *after = entry(p->second, p->shared_low, p->second.low + y);
    int32_t best = INT32_MAX, choice = crossing;
    for (; crossing <= last; crossing++) {
        int32_t cost = before[crossing] + after[crossing * p->second.width];
        choice = cost < best ? crossing : choice;
        best = cost < best ? cost : best;
    }
    *entry(p->whole, p->first.low + x, p->second.low + y) = best;
    p->choices[x * p->second.width + y] = choice;
}

static void fill_between_rows(const product *p, int64_t x)
{
    int64_t stride = p->stride, columns = p->second.width;
    const int32_t *above = p->choices + (x - stride) * columns;
    bool has_below = x + stride < p->first.width;
    for (int64_t y = 0; y < columns; y += 2 * stride)
        choose(p, x, y, above[y], has_below ? above[2 * stride * columns + y] : p->last_crossing);
}

static void fill_between_columns(const product *p, int64_t x)
{
    int64_t stride = p->stride, columns = p->second.width;
    const int32_t *row = p->choices + x * columns;
    for (int64_t y = stride; y < columns; y += 2 * stride)
        choose(p, x, y, row[y - stride], y + stride < columns ? row[y + stride] : p->last_crossing);
}

/* The paths that stay in one part, or on the boundary. The product overwrites the others. */
static void fill_uncrossed(const product *p, int64_t row)
{
    int64_t x = p->whole.low + row;
    if (!has(p->first, x))
        for (int64_t y = p->whole.low; has(p->whole, y); y++)
            *entry(p->whole, x, y) = (int32_t)gd_abs(x - y);
    gd_boundary part = has(p->first, x) ? p->first : p->second;
    memcpy(entry(p->whole, x, part.low), entry(part, x, part.low),
           (size_t)part.width * sizeof(int32_t));
}

static void fill_rows(void *context, int64_t task)
{
    const product *p = context;
    int64_t x = p->first_row + task * p->rows_per_task * p->row_step;
    for (int64_t left = p->rows_per_task; left-- && x < p->end_row; x += p->row_step)
        p->fill_row(p, x);
}

static void for_rows(gd_run *run, product *p, void (*fill_row)(const product *, int64_t),
                     int64_t first, int64_t step, int64_t end)
{
    int64_t rows = gd_ceil_div(gd_max(end - first, 0), step);
    p->fill_row = fill_row;
    p->first_row = first;
    p->row_step = step;
    p->end_row = end;
    p->rows_per_task = gd_ceil_div(ENTRIES_PER_TASK, p->whole.width);
    gd_parallel(run, gd_ceil_div(rows, p->rows_per_task), rows * p->whole.width * ENTRY_WORK,
                fill_rows, p);
}

void gd_combine(gd_run *run, gd_boundary first, gd_boundary second, gd_boundary whole,
                int32_t *choices)
{
    if (gd_should_stop(run)) return;
    product p = {.first = first, .second = second, .whole = whole, .choices = choices};
    p.shared_low = gd_max(first.low, second.low);
    p.last_crossing =
        (int32_t)(gd_min(first.low + first.width, second.low + second.width) - 1 - p.shared_low);
    for_rows(run, &p, fill_uncrossed, 0, 1, whole.width);
    choose(&p, 0, 0, 0, p.last_crossing);
    for (p.stride = (INT64_C(1) << gd_ceil_log2(whole.width)) / 2; p.stride; p.stride /= 2) {
        for_rows(run, &p, fill_between_rows, p.stride, 2 * p.stride, first.width);
        for_rows(run, &p, fill_between_columns, 0, p.stride, first.width);
    }
}
