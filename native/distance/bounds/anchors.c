/* The longer side is sampled at a stride, and samples seen twice are barred. Any `stride`
 * consecutive places of the shorter side then include one that lines up with a sample. */
#include "anchors.h"

#include "matches/grams.h"
#include "runtime/team.h"

#define MOST_SAMPLES (INT64_C(1) << 18)
#define STRIDES_PER_PROBE 8
#define LONGEST_EVIDENCE 512 /* on each side of a hit */
#define EMPTY (-1)
#define REPEATED (-2)

typedef struct {
    uint32_t tag;
    int32_t sample;
} slot;

typedef struct {
    int64_t i, j;
    int64_t evidence; /* bytes matched around it; 0 if the probe found nothing */
    int64_t work;
} hit;

typedef struct {
    const gd_kernels *kernels;
    gd_pair pair; /* a is the longer */
    int gram, probes, shift;
    int64_t stride, spacing;
    slot *slots;
    hit hits[GD_MOST_ANCHORS];
} finder;

GD_INLINE uint64_t hash_at(const uint8_t *text, int gram)
{
    uint64_t hash = gd_gram_hash(text, 16);
    return gram == 16 ? hash : gd_mix(hash ^ gd_load64(text + 16), gd_load64(text + 24));
}

static void sample(finder *f, int64_t samples)
{
    for (int64_t k = 0; k < samples; k++) {
        if (k + 16 < samples) __builtin_prefetch(f->pair.a + (k + 16) * f->stride);
        uint64_t hash = hash_at(f->pair.a + k * f->stride, f->gram);
        slot *s = &f->slots[hash >> f->shift];
        uint32_t tag = (uint32_t)(hash >> 12);
        if (s->sample == EMPTY)
            *s = (slot){tag, (int32_t)k};
        else if (s->tag == tag)
            s->sample = REPEATED;
    }
}

static void probe(void *context, int64_t index)
{
    finder *f = context;
    gd_pair pair = f->pair;
    int64_t start = index * f->spacing + f->spacing / 4, j = start;
    int64_t end =
        gd_min(start + gd_min(f->spacing, STRIDES_PER_PROBE * f->stride), pair.m - f->gram + 1);
    hit best = {0};
    for (; j < end; j++) {
        uint64_t hash = hash_at(pair.b + j, f->gram);
        slot s = f->slots[hash >> f->shift];
        if (s.tag != (uint32_t)(hash >> 12) || s.sample < 0) continue;
        int64_t i = s.sample * f->stride;
        int64_t ahead = f->kernels->match_forward(
            pair.a + i, pair.b + j, gd_min(LONGEST_EVIDENCE, gd_min(pair.n - i, pair.m - j)));
        int64_t behind = f->kernels->match_backward(pair.a + i, pair.b + j,
                                                    gd_min(LONGEST_EVIDENCE, gd_min(i, j)));
        best.work += 25;
        if (ahead < f->gram || ahead + behind <= best.evidence) continue;
        /* A chance match may come first, so look on for a stride before trusting a short one. */
        if (!best.evidence) end = gd_min(end, j + f->stride + 1);
        best = (hit){i + (ahead - behind) / 2, j + (ahead - behind) / 2, ahead + behind, best.work};
        if (best.evidence >= LONGEST_EVIDENCE) break;
    }
    best.work += 3 * (j - start);
    f->hits[index] = best;
}

/* Whether a hit near this one lies on about the same diagonal, as chance matches do not. */
static bool has_collinear_hit(const hit *nodes, int last, int node)
{
    for (int other = (int)gd_max(node - 2, 0); other <= gd_min(node + 2, last); other++) {
        int64_t di = nodes[node].i - nodes[other].i, dj = nodes[node].j - nodes[other].j;
        if (other != node && gd_abs(di - dj) <= gd_abs(dj) / 8) return true;
    }
    return false;
}

