/* Shares b among the threads in chunks, and has a counter count each. */
#include "counter.h"
#include "runtime/team.h"

#include <string.h>

#define MOST_WORKERS 256

typedef struct {
    gd_run *run;
    const gd_band_around *band;
    const gd_window_plan *plan;
    int64_t first_column, end_column, chunks;
    int64_t *counts;
    _Atomic int64_t next_chunk, work, windows, matched;
} job;

static const gd_counter *counter_for(const gd_window_plan *plan)
{
    return plan->recurrence ? &gd_rare_windows : &gd_unique_windows;
}

/* The first match that ends after the column. */
static int64_t match_after(gd_alignment alignment, int64_t column)
{
    int64_t low = 0, high = alignment.count - 1;
    while (low < high) {
        int64_t middle = (low + high) / 2;
        if (alignment.changes[middle + 1].j <= column)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static int64_t diagonal_after(gd_change change) { return change.j_end - change.i_end; }

static void check_chunk(job *j, gd_chunk *chunk)
{
    const gd_band_around *band = j->band;
    const gd_change *changes = band->alignment.changes;
    int64_t first = match_after(band->alignment, chunk->start), last = first, behind = 0, ahead = 0;
    for (; last < band->alignment.count - 1 && changes[last].j_end < chunk->end; last++) {
        behind = gd_max(behind, diagonal_after(changes[last]) - band->low);
        ahead = gd_max(ahead, band->high - diagonal_after(changes[last]));
    }
    if (first == last) return;
    chunk->from = gd_max(chunk->start - behind, 0);
    chunk->to = gd_min(chunk->end + ahead, band->pair.m);
    const gd_counter *counter = counter_for(j->plan);
    counter->index(chunk);
    if (gd_should_stop(j->run)) return;

    int64_t windows = 0, matched = 0;
    for (int64_t match = first; match < last; match++) {
        int64_t left = gd_max(changes[match].j_end, chunk->start);
        int64_t right = gd_min(changes[match + 1].j, chunk->end);
        int64_t count = counter->count(chunk, left, right, diagonal_after(changes[match]));
        /* Only its first and last match can reach into another chunk. */
        if (j->counts && (match == first || match == last - 1))
            __atomic_fetch_add(&j->counts[match], count, __ATOMIC_RELAXED);
        else if (j->counts)
            j->counts[match] = count;
        windows += count;
        matched += right - left;
    }
    j->windows += windows;
    j->matched += matched;
}

static void check_chunks(void *context, int64_t worker)
{
    (void)worker;
    job *j = context;
    if (j->next_chunk >= j->chunks) return;
    gd_chunk chunk = {.run = j->run, .band = j->band, .plan = j->plan};
    chunk.tables = gd_alloc(j->run, counter_for(j->plan)->table_bytes(j->band, j->plan), 1);
    for (int64_t index; !gd_failed(j->run) && (index = j->next_chunk++) < j->chunks;) {
        chunk.start = j->first_column + index * j->plan->chunk;
        chunk.end = gd_min(chunk.start + j->plan->chunk, j->end_column);
        check_chunk(j, &chunk);
    }
    j->work += chunk.work;
    gd_free(j->run, chunk.tables);
}

static void run_job(job *j)
{
    const gd_window_plan *plan = j->plan;
    j->chunks = gd_ceil_div(j->end_column - j->first_column, plan->chunk);
    int64_t affordable = plan->memory / counter_for(plan)->table_bytes(j->band, plan);
    gd_parallel(j->run, gd_clamp(affordable, 1, gd_min(j->chunks, MOST_WORKERS)),
                gd_count_windows_cost(j->band, plan), check_chunks, j);
}

static job whole_job(gd_run *run, const gd_band_around *band, const gd_window_plan *plan)
{
    return (job){.run = run,
                 .band = band,
                 .plan = plan,
                 .first_column = band->alignment.changes[0].j_end,
                 .end_column = band->alignment.changes[band->alignment.count - 1].j};
}

int64_t gd_count_windows(gd_run *run, const gd_band_around *band, const gd_window_plan *plan,
                         int64_t *counts)
{
    job j = whole_job(run, band, plan);
    j.counts = memset(counts, 0, (size_t)(band->alignment.count - 1) * sizeof *counts);
    run_job(&j);
    return j.work;
}

double gd_sample_windows(gd_run *run, const gd_band_around *band, const gd_window_plan *plan,
                         int64_t column, int64_t *work)
{
    job j = whole_job(run, band, plan);
    j.first_column = column;
    j.end_column = gd_min(j.end_column, column + plan->chunk);
    run_job(&j);
    *work += j.work;
    return (double)j.windows / (double)gd_max(j.matched, 1);
}

int64_t gd_count_windows_cost(const gd_band_around *band, const gd_window_plan *plan)
{
    int64_t bytes = gd_changed_part(band->pair, band->alignment).m + 1;
    int64_t own = gd_min(plan->chunk, bytes);
    int64_t read = gd_min(own + band->high - band->low, band->pair.m);
    return gd_saturate((double)counter_for(plan)->cost(plan, own, read) * (double)bytes /
                       (double)own);
}
