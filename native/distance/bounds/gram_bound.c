/* Each part of a is checked against a bit set of the grams that b has on the band's diagonals.
 * A hash collision only hides an absent gram. */
#include "bounds.h"
#include "matches/grams.h"
#include "runtime/team.h"

#define PARTS_PER_BATCH 2
#define SMALLEST_PART 32768
#define BATCH 512
#define BATCHES_BETWEEN_CHECKS 256
#define WORDS_BETWEEN_CHECKS (1 << 17)
/* Sets are 2^bits large. Past the last cache each access is several times dearer. */
#define CACHED_SET_BITS 27
#define LARGEST_SET_BITS 30
#define MOST_THINNING 3

#define TRIALS 16
#define TRIAL_ROWS 2048
#define TRIAL_REACH 16384
#define TRIAL_SET_BITS 18

typedef struct {
    gd_run *run;
    gd_pair pair;
    int64_t low, high; /* diagonals */
    int gram, bits;
    int thinning; /* only one gram in 2^thinning, chosen by its hash, is considered */
    int64_t first_row, part_rows;
    uint64_t *sets[PARTS_PER_BATCH];
    int64_t absent[PARTS_PER_BATCH];
} gram_job;

typedef struct {
    int count;
    uint32_t bits[BATCH];
    uint16_t places[BATCH];
} batch;

/* Finds each place's bit of the set, and requests its word so that the reads overlap. */
static void hash_batch(const gram_job *job, const uint64_t *set, const uint8_t *text, int64_t size,
                       batch *out)
{
    const int gram = job->gram, shift = 64 - job->bits - job->thinning;
    const uint64_t set_size = UINT64_C(1) << job->bits;
    int count = 0;
    for (int k = 0; k < size; k++) {
        uint64_t bit = gd_gram_hash(text + k, gram) >> shift;
        out->bits[count] = (uint32_t)bit;
        out->places[count] = (uint16_t)k;
        count += bit < set_size;
    }
    for (int k = 0; k < count; k++) __builtin_prefetch(&set[out->bits[k] / 64], 0, 2);
    out->count = count;
}

static void insert(const gram_job *job, uint64_t *set, const uint8_t *text, int64_t size)
{
    batch grams;
    hash_batch(job, set, text, size, &grams);
    for (int k = 0; k < grams.count; k++)
        set[grams.bits[k] / 64] |= UINT64_C(1) << grams.bits[k] % 64;
}

static void fill_set(const gram_job *job, uint64_t *set, int64_t column, int64_t end)
{
    int64_t words = INT64_C(1) << (job->bits - 6);
    for (int64_t word = 0; word < words && !gd_should_stop(job->run); word += WORDS_BETWEEN_CHECKS)
        memset(set + word, 0, (size_t)gd_min(words - word, WORDS_BETWEEN_CHECKS) * sizeof *set);

    int64_t whole_end = gd_min(end, job->pair.m - GD_LONGEST_GRAM);
    for (int64_t batches = 0; column < whole_end; batches++) {
        if (batches % BATCHES_BETWEEN_CHECKS == 0 && gd_should_stop(job->run)) return;
        int64_t size = gd_min(BATCH, whole_end - column);
        insert(job, set, job->pair.b + column, size);
        column += size;
    }
    for (; column < gd_min(end, job->pair.m - job->gram + 1); column++) {
        uint8_t padded[GD_LONGEST_GRAM] = {0};
        memcpy(padded, job->pair.b + column, (size_t)job->gram);
        insert(job, set, padded, 1);
    }
}