/* Picks the hits that change diagonal least. Passing over one is nearly free, so a stray hit is
 * left out; passing over many is charged for the bytes that they vouch for. */
static int chain_hits(const finder *f, gd_point *points)
{
    hit nodes[GD_MOST_ANCHORS + 2];
    int64_t costs[GD_MOST_ANCHORS + 2], strongest = 0;
    int before[GD_MOST_ANCHORS + 2], collinear[GD_MOST_ANCHORS + 2], last = 1;
    for (int k = 0; k < f->probes; k++) strongest = gd_max(strongest, f->hits[k].evidence);
    for (int k = 0; k < f->probes; k++)
        if (f->hits[k].evidence > strongest / 8) nodes[last++] = f->hits[k];
    nodes[0] = (hit){0};
    nodes[last] = (hit){.i = f->pair.n, .j = f->pair.m};
    costs[0] = collinear[0] = 0;
    for (int node = 1; node <= last; node++)
        collinear[node] = collinear[node - 1] + has_collinear_hit(nodes, last, node);

    for (int to = 1; to <= last; to++) {
        costs[to] = GD_UNLIMITED;
        before[to] = 0;
        for (int from = to - 1; from >= 0; from--) {
            int64_t di = nodes[to].i - nodes[from].i, dj = nodes[to].j - nodes[from].j;
            if (di <= 0 || dj <= 0) continue;
            int64_t cost = costs[from] + gd_abs(di - dj) +
                           gd_max(collinear[to - 1] - collinear[from] - 1, 0) * f->spacing / 2 -
                           gd_min(nodes[to].evidence, f->spacing) / 2;
            if (cost < costs[to]) costs[to] = cost, before[to] = from;
        }
    }
    int count = 0;
    for (int node = before[last]; node; node = before[node]) count++;
    for (int node = before[last], k = count; node; node = before[node])
        points[--k] = (gd_point){nodes[node].i, nodes[node].j};
    return count;
}

void gd_find_chain(gd_run *run, gd_pair pair, int probes, int gram, gd_chain *chain)
{
    chain->count = 0;
    chain->work = 0;
    bool swapped = pair.n < pair.m;
    if (swapped) pair = (gd_pair){pair.b, pair.a, pair.m, pair.n};
    if (pair.m < 2 * gram) return;

    finder f = {.kernels = run->kernels, .pair = pair, .gram = gram};
    f.probes = (int)gd_clamp(pair.m / (2 * gram), 1, gd_min(probes, GD_MOST_ANCHORS));
    f.spacing = pair.m / f.probes;
    /* Sampling is serial and misses the cache, so it gets the smaller share. The stride is odd, so
     * that samples do not keep to one field of fixed-width records. */
    f.stride = INT64_C(1) << gd_ceil_log2(pair.n / f.probes) / 2;
    f.stride = gd_min(f.stride * (f.stride > 256 ? 4 : 2), f.spacing / 4);
    f.stride = gd_max(f.stride, gd_max(pair.n / MOST_SAMPLES, pair.n / (4 * pair.m))) | 1;
    int64_t samples = (pair.n - gram) / f.stride + 1;
    int bits = gd_ceil_log2(2 * samples);
    f.shift = 64 - bits;
    f.slots = gd_alloc(run, INT64_C(1) << bits, sizeof(slot));
    if (!f.slots) return;
    memset(f.slots, 0xFF, sizeof(slot) << bits);
    sample(&f, samples);
    gd_parallel(run, f.probes, 4 * f.probes * f.stride, probe, &f);
    gd_free(run, f.slots);

    chain->count = chain_hits(&f, chain->points);
    chain->work = 8 * samples + f.probes * f.probes;
    for (int k = 0; k < f.probes; k++) chain->work += f.hits[k].work;
    for (int k = 0; k < chain->count && swapped; k++)
        chain->points[k] = (gd_point){chain->points[k].j, chain->points[k].i};
}
