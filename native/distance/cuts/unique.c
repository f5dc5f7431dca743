/* Windows that b does not repeat within the band's reach. They start at marks, places chosen by the
 * bytes that follow them, so every copy of a window starts at a mark too and nothing else need be
 * hashed. A hash collision makes a window look repeated, and never the reverse. */
#include "counter.h"
#include "kernels/kernels.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define BLOCK 2048
#define BLOCKS_BETWEEN_CHECKS 64
#define MARKS_PER_WORD 8
#define LARGEST_SET_BITS 22
#define CACHED_SET_BITS 16
#define SPARE_CANDIDATES 8 /* times the expected, since marks fall unevenly on records */

typedef struct {
    uint32_t hash, offset;
} candidate;

typedef struct {
    /* The marks of the chunk itself. */
    candidate *candidates;
    int64_t count, capacity, next;
    int shift;
    /* A Bloom filter in each half of a word: of hashes seen, and above it of those seen again. */
    uint64_t set[];
} tables;

typedef uint16_t halves __attribute__((vector_size(16)));
typedef int16_t signed_halves __attribute__((vector_size(16)));

GD_INLINE halves load_halves(const uint8_t *text)
{
    halves loaded;
    memcpy(&loaded, text, sizeof loaded);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    loaded = loaded << 8 | loaded >> 8;
#endif
    return loaded;
}

/* For every second place, all ones if it is a mark. Unsalted, a run of zeros has none. */
GD_INLINE halves marked(const uint8_t *text, uint16_t salt, int16_t threshold)
{
    halves hash = load_halves(text) * 0x9E37 + load_halves(text + 2) * 0x6A4D + salt;
    return (halves)((signed_halves)hash > threshold);
}

/* A bit for each of 16 places. */
GD_INLINE uint64_t mark_bits(const uint8_t *text, uint16_t salt, int16_t threshold)
{
    halves even = marked(text, salt, threshold), odd = marked(text + 1, salt, threshold);
#ifdef __SSE2__
    return (uint64_t)_mm_movemask_epi8((__m128i)(even >> 8 | odd << 8));
#else
    halves bits = (even & (halves){1, 4, 16, 64, 256, 1024, 4096, 16384}) |
                  (odd & (halves){2, 8, 32, 128, 512, 2048, 8192, 32768});
    uint64_t words[2];
    memcpy(words, &bits, sizeof words);
    return (words[0] | words[1]) * UINT64_C(0x0001000100010001) >> 48;
#endif
}

/* `places` has room for BLOCK + 8. */
GD_INLINE int list_marks(const uint8_t *text, int size, const gd_window_plan *plan, int step,
                         uint16_t *places)
{
    int count = 0;
    const uint16_t salt = plan->salt;
    const int16_t threshold = (int16_t)(INT16_MAX - 65536 / plan->spacing);
    for (int start = 0; start < size; start += 64) {
        uint64_t bits = 0;
#pragma GCC unroll 4
        for (int k = 0; k < 64; k += 16) bits |= mark_bits(text + start + k, salt, threshold) << k;
        if (size - start < 64) bits &= (UINT64_C(1) << (size - start)) - 1;
        /* Several at a time, and past the last, since the number of marks is hard to predict. */
        do {
#pragma GCC unroll 8
            for (int k = 0; k < step; k++, bits &= bits - 1) {
                places[count] = (uint16_t)(start + __builtin_ctzll(bits | UINT64_C(1) << 63));
                count += bits != 0;
            }
        } while (bits);
    }
    return count;
}

static int find_marks(const uint8_t *text, int size, const gd_window_plan *plan, uint16_t *places)
{
    if (plan->spacing > 32) return list_marks(text, size, plan, 2, places);
    if (plan->spacing > 1) return list_marks(text, size, plan, 6, places);
    for (int k = 0; k < size; k++) places[k] = (uint16_t)k;
    return size;
}

GD_INLINE uint32_t hash_window(const uint8_t *text, int length, int words)
{
    const uint64_t odd = UINT64_C(0x9E3779B97F4A7C15);
    if (words == 1)
        return (uint32_t)((gd_load64(text) & ~UINT64_C(0) >> (64 - 8 * length)) * odd >> 32);
    uint64_t hash = 0;
    for (int k = 0; k < words - 1; k++) {
        hash = (hash ^ gd_load64(text + 8 * k)) * odd;
        hash = hash << 32 | hash >> 32;
    }
    return (uint32_t)((hash ^ gd_load64(text + length - 8)) * odd >> 32);
}

GD_INLINE uint64_t filter_bits(uint32_t hash) { return 1u << hash % 32 | 1u << hash / 32 % 32; }

GD_INLINE void add_to_set(uint64_t *set, int shift, uint32_t hash)
{
    uint64_t *word = &set[(uint64_t)hash >> shift], bits = filter_bits(hash);
    *word |= bits | (bits << 32 & -(uint64_t)((*word & bits) == bits));
}