/* Greedily, which finds the most disjoint ones. */
static int64_t count_absent(const gram_job *job, const uint64_t *set, int64_t row, int64_t end)
{
    int64_t count = 0, free_from = 0;
    end = gd_min(end - job->gram + 1, job->pair.n - GD_LONGEST_GRAM);
    for (int64_t batches = 0; row < end; batches++, row += BATCH, free_from -= BATCH) {
        if (batches % BATCHES_BETWEEN_CHECKS == 0 && gd_should_stop(job->run)) break;
        batch grams;
        hash_batch(job, set, job->pair.a + row, gd_min(BATCH, end - row), &grams);
        int absent = 0;
        for (int k = 0; k < grams.count; k++) {
            grams.places[absent] = grams.places[k];
            absent += !(set[grams.bits[k] / 64] >> grams.bits[k] % 64 & 1);
        }
        for (int k = 0; k < absent; k++) {
            bool fits = grams.places[k] >= free_from;
            count += fits;
            free_from = fits ? grams.places[k] + job->gram : free_from;
        }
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
    fill_set(job, job->sets[index], gd_max(row + job->low, 0), end + job->high);
    job->absent[index] = count_absent(job, job->sets[index], row, end);
}

/* Guesses the count from small parts and a narrow band, where grams are if anything more often
 * absent. */
static int64_t guess_absent(gram_job trial, int64_t limit)
{
    gd_pair pair = trial.pair;
    if (pair.n < 4 * TRIALS * TRIAL_REACH) return pair.n / trial.gram;
    uint64_t set[(1 << TRIAL_SET_BITS) / 64];
    trial.bits = TRIAL_SET_BITS;
    int64_t absent = 0, reach = gd_min(TRIAL_REACH, limit / 2);
    for (int k = 0; k < TRIALS; k++) {
        int64_t row = pair.n / TRIALS * k, column = pair.m / TRIALS * k;
        fill_set(&trial, set, gd_max(column - reach, 0), column + TRIAL_ROWS + reach);
        absent += count_absent(&trial, set, row, row + TRIAL_ROWS);
    }
    return absent * (pair.n / TRIALS) / TRIAL_ROWS;
}

/* Rows from one absent gram to the next, in quarters, if one lookup in five is a collision. */
static int64_t quarter_rows_each(const gram_job *job)
{
    return 4 * (job->gram - 1) + (5 << job->thinning);
}

/* Sizes the parts and their sets. False if the count would fall short, or take too long. */
static bool plan(gram_job *job, int64_t limit)
{
    int64_t n = job->pair.n, guess = guess_absent(*job, limit), wanted = limit + limit / 8;
    if (guess <= wanted) return false;
    for (;; job->thinning++) {
        /* One batch is enough if nearly every gram is absent, but that can make the sets large. */
        int64_t rows = gd_min(wanted * quarter_rows_each(job) / (4 * PARTS_PER_BATCH), 5 * limit);
        job->part_rows = gd_min(gd_max(rows, SMALLEST_PART), gd_ceil_div(n, PARTS_PER_BATCH));
        job->bits = (int)gd_max(gd_ceil_log2(3 * (job->part_rows + limit)) - job->thinning, 12);
        gram_job thinner = *job;
        thinner.thinning++;
        if (job->bits <= CACHED_SET_BITS || job->thinning == MOST_THINNING ||
            guess * 4 * job->gram / quarter_rows_each(&thinner) <= wanted)
            break;
    }
    if (job->bits > CACHED_SET_BITS + 1 && !job->thinning) return false;
    /* Both sets together stay within a quarter of the input. */
    job->bits = (int)gd_min(job->bits, gd_clamp(gd_ceil_log2(n + 1) - 1, 22, LARGEST_SET_BITS));
    return true;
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
    job.gram = (int)gd_min(gd_max(gram, pair.n / (3 * (limit + 1))), GD_LONGEST_GRAM);
    if (pair.n / job.gram <= limit || !plan(&job, limit)) return 0;
    for (int k = 0; k < PARTS_PER_BATCH; k++)
        job.sets[k] = gd_alloc(run, INT64_C(1) << (job.bits - 6), sizeof(uint64_t));

    int64_t absent = 0;
    while (absent <= limit && job.first_row < pair.n && !gd_failed(run)) {
        gd_parallel(run, PARTS_PER_BATCH, 10 * job.part_rows, check_part, &job);
        for (int k = 0; k < PARTS_PER_BATCH; k++) absent += job.absent[k];
        job.first_row += PARTS_PER_BATCH * job.part_rows;
        if (absent + 4 * (pair.n - job.first_row) / quarter_rows_each(&job) <= limit) break;
    }
    for (int k = 0; k < PARTS_PER_BATCH; k++) gd_free(run, job.sets[k]);
    return gd_min(absent, limit + 1);
}
