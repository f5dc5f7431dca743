/* Windows that b repeats, but seldom on the same diagonals. They are shorter than unique ones, so a
 * table has about twice as many, for several times the work.
 *
 * A path with fewer edits than a group has windows keeps to that many neighbouring diagonals. So
 * each copy of a window votes for its diagonal's bucket, and the most votes of two neighbouring
 * buckets bound the windows that the path crosses for free. A hash collision only adds votes. */
#include "counter.h"
#include "matches/grams.h"

#define COLUMNS_BETWEEN_CHECKS 65536
#define GROUPS_BETWEEN_CHECKS 16
#define COLUMN_WORK 10
#define WINDOW_WORK 60
#define COLUMNS_PER_SLOT 8
#define LARGEST_SLOT_BITS 20
/* A copy this many times nearer than is usual is in a neighbouring row, whose other fields may well
 * vote alike. */
#define NEAR 16

/* The places of one hash's grams. Both are `capacity` if there were too many to list. */
typedef struct {
    uint32_t first, end;
} slot;

typedef struct {
    slot *slots;
    uint32_t *places; /* from the chunk's `from`, and rising within a slot */
    uint8_t *votes;
    int64_t buckets, groups;
    uint32_t capacity;
    int slot_bits;
} tables;

static tables sizes_for(const gd_band_around *band, const gd_window_plan *plan)
{
    int64_t span = gd_chunk_span(band, plan);
    int64_t slots = gd_min(gd_max(span / COLUMNS_PER_SLOT, 1024), plan->memory / 64);
    return (tables){
        .buckets = ((band->high - band->low) >> plan->group_bits) + 2,
        .capacity = (uint32_t)gd_min(gd_min(span + span / 4, plan->memory / 6), INT32_MAX),
        .slot_bits = (int)gd_clamp(gd_ceil_log2(slots), 1, LARGEST_SLOT_BITS),
    };
}

static int64_t table_bytes(const gd_band_around *band, const gd_window_plan *plan)
{
    tables t = sizes_for(band, plan);
    return (int64_t)(sizeof t + (sizeof(slot) << t.slot_bits)) + 4 * ((int64_t)t.capacity + 1) +
           t.buckets;
}

static int64_t cost(const gd_window_plan *plan, int64_t own, int64_t read)
{
    return COLUMN_WORK * read + own / (2 * plan->length) * (WINDOW_WORK + read / plan->recurrence);
}

GD_INLINE int64_t slot_at(gd_pair pair, int64_t column, int length, int slot_bits)
{
    if (pair.m - column >= 8)
        return (int64_t)(gd_gram_hash(pair.b + column, length) >> (64 - slot_bits));
    uint8_t padded[GD_LONGEST_GRAM] = {0};
    memcpy(padded, pair.b + column, (size_t)length);
    return (int64_t)(gd_gram_hash(padded, length) >> (64 - slot_bits));
}

/* Counts the grams of each slot, or if `listing` lists them. */
GD_INLINE void read_grams(gd_chunk *chunk, bool listing)
{
    tables *t = chunk->tables;
    const gd_pair pair = chunk->band->pair;
    const int length = chunk->plan->length, slot_bits = t->slot_bits;
    const int64_t from = chunk->from, to = gd_min(chunk->to, pair.m - length + 1);
    const uint32_t capacity = t->capacity;
    uint32_t *places = t->places;
    for (int64_t column = from; column < to && !gd_should_stop(chunk->run);) {
        for (int64_t end = gd_min(to, column + COLUMNS_BETWEEN_CHECKS); column < end; column++) {
            slot *s = &t->slots[slot_at(pair, column, length, slot_bits)];
            uint32_t next = s->end;
            if (listing) places[next] = (uint32_t)(column - from);
            s->end = next + (!listing || next < capacity);
        }
    }
}

