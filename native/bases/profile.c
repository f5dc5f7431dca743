/* A profile is two sets. Grams are a sample of the 8-byte substrings, chosen by their hash: those
 * that the base lacks measure the new material. Chunks are the stretches from one sampled gram to
 * the next: every edit spoils one, so those that the base lacks count the edits, however small. */
#include <math.h>
#include <stdlib.h>

#include "bases.h"
#include "bytes.h"

#define FEATURE_BITS 20
#define SETS 4
#define GRAM_KEYS 8

/* What an entry, and a delta's header, take beside the data. */
#define ENTRY_COST 10.0f
#define DELTA_COST 9.0f
#define EDIT_COST 4.0f
/* Deflate gains little on the first bytes of a stream. */
#define COLD_BYTES 300.0f

/* One bit for each feature of each set; all zero between calls. Inlined, this would have the
 * thread's address looked up again in the innermost loops. */
__attribute__((noinline)) static uint64_t *marks(void)
{
    static _Thread_local uint64_t table[SETS << FEATURE_BITS >> 6];
    return table;
}

typedef struct {
    uint32_t *features;
    size_t count, capacity;
} feature_list;

static inline unsigned is_marked(const uint64_t *table, uint32_t feature)
{
    return table[feature >> 6] >> (feature & 63) & 1;
}

static void unmark(const uint32_t *features, size_t count)
{
    uint64_t *table = marks();
    for (size_t i = 0; i < count; i++) table[features[i] >> 6] = 0;
}

static inline uint64_t mix(uint64_t hash) { return (hash ^ hash >> 29) * GD_MIX_B; }

static inline int add(feature_list *lists, uint64_t *table, uint32_t set, uint64_t hash)
{
    feature_list *list = &lists[set];
    uint32_t feature = set << FEATURE_BITS | (uint32_t)(mix(hash) >> (64 - FEATURE_BITS));
    if (list->count == list->capacity) {
        uint32_t *grown = realloc(list->features, (2 * list->capacity + 512) * sizeof *grown);
        if (!grown) return 0;
        list->features = grown;
        list->capacity = 2 * list->capacity + 512;
    }
    list->features[list->count] = feature;
    list->count += !is_marked(table, feature);
    table[feature >> 6] |= (uint64_t)1 << (feature & 63);
    return 1;
}

/* One gram in 2^this is sampled. A profile so grows with the square root of the size. */
static unsigned spacing_bits(uint32_t scale) { return 2 + 2 * scale; }

static uint32_t scale_for(size_t size)
{
    uint32_t scale = size >= 1 << 10;
    for (size >>= 16; size; size >>= 4) scale++;
    return scale;
}

/* Bytes after compression for each distinct gram, from the entropy of a sample of the bytes. */
static float density(gd_span data)
{
    uint32_t counts[256] = {0}, total = 0;
    for (size_t i = 0, step = data.size / 2048 | 1; i < data.size; i += step, total++)
        counts[data.data[i]]++;
    float bits = 0;
    for (int byte = 0; byte < 256; byte++)
        if (counts[byte]) bits += (float)counts[byte] * log2f((float)total / (float)counts[byte]);
    float share = total ? bits / (8 * (float)total) : 0;
    return share * sqrtf(share);
}

static inline void offer_key(uint64_t *least, unsigned slots, uint64_t hash)
{
    uint64_t *slot = &least[mix(hash) >> 32 & (slots - 1)];
    *slot = hash < *slot ? hash : *slot;
}

static int collect(gd_span data, uint32_t scale, feature_list *lists, uint64_t *least)
{
    const uint64_t fine = UINT64_MAX >> spacing_bits(scale);
    const uint64_t coarse = UINT64_MAX >> spacing_bits(scale + 1);
    /* A chunk's hash is the sum of its grams', so it is the same whatever scale it was made at. */
    uint64_t *table = marks(), chunk = 0, long_chunk = 0;
    for (size_t i = 0; i + 8 <= data.size; i++) {
        /* The constant keeps runs of zeros out of the sample. */
        uint64_t gram = (gd_load64(data.data + i) ^ GD_MIX_B) * GD_MIX_A;
        chunk += gram ^ gram >> 32;
        if (__builtin_expect(gram > fine, 1)) continue;
        if (!add(lists, table, 0, gram) || !add(lists, table, 1, chunk)) return 0;
        offer_key(least, GRAM_KEYS, gram);
        offer_key(least + GRAM_KEYS, GD_PROFILE_KEYS - GRAM_KEYS, mix(chunk));
        long_chunk += chunk;
        chunk = 0;
        if (gram <= coarse) {
            if (!add(lists, table, 2, gram) || !add(lists, table, 3, long_chunk)) return 0;
            long_chunk = 0;
        }
    }
    return add(lists, table, 1, chunk) && add(lists, table, 3, long_chunk + chunk);
}

static float with_cold_start(float bytes)
{
    return bytes + 0.4f * COLD_BYTES * bytes / (bytes + COLD_BYTES);
}

