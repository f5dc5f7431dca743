/* The bounds that only count bytes. */
#include "bounds.h"
#include "runtime/team.h"

#define CHUNK (INT64_C(1) << 20)
#define BLOCK 240 /* its count fits a byte, so the loop vectorises without widening */
#define SAMPLING 32

static int64_t count_unequal(const uint8_t *a, const uint8_t *b, int64_t length)
{
    uint8_t count = 0;
    if (length == BLOCK)
        for (int x = 0; x < BLOCK; x++) count += a[x] != b[x];
    else
        for (int x = 0; x < length; x++) count += a[x] != b[x];
    return count;
}

/* Substitutions in a part of the shorter side: with all of it before the gap, all of it after,
 * and with the gap at the best place inside it. */
typedef struct {
    int64_t before, after, split;
} tally;

typedef struct {
    gd_run *run;
    gd_pair pair;
    int64_t parts;
    tally *tallies;
} one_gap_job;

static tally append(tally left, tally right)
{
    return (tally){left.before + right.before, left.after + right.after,
                   gd_min(left.split + right.after, left.before + right.split)};
}

static void tally_part(void *context, int64_t part)
{
    one_gap_job *job = context;
    gd_pair pair = job->pair;
    int64_t shorter = gd_min(pair.n, pair.m), end = shorter * (part + 1) / job->parts;
    const uint8_t *late_a = pair.a + (pair.n - shorter), *late_b = pair.b + (pair.m - shorter);
    tally sum = {0};
    for (int64_t x = shorter * part / job->parts, blocks = 1; x < end; x += BLOCK, blocks++) {
        if (blocks % 4096 == 0 && gd_should_stop(job->run)) return;
        int64_t length = gd_min(BLOCK, end - x),
                before = count_unequal(pair.a + x, pair.b + x, length);
        int64_t after = pair.n == pair.m ? before : count_unequal(late_a + x, late_b + x, length);
        sum = append(sum, (tally){before, after, gd_min(before, after)});
    }
    job->tallies[part] = sum;
}

int64_t gd_one_gap_bound(gd_run *run, gd_pair pair)
{
    int64_t shorter = gd_min(pair.n, pair.m);
    one_gap_job job = {.run = run, .pair = pair, .parts = gd_max(shorter / CHUNK, 1)};
    job.tallies = gd_alloc(run, job.parts, sizeof *job.tallies);
    gd_parallel(run, job.parts, shorter / 4, tally_part, &job);
    tally sum = {0};
    for (int64_t part = 0; part < job.parts && !gd_failed(run); part++)
        sum = append(sum, job.tallies[part]);
    gd_free(run, job.tallies);
    return sum.split + gd_abs(pair.n - pair.m);
}

/* Counts the first `length` bytes of each chunk. */
typedef struct {
    gd_pair pair;
    int64_t length, chunks_of_a;
    _Atomic int64_t surplus[256];
} byte_counts;

static void count_chunk(void *context, int64_t chunk)
{
    byte_counts *job = context;
    bool in_a = chunk < job->chunks_of_a;
    int64_t start = (in_a ? chunk : chunk - job->chunks_of_a) * CHUNK;
    int64_t length = gd_min(job->length, (in_a ? job->pair.n : job->pair.m) - start), x = 0;
    const uint8_t *text = (in_a ? job->pair.a : job->pair.b) + start;
    /* Several tables, so that a run of one byte is not one long chain of increments. */
    uint32_t counts[8][256] = {{0}};
    for (; x + 8 <= length; x += 8) {
#pragma GCC unroll 8
        for (int k = 0; k < 8; k++) counts[k][text[x + k]]++;
    }
    for (; x < length; x++) counts[0][text[x]]++;
    for (int byte = 0; byte < 256; byte++) {
        int64_t count = 0;
        for (int k = 0; k < 8; k++) count += counts[k][byte];
        if (count) job->surplus[byte] += in_a ? count : -count;
    }
}

static int64_t count_bytes(gd_run *run, gd_pair pair, int64_t length)
{
    byte_counts job = {.pair = pair, .length = length, .chunks_of_a = gd_ceil_div(pair.n, CHUNK)};
    int64_t chunks = job.chunks_of_a + gd_ceil_div(pair.m, CHUNK);
    gd_parallel(run, chunks, gd_min(chunks * length, pair.n + pair.m) / 2, count_chunk, &job);
    int64_t surplus = 0, lacking = 0;
    for (int byte = 0; byte < 256; byte++) {
        surplus += gd_max(job.surplus[byte], 0);
        lacking += gd_max(-job.surplus[byte], 0);
    }
    return gd_max(surplus, lacking);
}

int64_t gd_byte_count_bound(gd_run *run, gd_pair pair, int64_t wanted)
{
    if (pair.n + pair.m > SAMPLING * CHUNK &&
        SAMPLING * count_bytes(run, pair, CHUNK / SAMPLING) < wanted / 2)
        return gd_abs(pair.n - pair.m);
    return count_bytes(run, pair, CHUNK);
}