static void index_chunk(gd_chunk *chunk)
{
    tables *t = chunk->tables;
    *t = sizes_for(chunk->band, chunk->plan);
    int64_t slots = INT64_C(1) << t->slot_bits, read = chunk->to - chunk->from;
    t->slots = (slot *)(t + 1);
    t->places = (uint32_t *)(t->slots + slots);
    t->votes = (uint8_t *)(t->places + t->capacity + 1);
    memset(t->votes, 0, (size_t)t->buckets);
    memset(t->slots, 0, (size_t)slots * sizeof(slot));
    read_grams(chunk, false);
    int64_t most = read > UINT32_MAX ? -1 : read / chunk->plan->recurrence + 2;
    uint32_t used = 0;
    for (slot *s = t->slots; s < t->slots + slots; s++) {
        uint32_t count = s->end;
        bool listed = count <= most && count <= t->capacity - used;
        s->first = s->end = listed ? used : t->capacity;
        used += listed ? count : 0;
    }
    read_grams(chunk, true);
    chunk->work += COLUMN_WORK * read;
}

/* Casts the votes of the window at place `own`, unless it has a near copy. */
static bool vote(gd_chunk *chunk, slot copies, int64_t own, int64_t diagonal)
{
    const tables *t = chunk->tables;
    const uint32_t *first = t->places + copies.first, *end = t->places + copies.end;
    const uint32_t *self = first;
    for (int64_t count = end - first; count > 1; count -= count / 2)
        self += self[count / 2] <= own ? count / 2 : 0;
    int64_t near = chunk->plan->recurrence / NEAR;
    chunk->work += WINDOW_WORK;
    if ((self > first && own - self[-1] < near) || (self + 1 < end && self[1] - own < near))
        return false;

    /* Each copy's place, less `lowest`, is its diagonal's height in the band. */
    const int64_t lowest = own + chunk->band->low - diagonal;
    const uint64_t width = (uint64_t)(chunk->band->high - chunk->band->low);
    const int bits = chunk->plan->group_bits;
    uint8_t *votes = t->votes;
    int64_t last = -1;
    chunk->work += 2 * (end - first);
    for (const uint32_t *copy = first; copy < end; copy++) {
        int64_t height = *copy - lowest, bucket = height >> bits;
        if ((uint64_t)height > width || *copy == own) continue;
        votes[bucket] += bucket != last;
        last = bucket;
    }
    return true;
}

/* The windows of a group that count. Clears its votes. */
static int64_t close_group(gd_chunk *chunk, int64_t windows)
{
    if (!windows) return 0;
    tables *t = chunk->tables;
    uint8_t *votes = t->votes, most = 0;
    for (int64_t k = 0, buckets = t->buckets; k + 1 < buckets; k++) {
        uint8_t sum = (uint8_t)(votes[k] + votes[k + 1]);
        most = sum > most ? sum : most;
    }
    memset(votes, 0, (size_t)t->buckets);
    chunk->work += t->buckets / 16;
    /* At both ends, since a detour may cover either end alone. */
    return gd_max(windows - 2 * most, 0);
}

static int64_t count_windows(gd_chunk *chunk, int64_t left, int64_t right, int64_t diagonal)
{
    tables *t = chunk->tables;
    const int length = chunk->plan->length;
    int64_t count = 0, group = 0;
    for (int64_t column = left; column + length <= right; column++) {
        slot copies = t->slots[slot_at(chunk->band->pair, column, length, t->slot_bits)];
        if (copies.first == copies.end || !vote(chunk, copies, column - chunk->from, diagonal))
            continue;
        column += length - 1;
        if (++group < 1 << chunk->plan->group_bits) continue;
        count += close_group(chunk, group);
        group = 0;
        if (++t->groups % GROUPS_BETWEEN_CHECKS == 0 && gd_should_stop(chunk->run)) return 0;
    }
    return count + close_group(chunk, group);
}

const gd_counter gd_rare_windows = {table_bytes, cost, index_chunk, count_windows};
