/* Each part of a is checked against a bit set of the grams that b has on the band's diagonals.
 * A hash collision only hides an absent gram. */
#include "bounds.h"
#include "grams.h"

#define PARTS_PER_BATCH 2
#define SMALLEST_PART 32768
#define BATCH 256
#define BATCHES_BETWEEN_CHECKS 1024
#define LARGEST_SET_BITS 31
#define TRIALS 16
#define TRIAL_ROWS 2048
#define TRIAL_REACH 16384
#define TRIAL_SET_BITS 18

typedef struct {
    gd_run *run;
    gd_pair pair;
    int64_t low, high; /* diagonals */
    int gram, bits;
    int64_t first_row, part_rows;
    uint64_t *sets[PARTS_PER_BATCH];
    int64_t absent[PARTS_PER_BATCH];
} gram_job;

/* Each place's bit of the set, whose word is requested now so that it has arrived when needed. */
static void hash_batch(const gram_job *job, const uint64_t *set, const uint8_t *text, int64_t count,
                       uint32_t *bits)
{
    const int gram = job->gram, shift = 64 - job->bits;
    for (int64_t k = 0; k < count; k++) {
        bits[k] = (uint32_t)(gd_gram_hash(text + k, gram) >> shift);
        __builtin_prefetch(&set[bits[k] / 64], 0, 2);
    }
}

static void fill_set(const gram_job *job, uint64_t *set, int64_t column, int64_t end)
{
    uint32_t bits[BATCH];
    int64_t whole_end = gd_min(end, job->pair.m - GD_LONGEST_GRAM);
    for (int64_t batches = 1; column < whole_end; batches++) {
        if (batches % BATCHES_BETWEEN_CHECKS == 0 && gd_should_stop(job->run)) return;
        int64_t count = gd_min(BATCH, whole_end - column);
        hash_batch(job, set, job->pair.b + column, count, bits);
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
    int64_t count = 0;
    int covered = 0; /* places at the start of the next 64 that the last window overlaps */
    end = gd_min(end - job->gram + 1, job->pair.n - GD_LONGEST_GRAM);
    for (int64_t batches = 1; row + 64 <= end; batches++) {
        if (batches % BATCHES_BETWEEN_CHECKS == 0 && gd_should_stop(job->run)) break;
        int64_t size = gd_min(BATCH, (end - row) / 64 * 64);
        hash_batch(job, set, job->pair.a + row, size, bits);
        for (const uint32_t *bit = bits; bit < bits + size; bit += 64) {
            uint64_t present = 0;
            for (int k = 63; k >= 0; k--)
                present = 2 * present + (set[bit[k] / 64] >> bit[k] % 64 & 1);
            int taken = 0;
            for (uint64_t absent = ~present & ~UINT64_C(0) << covered; absent; count++) {
                taken = __builtin_ctzll(absent);
                absent &= -((absent & -absent) << job->gram);
            }
            covered = (int)gd_max(taken + job->gram - 64, 0);
        }
        row += size;
    }
    return count;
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

/* Tries small parts against a narrow band, where grams are if anything more often absent. */
static bool looks_promising(const gram_job *job, int64_t limit)
{
    uint64_t set[(1 << TRIAL_SET_BITS) / 64];
    gram_job trial = *job;
    trial.bits = TRIAL_SET_BITS;
    int64_t absent = 0, spacing = job->pair.n / TRIALS;
    for (int64_t row = 0; row < spacing * TRIALS; row += spacing) {
        int64_t column = row - (job->pair.n - job->pair.m) / TRIALS * (row / spacing);
        memset(set, 0, sizeof set);
        fill_set(&trial, set, gd_max(column - gd_min(TRIAL_REACH, limit / 2), 0),
                 column + TRIAL_ROWS + gd_min(TRIAL_REACH, limit / 2));
        absent += count_absent(&trial, set, row, row + TRIAL_ROWS);
    }
    return (double)absent * (double)spacing > 1.1 * (double)limit * TRIAL_ROWS;
}

int64_t gd_absent_gram_bound(gd_run *run, gd_pair pair, int64_t limit)
{
    int64_t target = pair.m - pair.n, spare = (limit - gd_abs(target)) / 2;
    gram_job job = {.run = run,
                    .pair = pair,
                    .low = gd_min(target, 0) - spare,
                    .high = gd_max(target, 0) + spare};
    /* Long grams are absent more often, but then too few of them fit. */
    int64_t gram = gd_length_for_bits(gd_sample_alphabet(pair.a, pair.n),
                                      gd_ceil_log2(4 * limit + SMALLEST_PART) + 1);
    gram = gd_min(gd_max(gram, pair.n / (3 * (limit + 1))), GD_LONGEST_GRAM);
    job.gram = (int)gram;
    if (pair.n / gram <= limit ||
        (pair.n > 4 * TRIALS * TRIAL_REACH && !looks_promising(&job, limit)))
        return 0;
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
