#include "match.h"

#include "runtime/team.h"

#define CHUNK (INT64_C(1) << 18)

typedef struct {
    gd_run *run;
    const uint8_t *a, *b;
    bool backward;
    int64_t start;
    _Atomic int64_t end; /* falls to the first mismatch */
} long_match;

static int64_t match_from(const gd_kernels *kernels, const uint8_t *a, const uint8_t *b,
                          int64_t start, int64_t limit, bool backward)
{
    return backward ? kernels->match_backward(a - start, b - start, limit)
                    : kernels->match_forward(a + start, b + start, limit);
}

static void match_chunk(void *context, int64_t index)
{
    long_match *job = context;
    int64_t start = job->start + index * CHUNK, end = job->end;
    if (start >= end) return;
    int64_t limit = gd_min(CHUNK, end - start);
    int64_t length = match_from(job->run->kernels, job->a, job->b, start, limit, job->backward);
    if (length == limit) return;
    while (start + length < end && !atomic_compare_exchange_weak(&job->end, &end, start + length)) {
    }
}

int64_t gd_match(gd_run *run, const uint8_t *a, const uint8_t *b, int64_t limit, bool backward)
{
    int64_t done = match_from(run->kernels, a, b, 0, gd_min(limit, CHUNK), backward);
    if (done < CHUNK) return done;
    while (done < limit && !gd_should_stop(run)) {
        int64_t size = gd_min(limit - done, 2 * done);
        long_match job = {run, a, b, backward, done, done + size};
        /* The match may end at once, so only what it has covered vouches for more work. */
        gd_parallel(run, gd_ceil_div(size, CHUNK), done / GD_BYTES_PER_WORK, match_chunk, &job);
        if (job.end < done + size) return job.end;
        done += size;
    }
    return done;
}

gd_pair gd_trim(gd_run *run, gd_pair pair)
{
    int64_t shorter = gd_min(pair.n, pair.m);
    int64_t prefix = gd_match(run, pair.a, pair.b, shorter, false);
    int64_t suffix = gd_match(run, pair.a + pair.n, pair.b + pair.m, shorter - prefix, true);
    return gd_slice(pair, prefix, prefix, pair.n - suffix, pair.m - suffix);
}

bool gd_is_subsequence(gd_run *run, gd_pair pair)
{
    int64_t i = 0, j = 0, next_check = CHUNK;
    while (j < pair.m) {
        int64_t spare = (pair.n - i) - (pair.m - j);
        if (pair.a[i] == pair.b[j]) {
            int64_t length = 1;
            if (j + 1 < pair.m && pair.a[i + 1] == pair.b[j + 1])
                length = gd_match(run, pair.a + i, pair.b + j, pair.m - j, false);
            i += length;
            j += length;
        } else if (spare <= 0) {
            return false;
        } else {
            int64_t reach = gd_min(spare, CHUNK);
            const uint8_t *found = memchr(pair.a + i + 1, pair.b[j], (size_t)reach);
            i = found ? found - pair.a : i + reach;
        }
        if (i >= next_check) {
            if (gd_should_stop(run)) return false;
            next_check = i + CHUNK;
        }
    }
    return true;
}

int64_t gd_far_directly(gd_wave *wave, int64_t i, int64_t j, int64_t room)
{
    if (wave->far_work > wave->far_allowance || gd_failed(wave->run)) return 0;
    int64_t length = wave->backward ? gd_match(wave->run, wave->a - i, wave->b - j, room, true)
                                    : gd_match(wave->run, wave->a + i, wave->b + j, room, false);
    wave->far_work += length / GD_BYTES_PER_WORK;
    return length;
}

gd_wave gd_direct_wave(gd_run *run, gd_pair pair, bool backward)
{
    return (gd_wave){
        .a = pair.a + (backward ? pair.n : 0),
        .b = pair.b + (backward ? pair.m : 0),
        .n = pair.n,
        .m = pair.m,
        .backward = backward,
        .direct = GD_DIRECT_BYTES,
        .far = gd_far_directly,
        .run = run,
        .far_allowance = GD_UNLIMITED,
    };
}
