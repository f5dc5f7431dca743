/* What one call carries everywhere: its kernels, threads, memory account and status.
 *
 * The first failure sticks. After it, any function may return early with a meaningless result,
 * which the entry point discards; it must still be safe to hold and to free. */
#ifndef GD_RUN_H
#define GD_RUN_H

#include <pthread.h>
#include <stdatomic.h>
#include <stddef.h>

#include "distance.h"

/* Work is counted in wavefront cells, each about a nanosecond. The counts choose between
 * methods and bound the budget, so they never depend on the instruction set or the threads. */
#define GD_MICROSECOND INT64_C(1000)
#define GD_BYTES_PER_WORK 12
#define GD_UNLIMITED (INT64_MAX / 4)

typedef struct gd_run {
    const gd_options *options;
    const struct gd_kernels *kernels;
    atomic_int status;
    _Atomic int64_t memory, memory_needed;
    pthread_t caller;
    /* Only the caller writes the rest. */
    int64_t next_interrupt_check;
    struct gd_team *team;
    int64_t work_offered;
    bool in_parallel, alone;
} gd_run;

void gd_fail(gd_run *run, gd_status status);
/* Looks for a cancellation. Call it, from any thread, at least every few milliseconds. */
bool gd_should_stop(gd_run *run);
int64_t gd_nanoseconds(void);

static inline bool gd_failed(gd_run *run)
{
    return atomic_load_explicit(&run->status, memory_order_relaxed) != GD_OK;
}

/* Fails the run unless `bytes` more would fit its limit. */
bool gd_admit(gd_run *run, double bytes);
/* Uninitialised memory, or NULL once it has failed the run. */
void *gd_alloc(gd_run *run, int64_t count, size_t size);
/* Makes room for `count` items, keeping the contents. On failure returns NULL and frees them. */
void *gd_grow(gd_run *run, void *memory, int64_t count, size_t size);
void gd_free(gd_run *run, void *memory);

static inline int64_t gd_min(int64_t x, int64_t y) { return x < y ? x : y; }
static inline int64_t gd_max(int64_t x, int64_t y) { return x > y ? x : y; }
static inline int64_t gd_abs(int64_t x) { return x < 0 ? -x : x; }
static inline int64_t gd_clamp(int64_t x, int64_t low, int64_t high)
{
    return gd_max(low, gd_min(x, high));
}
static inline int64_t gd_ceil_div(int64_t x, int64_t y) { return (x + y - 1) / y; }
/* The smallest b with 2^b >= x. */
static inline int gd_ceil_log2(int64_t x)
{
    return x <= 1 ? 0 : 64 - __builtin_clzll((uint64_t)x - 1);
}
static inline int64_t gd_saturate(double work)
{
    return work < (double)GD_UNLIMITED ? (int64_t)work : GD_UNLIMITED;
}

static inline gd_pair gd_slice(gd_pair pair, int64_t i, int64_t j, int64_t i_end, int64_t j_end)
{
    return (gd_pair){pair.a + i, pair.b + j, i_end - i, j_end - j};
}

#endif
