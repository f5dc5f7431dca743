#include "repeats.h"

#include "match.h"
#include "runtime/team.h"

#define LONGEST_PERIOD 4096
#define SHORTEST_STRETCH 512 /* beyond its first period */
#define PROBE_SPACING 256
#define WIDEST_SPACING 16384
#define PERIODS_TRIED 32
#define PASSES_OF_PATIENCE 3
#define LOOKUP_WORK 12
#define SAMPLES 32
#define SAMPLE_BYTES 16

typedef struct {
    gd_run *run;
    gd_repeats *repeats;
} build_job;

/* The stretch around `probe` with the shortest period, reaching back to `floor` at most. */
static gd_stretch stretch_at(gd_run *run, const gd_stretches *side, int64_t probe, int64_t floor)
{
    const uint8_t *here = side->text + probe;
    int64_t left = side->length - probe, last = gd_min(LONGEST_PERIOD, left - 8);
    uint64_t word = gd_load64(here);
    int tried = 0;
    for (int64_t period = 1; period <= last && tried < PERIODS_TRIED; period++) {
        if (gd_load64(here + period) != word) continue;
        tried++;
        int64_t ahead = gd_match(run, here, here + period, left - period, false);
        int64_t behind = gd_match(run, here, here + period, probe - floor, true);
        if (ahead + behind >= gd_max(SHORTEST_STRETCH, period))
            return (gd_stretch){probe - behind, probe + period + ahead, period};
    }
    return (gd_stretch){0};
}

static void find_stretches(void *context, int64_t index)
{
    build_job *job = context;
    gd_stretches *side = &job->repeats->sides[index];
    int64_t floor = 0, spacing = PROBE_SPACING;
    for (int64_t probe = 0; probe + 16 <= side->length && !gd_should_stop(job->run);) {
        gd_stretch found = stretch_at(job->run, side, probe, floor);
        if (!found.period) {
            /* A failed probe reads thousands of bytes, so they thin out in ordinary text. */
            probe += spacing;
            spacing = gd_min(2 * spacing, WIDEST_SPACING);
            continue;
        }
        side->stretches = gd_grow(job->run, side->stretches, side->count + 1, sizeof found);
        if (!side->stretches) {
            side->count = 0;
            return;
        }
        side->stretches[side->count++] = found;
        floor = found.end;
        spacing = PROBE_SPACING;
        probe = floor + spacing;
    }
}

static bool recurs(const uint8_t *sample, int64_t reach)
{
    for (int64_t shift = 1; shift <= reach; shift++)
        if (!memcmp(sample, sample + shift, SAMPLE_BYTES)) return true;
    return false;
}

bool gd_looks_repetitive(const uint8_t *text, int64_t length, int64_t reach)
{
    reach = gd_min(gd_min(reach, LONGEST_PERIOD), length / 2);
    int64_t spacing = (length - reach - SAMPLE_BYTES) / SAMPLES, unique = 0;
    for (int k = 0; k < SAMPLES && unique <= SAMPLES / 4; k++)
        unique += spacing <= 0 || !recurs(text + k * spacing, reach);
    return unique <= SAMPLES / 4;
}

gd_repeats gd_lazy_repeats(gd_pair pair)
{
    return (gd_repeats){
        .sides = {{.text = pair.a, .length = pair.n}, {.text = pair.b, .length = pair.m}},
        .patience =
            PASSES_OF_PATIENCE * gd_max(pair.n, pair.m) / GD_BYTES_PER_WORK + 10 * GD_MICROSECOND,
    };
}

void gd_free_repeats(gd_run *run, gd_repeats *repeats)
{
    for (int k = 0; k < 2; k++) gd_free(run, repeats->sides[k].stretches);
}

int64_t gd_repeats_patience(const gd_repeats *repeats)
{
    return repeats && !repeats->built ? repeats->patience : GD_UNLIMITED;
}

int64_t gd_charge_repeats(gd_run *run, gd_repeats *repeats, int64_t far_work)
{
    if (!repeats || repeats->built || (repeats->patience -= far_work) >= 0) return 0;
    int64_t work = (repeats->sides[0].length + repeats->sides[1].length) / GD_BYTES_PER_WORK;
    gd_parallel(run, 2, work, find_stretches, &(build_job){run, repeats});
    repeats->built = true;
    return work;
}

/* The first stretch that ends after `byte`. Neighbouring diagonals ask about nearby bytes. */
static int64_t next_stretch(const gd_stretches *side, int64_t byte, int64_t hint)
{
    const gd_stretch *stretches = side->stretches;
    int64_t low = gd_max(hint - 2, 0), high = gd_min(hint + 2, side->count);
    if (low > 0 && stretches[low - 1].end > byte) low = 0;
    if (high < side->count && stretches[high].end <= byte) high = side->count;
    while (low < high) {
        int64_t middle = (low + high) / 2;
        bool before = stretches[middle].end <= byte;
        low = before ? middle + 1 : low;
        high = before ? high : middle;
    }
    return low;
}

/* The period at a place, or 0 between stretches, and how many bytes it holds for. */
static int64_t period_at(gd_wave *wave, int which, int64_t row, int64_t *extent)
{
    const gd_stretches *side = &((const gd_repeats *)wave->index)->sides[which];
    const gd_stretch *stretches = side->stretches;
    bool backward = wave->backward;
    int64_t offset = (which ? wave->b : wave->a) - side->text + (backward ? -row : row),
            byte = offset - backward;
    int64_t next = wave->hints[which] = next_stretch(side, byte, wave->hints[which]);
    if (next < side->count && stretches[next].start <= byte) {
        *extent = backward ? offset - stretches[next].start : stretches[next].end - offset;
        return stretches[next].period;
    }
    if (backward)
        *extent = offset - (next ? stretches[next - 1].end : 0);
    else
        *extent = (next < side->count ? stretches[next].start : side->length) - offset;
    return 0;
}

static int64_t far_by_periods(gd_wave *wave, int64_t i, int64_t j, int64_t room)
{
    int64_t done = 0;
    while (done < room) {
        int64_t extent_a, extent_b;
        int64_t period = period_at(wave, 0, i + done, &extent_a);
        int64_t period_b = period_at(wave, 1, j + done, &extent_b);
        int64_t extent = gd_min(room - done, gd_min(extent_a, extent_b));
        int64_t compared = period && period == period_b ? gd_min(period, extent) : extent;
        wave->far_work += LOOKUP_WORK;
        int64_t length = gd_far_directly(wave, i + done, j + done, compared);
        if (length < compared) return done + length;
        done += extent;
    }
    return done;
}

void gd_use_repeats(const gd_repeats *repeats, gd_wave *wave)
{
    if (!repeats || !repeats->sides[0].count || !repeats->sides[1].count) return;
    wave->far = far_by_periods;
    wave->index = repeats;
}
