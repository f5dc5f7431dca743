#include "run.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#define INTERRUPT_INTERVAL_NS 25000000
#define HUGE_PAGE ((uintptr_t)2 << 20)

/* Precedes each allocation. */
typedef union {
    int64_t bytes;
    max_align_t alignment;
} header;

void gd_fail(gd_run *run, gd_status status)
{
    int expected = GD_OK;
    atomic_compare_exchange_strong(&run->status, &expected, (int)status);
}

int64_t gd_nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

static void check_interrupt(gd_run *run)
{
    int64_t now = gd_nanoseconds();
    if (now < run->next_interrupt_check) return;
    /* The first check only starts the clock. */
    if (run->next_interrupt_check && run->options->interrupted(run->options->context))
        gd_fail(run, GD_CANCELLED);
    run->next_interrupt_check = gd_nanoseconds() + INTERRUPT_INTERVAL_NS;
}

bool gd_should_stop(gd_run *run)
{
    if (run->options->cancel && *run->options->cancel) gd_fail(run, GD_CANCELLED);
    if (gd_failed(run)) return true;
    if (run->options->interrupted && pthread_equal(pthread_self(), run->caller))
        check_interrupt(run);
    return gd_failed(run);
}

bool gd_admit(gd_run *run, double bytes)
{
    int64_t limit = run->options->memory_limit ? run->options->memory_limit : GD_UNLIMITED - 1;
    int64_t needed = gd_saturate(bytes + (double)atomic_load(&run->memory));
    if (needed <= limit) return true;
    atomic_store(&run->memory_needed, needed);
    gd_fail(run, GD_OVER_LIMIT);
    return false;
}

/* Large tables are read at random, and faulting them in by small pages costs more than filling
 * them. */
static void prefer_huge_pages(void *memory, int64_t bytes)
{
#ifdef MADV_HUGEPAGE
    uintptr_t start = ((uintptr_t)memory + HUGE_PAGE - 1) & ~(HUGE_PAGE - 1);
    uintptr_t end = ((uintptr_t)memory + (uintptr_t)bytes) & ~(HUGE_PAGE - 1);
    if (start < end) madvise((void *)start, end - start, MADV_HUGEPAGE);
#else
    (void)memory, (void)bytes;
#endif
}

void *gd_alloc(gd_run *run, int64_t count, size_t size)
{
    if (!gd_admit(run, (double)count * (double)size)) return NULL;
    int64_t bytes = count * (int64_t)size;
    header *block = malloc(sizeof(header) + (size_t)bytes);
    if (!block) {
        gd_fail(run, GD_NO_MEMORY);
        return NULL;
    }
    prefer_huge_pages(block + 1, bytes);
    block->bytes = bytes;
    atomic_fetch_add(&run->memory, bytes);
    return block + 1;
}

void *gd_grow(gd_run *run, void *memory, int64_t count, size_t size)
{
    if (!memory) return gd_alloc(run, count, size);
    header *block = (header *)memory - 1;
    int64_t held = block->bytes;
    if (count * (int64_t)size <= held) return memory;
    int64_t bytes = gd_max(count * (int64_t)size, held + held / 2);
    header *grown = NULL;
    if (gd_admit(run, (double)(bytes - held)))
        grown = realloc(block, sizeof(header) + (size_t)bytes);
    if (!grown) {
        gd_fail(run, GD_NO_MEMORY);
        gd_free(run, memory);
        return NULL;
    }
    grown->bytes = bytes;
    atomic_fetch_add(&run->memory, bytes - held);
    return grown + 1;
}

void gd_free(gd_run *run, void *memory)
{
    if (!memory) return;
    header *block = (header *)memory - 1;
    atomic_fetch_sub(&run->memory, block->bytes);
    free(block);
}
