/* Each part of a is checked against a bit set of the grams that b has on the band's diagonals.
 * A hash collision only hides an absent gram. */
#include "bounds.h"
#include "grams.h"

#define PARTS_PER_BATCH 2
#define SMALLEST_PART 32768
#define BATCH 64 /* places hashed, and their words prefetched, ahead of use */
#define LARGEST_SET_BITS 30

typedef struct {
    gd_run *run;
    gd_pair pair;
    int64_t low, high; /* diagonals */
    int gram, bits;
    int64_t first_row, part_rows;
    uint64_t *sets[PARTS_PER_BATCH];
    int64_t absent[PARTS_PER_BATCH];
} gram_job;

static int hash_batch(const gram_job *job, const uint64_t *set, const uint8_t *text, int64_t count,
                      uint32_t *bits)
{
    const int gram = job->gram, shift = 64 - job->bits;
    count = gd_clamp(count, 0, BATCH);
    for (int k = 0; k < count; k++) {
        bits[k] = (uint32_t)(gd_gram_hash(text + k, gram) >> shift);
        __builtin_prefetch(&set[bits[k] / 64]);
    }
    return (int)count;
}

static void fill_set(const gram_job *job, uint64_t *set, int64_t column, int64_t end)
{
    uint32_t bits[BATCH];
    int64_t whole_end = gd_min(end, job->pair.m - GD_LONGEST_GRAM);
    for (int64_t batches = 1; column < whole_end; batches++) {
        if (batches % 4096 == 0 && gd_should_stop(job->run)) return;
        int count = hash_batch(job, set, job->pair.b + column, whole_end - column, bits);
        for (int k = 0; k < count; k++) set[bits[k] / 64] |= UINT64_C(1) << bits[k] % 64;
        column += count;
    }
    for (; column < gd_min(end, job->pair.m - job->gram + 1); column++) {
        uint8_t padded[GD_LONGEST_GRAM] = {0};
        memcpy(padded, job->pair.b + column, (size_t)job->gram);
        hash_batch(job, set, padded, 1, bits);
        set[bits[0] / 64] |= UINT64_C(1) << bits[0] % 64;
    }
}

/* Greedily, which finds the most disjoint ones. */
static int64_t count_absent(const gram_job *job, const uint64_t *set, int64_t row, int64_t end)
{
    uint32_t bits[BATCH];
    int64_t absent = 0, free_from = row;
    end = gd_min(end - job->gram + 1, job->pair.n - GD_LONGEST_GRAM);
    for (int64_t batches = 1; row < end; batches++) {
        if (batches % 4096 == 0 && gd_should_stop(job->run)) break;
        int count = hash_batch(job, set, job->pair.a + row, end - row, bits);
        for (int k = 0; k < count; k++, row++) {
            int64_t taken = (int64_t)(~set[bits[k] / 64] >> bits[k] % 64 & 1) & (row >= free_from);
            absent += taken;
            free_from += -taken & (row + job->gram - free_from);
        }
    }
    return absent;
}

static void check_part(void *context, int64_t index)
{
    gram_job *job = context;
    int64_t row = job->first_row + index * job->part_rows,
            end = gd_min(row + job->part_rows, job->pair.n);
    job->absent[index] = 0;
    if (row >= end) return;
    uint64_t *set = job->sets[index];
    for (int64_t word = 0, words = INT64_C(1) << (job->bits - 6); word < words; word += 1 << 20)
        if (!gd_should_stop(job->run))
            memset(set + word, 0, (size_t)gd_min(words - word, 1 << 20) * sizeof *set);
    fill_set(job, set, gd_max(row + job->low, 0), end + job->high);
    if (!gd_failed(job->run)) job->absent[index] = count_absent(job, set, row, end);
}

int64_t gd_absent_gram_bound(gd_run *run, gd_pair pair, int64_t limit)
{
    int64_t target = pair.m - pair.n, spare = (limit - gd_abs(target)) / 2;
    gram_job job = {.run = run,
                    .pair = pair,
                    .low = gd_min(target, 0) - spare,
                    .high = gd_max(target, 0) + spare};
    /* Long grams are absent more often, but then too few of them fit. */
    int64_t gram = gd_length_for_bits(pair.a, pair.n, gd_ceil_log2(4 * limit + SMALLEST_PART) + 1);
    gram = gd_min(gd_max(gram, pair.n / (3 * (limit + 1))), GD_LONGEST_GRAM);
    if (pair.n / gram <= limit) return 0;
    job.gram = (int)gram;
    /* One batch is enough if nearly every gram is absent. */
    job.part_rows = gd_max((limit + 1) * (4 * gram + 3) / (4 * PARTS_PER_BATCH), SMALLEST_PART);
    job.part_rows = gd_min(job.part_rows, gd_ceil_div(pair.n, PARTS_PER_BATCH));
    job.bits = (int)gd_clamp(gd_ceil_log2(3 * (job.part_rows + limit)), 12, LARGEST_SET_BITS);
    /* Both sets together stay within a quarter of the input. */
    job.bits = (int)gd_min(job.bits, gd_max(gd_ceil_log2(pair.n + 1) - 1, 22));
    for (int k = 0; k < PARTS_PER_BATCH; k++)
        job.sets[k] = gd_alloc(run, INT64_C(1) << (job.bits - 6), sizeof(uint64_t));

    int64_t absent = 0;
    while (absent <= limit && job.first_row < pair.n && !gd_failed(run)) {
        gd_parallel(run, PARTS_PER_BATCH, 10 * job.part_rows, check_part, &job);
        for (int k = 0; k < PARTS_PER_BATCH; k++) absent += job.absent[k];
        job.first_row += PARTS_PER_BATCH * job.part_rows;
        if (absent + (pair.n - job.first_row) / gram <= limit) break;
    }
    for (int k = 0; k < PARTS_PER_BATCH; k++) gd_free(run, job.sets[k]);
    return gd_min(absent, limit + 1);
}