gd_profile *gd_make_profile(gd_span data, size_t *size)
{
    feature_list lists[SETS] = {{0}};
    uint64_t least[GD_PROFILE_KEYS];
    memset(least, 0xff, sizeof least);
    uint32_t scale = scale_for(data.size);
    int complete = collect(data, scale, lists, least);
    *size = sizeof(gd_profile);
    for (int set = 0; set < SETS; set++) *size += lists[set].count * sizeof(uint32_t);

    gd_profile *profile = complete ? malloc(*size) : NULL;
    size_t filled = 0;
    for (int set = 0; set < SETS; set++) {
        if (profile) {
            profile->counts[set] = (uint32_t)lists[set].count;
            for (size_t i = 0; i < lists[set].count; i++)
                profile->features[filled++] = lists[set].features[i];
        }
        unmark(lists[set].features, lists[set].count);
        free(lists[set].features);
    }
    if (profile) {
        float distinct = (float)(lists[0].count << spacing_bits(scale));
        profile->scale = scale;
        /* Deflate takes a byte for each thousand that merely repeat. */
        profile->whole = ENTRY_COST + 1 + (float)data.size / 1000 +
                         with_cold_start(density(data) * fminf(distinct, (float)data.size));
        for (int key = 0; key < GD_PROFILE_KEYS; key++)
            profile->keys[key] = (uint32_t)(mix(least[key]) >> 32);
    }
    return profile;
}

static uint32_t shared(const gd_profile *base, unsigned set, uint32_t as_set)
{
    const uint32_t *features = base->features;
    const uint64_t *table = marks() + (as_set << FEATURE_BITS >> 6);
    uint32_t hits = 0;
    for (unsigned before = 0; before < set; before++) features += base->counts[before];
    for (uint32_t i = 0; i < base->counts[set]; i++)
        hits += is_marked(table, features[i] & ((1 << FEATURE_BITS) - 1));
    return hits;
}

/* Requires the target's features to be marked. */
static float estimate(const gd_profile *base, const gd_profile *target)
{
    if (base->scale > target->scale + 1 || target->scale > base->scale + 1) return GD_UNRELATED;
    unsigned ours = base->scale > target->scale ? 2 : 0;
    unsigned theirs = target->scale > base->scale ? 2 : 0;
    float grams = (float)target->counts[ours], chunks = (float)target->counts[ours + 1];
    float new_grams = grams - (float)shared(base, theirs, ours);
    float new_chunks = chunks - (float)shared(base, theirs + 1, ours + 1);
    /* Priced so that a base with nothing in common gives the size of the whole. */
    float whole = target->whole - ENTRY_COST;
    float edit = fminf(EDIT_COST, whole / (2 * chunks));
    float material = (whole - edit * chunks) * (grams ? new_grams / grams : new_chunks / chunks);
    float warm = whole / with_cold_start(whole);
    return ENTRY_COST + DELTA_COST + with_cold_start(material + edit * new_chunks) * warm;
}

static size_t mark(const gd_profile *profile)
{
    uint64_t *table = marks();
    size_t count = 0;
    for (int set = 0; set < SETS; set++) count += profile->counts[set];
    for (size_t i = 0; i < count; i++)
        table[profile->features[i] >> 6] |= (uint64_t)1 << (profile->features[i] & 63);
    return count;
}

void gd_estimate(const gd_profile *const *profiles, int32_t target, const int32_t *bases,
                 size_t count, float *costs)
{
    size_t marked = mark(profiles[target]);
    for (size_t i = 0; i < count; i++)
        costs[i] = bases[i] < 0 ? GD_UNRELATED : estimate(profiles[bases[i]], profiles[target]);
    unmark(profiles[target]->features, marked);
}

typedef struct {
    float cost;
    int32_t distance, base;
} candidate;

/* Of equals, the nearest in history is likeliest to be the better. */
static int by_cost(const void *first, const void *second)
{
    const candidate *a = first, *b = second;
    if (a->cost != b->cost) return a->cost < b->cost ? -1 : 1;
    return a->distance != b->distance ? a->distance - b->distance : a->base - b->base;
}

int gd_rank(const gd_profile *const *profiles, int32_t target, int32_t *bases, size_t count,
            float *costs)
{
    candidate *ranked = malloc((count + 1) * sizeof *ranked);
    if (!ranked) return 0;
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++) {
        int32_t base = bases[i], unwanted = base < 0 || base == target;
        for (size_t seen = 0; seen < distinct; seen++) unwanted |= bases[seen] == base;
        if (!unwanted) bases[distinct++] = base;
    }
    gd_estimate(profiles, target, bases, distinct, costs);
    size_t related = 0;
    for (size_t i = 0; i < distinct; i++)
        if (costs[i] < GD_UNRELATED)
            ranked[related++] = (candidate){costs[i], abs(bases[i] - target), bases[i]};
    qsort(ranked, related, sizeof *ranked, by_cost);
    for (size_t i = 0; i < count; i++) {
        bases[i] = i < related ? ranked[i].base : GD_NO_BASE;
        costs[i] = i < related ? ranked[i].cost : GD_UNRELATED;
    }
    free(ranked);
    return 1;
}