GD_INLINE void insert_words(const uint8_t *text, const uint16_t *places, int count, int length,
                            int words, tables *t, uint32_t base, candidate *out)
{
    uint64_t *set = t->set;
    const int shift = t->shift;
    const bool cached = 32 - shift <= CACHED_SET_BITS;
    for (int k = 0; k < count; k++) {
        uint32_t hash = hash_window(text + places[k], length, words);
        out[k] = (candidate){hash, base + places[k]};
        if (!cached) __builtin_prefetch(&set[(uint64_t)hash >> shift]);
    }
    for (int k = 0; k < count; k++) add_to_set(set, shift, out[k].hash);
}

static void insert(const uint8_t *text, const uint16_t *places, int count, int length, tables *t,
                   uint32_t base, candidate *out)
{
    int words = (length + 7) / 8;
    if (words == 1)
        insert_words(text, places, count, length, 1, t, base, out);
    else if (words == 2)
        insert_words(text, places, count, length, 2, t, base, out);
    else if (words == 3)
        insert_words(text, places, count, length, 3, t, base, out);
    else
        insert_words(text, places, count, length, words, t, base, out);
}

static int64_t scan_work(const gd_window_plan *plan, int64_t bytes, int64_t marks)
{
    return (plan->spacing > 1 ? bytes / 8 : 0) + marks * (4 + plan->length / 12);
}

/* Adds the windows at the marks of b[start, end) to the set, and if `own` to the candidates. */
static void scan(gd_chunk *chunk, int64_t start, int64_t end, bool own)
{
    const gd_pair pair = chunk->band->pair;
    tables *t = chunk->tables;
    uint8_t padded[BLOCK + GD_LONGEST_WINDOW];
    uint16_t places[BLOCK + 8];
    candidate unwanted[BLOCK];
    for (int64_t column = start, blocks = 1; column < end; column += BLOCK, blocks++) {
        if (blocks % BLOCKS_BETWEEN_CHECKS == 0 && gd_should_stop(chunk->run)) return;
        int size = (int)gd_min(BLOCK, end - column);
        const uint8_t *text = pair.b + column;
        if (pair.m - column < size + GD_LONGEST_WINDOW) {
            memset(padded, 0, (size_t)size + GD_LONGEST_WINDOW);
            text = memcpy(padded, text, (size_t)(pair.m - column));
        }
        int count = find_marks(text, size, chunk->plan, places);
        bool kept = own && count <= t->capacity - t->count;
        insert(text, places, count, chunk->plan->length, t, (uint32_t)(column - start),
               kept ? t->candidates + t->count : unwanted);
        if (kept) t->count += count;
        chunk->work += scan_work(chunk->plan, size, count) + 3 * count * kept;
    }
}

static int set_bits(const gd_window_plan *plan, int64_t bytes)
{
    int64_t words = gd_min(bytes / plan->spacing / MARKS_PER_WORD, plan->memory / 32);
    /* Where marks are few, a roomier set costs nothing. Fewer bytes never take a larger one. */
    words = gd_min(gd_max(words, gd_min(4 * words, 8192)), plan->memory / 32);
    return (int)gd_min(gd_ceil_log2(words), LARGEST_SET_BITS);
}

static int64_t capacity_for(const gd_window_plan *plan)
{
    int64_t expected = plan->chunk / plan->spacing + 1;
    return gd_min(gd_min(plan->chunk, SPARE_CANDIDATES * expected), plan->memory / 16 + BLOCK);
}

static int64_t table_bytes(const gd_band_around *band, const gd_window_plan *plan)
{
    return (int64_t)sizeof(tables) + (INT64_C(8) << set_bits(plan, gd_chunk_span(band, plan))) +
           capacity_for(plan) * (int64_t)sizeof(candidate);
}

static int64_t cost(const gd_window_plan *plan, int64_t own, int64_t read)
{
    return scan_work(plan, read, read / plan->spacing) + 3 * own / plan->spacing;
}

static void index_chunk(gd_chunk *chunk)
{
    tables *t = chunk->tables;
    int bits = set_bits(chunk->plan,
                        gd_min(chunk->to - chunk->from, gd_chunk_span(chunk->band, chunk->plan)));
    *t = (tables){.candidates = (candidate *)(t->set + (INT64_C(1) << bits)),
                  .capacity = capacity_for(chunk->plan),
                  .shift = 32 - bits};
    memset(t->set, 0, sizeof *t->set << bits);
    scan(chunk, chunk->from, chunk->start, false);
    scan(chunk, chunk->start, chunk->end, true);
    scan(chunk, chunk->end, chunk->to, false);
}

/* Takes each unique window that does not overlap the last one taken. */
static int64_t count_windows(gd_chunk *chunk, int64_t left, int64_t right, int64_t diagonal)
{
    (void)diagonal;
    tables *t = chunk->tables;
    const candidate *next = t->candidates + t->next, *end = t->candidates + t->count;
    const int length = chunk->plan->length, shift = t->shift;
    int64_t count = 0, free_from = left - chunk->start, last = right - chunk->start - length;
    for (; next < end && next->offset <= last; next++) {
        uint64_t bits = filter_bits(next->hash),
                 again = t->set[(uint64_t)next->hash >> shift] >> 32;
        int64_t offset = next->offset | -(int64_t)((again & bits) == bits);
        count += offset >= free_from;
        free_from = offset >= free_from ? offset + length : free_from;
    }
    t->next = next - t->candidates;
    return count;
}

const gd_counter gd_unique_windows = {table_bytes, cost, index_chunk, count_windows};
