/* A matched window of a is also a window of b, so only b is read: the window is unique if b does
 * not repeat it within the band's reach. Windows start at marks, places chosen by the bytes that
 * follow them, so every copy of a window starts at a mark too and nothing else need be hashed. A
 * hash collision makes a window look repeated, and never the reverse. */
#include "windows.h"

#include "kernels/kernels.h"
#include "runtime/team.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define BLOCK 2048
#define BLOCKS_BETWEEN_CHECKS 64
#define MARKS_PER_WORD 8
#define LARGEST_SET_BITS 22
#define SPARE_CANDIDATES 8 /* times the expected, since marks fall unevenly on records */
#define LOOKAHEAD 16
#define REPEATED 255
#define MOST_WORKERS 256

typedef struct {
    gd_run *run;
    const gd_band_around *band;
    const gd_window_plan *plan;
    int64_t first_column, end_column;
    int64_t chunks, capacity, words;
    int64_t *counts;
    _Atomic int64_t next_chunk, work, windows, matched;
} job;

/* One thread's tables. The candidates are the marks of the chunk itself. */
typedef struct {
    /* A Bloom filter in each half of a word: of hashes seen, and above it of those seen again. */
    uint64_t *set;
    int shift;
    uint32_t *hashes, *offsets;
    uint8_t *lengths; /* the shortest at which each is unique, or REPEATED */
    int64_t candidates, work;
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

/* For every second place, all ones if it is a mark. A run of zeros has none. */
GD_INLINE halves marked(const uint8_t *text, int16_t threshold)
{
    halves hash = load_halves(text) * 0x9E37 + load_halves(text + 2) * 0x6A4D;
    return (halves)((signed_halves)hash > threshold);
}

/* A bit for each of 16 places. */
GD_INLINE uint64_t mark_bits(const uint8_t *text, int16_t threshold)
{
    halves even = marked(text, threshold), odd = marked(text + 1, threshold);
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

/* `places` has room for BLOCK + 4. */
static int find_marks(const uint8_t *text, int size, int64_t spacing, uint16_t *places)
{
    int count = 0;
    int16_t threshold = (int16_t)(INT16_MAX - 65536 / spacing);
    for (int start = 0; start < size; start += 64) {
        uint64_t bits = 0;
#pragma GCC unroll 4
        for (int k = 0; k < 64; k += 16) bits |= mark_bits(text + start + k, threshold) << k;
        if (size - start < 64) bits &= (UINT64_C(1) << (size - start)) - 1;
        /* In pairs, and past the last, since the number of marks is hard to predict. */
        do {
#pragma GCC unroll 2
            for (int k = 0; k < 2; k++, bits &= bits - 1) {
                places[count] = (uint16_t)(start + __builtin_ctzll(bits | UINT64_C(1) << 63));
                count += bits != 0;
            }
        } while (bits);
    }
    return count;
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

GD_INLINE void hash_each(const uint8_t *text, const uint16_t *places, int count, int length,
                         int words, const tables *t, uint32_t *hashes)
{
    const uint64_t *set = t->set;
    const int shift = t->shift;
    for (int k = 0; k < count; k++) {
        hashes[k] = hash_window(text + places[k], length, words);
        __builtin_prefetch(&set[(uint64_t)hashes[k] >> shift]);
    }
}

GD_INLINE uint64_t filter_bits(uint32_t hash) { return 1u << hash % 32 | 1u << hash / 32 % 32; }

static void insert(const uint8_t *text, const uint16_t *places, int count, int length, tables *t,
                   uint32_t *hashes)
{
    int words = (length + 7) / 8;
    if (words == 1)
        hash_each(text, places, count, length, 1, t, hashes);
    else if (words == 2)
        hash_each(text, places, count, length, 2, t, hashes);
    else
        hash_each(text, places, count, length, words, t, hashes);
    uint64_t *set = t->set;
    const int shift = t->shift;
    for (int k = 0; k < count; k++) {
        uint64_t *word = &set[(uint64_t)hashes[k] >> shift], bits = filter_bits(hashes[k]);
        *word |= bits | (uint64_t)((*word & bits) == bits) * bits << 32;
    }
}

static int64_t scan_work(const gd_window_plan *plan, int64_t bytes, int64_t marks, int length)
{
    return (plan->spacing > 1 ? bytes / 5 : 0) + marks * (3 + length / 12);
}

/* Adds the windows at the marks of b[start, end) to the set, and if `own` to the candidates. */
static void scan(const job *j, tables *t, int64_t start, int64_t end, int length, bool own)
{
    const gd_pair pair = j->band->pair;
    uint8_t padded[BLOCK + GD_LONGEST_WINDOW];
    uint16_t places[BLOCK + 4];
    uint32_t hashes[BLOCK];
    bool everywhere = j->plan->spacing == 1;
    for (int k = 0; everywhere && k < gd_min(BLOCK, end - start); k++) places[k] = (uint16_t)k;
    for (int64_t column = start, blocks = 1; column < end; column += BLOCK, blocks++) {
        if (blocks % BLOCKS_BETWEEN_CHECKS == 0 && gd_should_stop(j->run)) return;
        int size = (int)gd_min(BLOCK, end - column);
        const uint8_t *text = pair.b + column;
        if (pair.m - column < size + GD_LONGEST_WINDOW) {
            memset(padded, 0, (size_t)size + GD_LONGEST_WINDOW);
            text = memcpy(padded, text, (size_t)(pair.m - column));
        }
        int count = everywhere ? size : find_marks(text, size, j->plan->spacing, places);
        insert(text, places, count, length, t, hashes);
        t->work += scan_work(j->plan, size, count, length);
        if (!own) continue;
        count = (int)gd_min(count, j->capacity - t->candidates);
        memcpy(t->hashes + t->candidates, hashes, (size_t)count * sizeof *hashes);
        uint32_t *offsets = t->offsets + t->candidates, base = (uint32_t)(column - start);
        for (int k = 0; k < count; k++) offsets[k] = base + places[k];
        t->candidates += count;
    }
}

static void note_unique(tables *t, int length)
{
    const uint64_t *set = t->set;
    const uint32_t *hashes = t->hashes;
    uint8_t *lengths = t->lengths;
    const int shift = t->shift;
    for (int64_t k = 0, count = t->candidates; k < count; k++) {
        if (k + LOOKAHEAD < count)
            __builtin_prefetch(&set[(uint64_t)hashes[k + LOOKAHEAD] >> shift]);
        uint64_t bits = filter_bits(hashes[k]), again = set[(uint64_t)hashes[k] >> shift] >> 32;
        int found = length | -((again & bits) == bits);
        lengths[k] = (uint8_t)gd_min(lengths[k], (uint8_t)found);
    }
    t->work += 3 * t->candidates;
}

/* The most disjoint unique windows in offsets [start, end), from candidate `*next` on. */
static int64_t pick(const tables *t, int64_t *next, int64_t start, int64_t end)
{
    int64_t k = *next, count = 0, free_from = start;
    while (k < t->candidates && t->offsets[k] < start) k++;
    for (; k < t->candidates && t->offsets[k] < end; k++) {
        int64_t offset = t->offsets[k], window_end = offset + t->lengths[k];
        /* One that overlaps the last window replaces it if it ends sooner. */
        int64_t usable = (t->lengths[k] != REPEATED) & (window_end <= end);
        int64_t takes = usable & (offset >= free_from);
        int64_t moves = takes | (usable & (window_end < free_from));
        count += takes;
        free_from ^= (free_from ^ window_end) & -moves;
    }
    *next = k;
    return count;
}

/* The first match that ends after the column. */
static int64_t match_after(gd_alignment alignment, int64_t column)
{
    int64_t low = 0, high = alignment.count - 1;
    while (low < high) {
        int64_t middle = (low + high) / 2;
        if (alignment.changes[middle + 1].j <= column)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static int set_bits(const gd_window_plan *plan, int64_t bytes)
{
    int64_t words = gd_min(bytes / plan->spacing / MARKS_PER_WORD, plan->memory / 32);
    /* Where marks are few, a roomier set costs nothing. Fewer bytes never take a larger one. */
    words = gd_min(gd_max(words, gd_min(4 * words, 8192)), plan->memory / 32);
    return (int)gd_min(gd_ceil_log2(words), LARGEST_SET_BITS);
}

static void check_chunk(job *j, tables *t, int64_t start, int64_t end)
{
    const gd_band_around *band = j->band;
    const gd_change *changes = band->alignment.changes;
    int64_t first = match_after(band->alignment, start), last = first, behind = 0, ahead = 0;
    for (; last < band->alignment.count - 1 && changes[last].j_end < end; last++) {
        int64_t diagonal = changes[last].j_end - changes[last].i_end;
        behind = gd_max(behind, diagonal - band->low);
        ahead = gd_max(ahead, band->high - diagonal);
    }
    if (first == last) return;
    int64_t from = gd_max(start - behind, 0), to = gd_min(end + ahead, band->pair.m);
    int bits = set_bits(j->plan, gd_min(to - from, j->plan->chunk + band->high - band->low));
    t->shift = 32 - bits;
    for (int k = 0; k < GD_MOST_WINDOW_LENGTHS && j->plan->lengths[k]; k++) {
        int length = j->plan->lengths[k];
        memset(t->set, 0, sizeof *t->set << bits);
        t->candidates = 0;
        scan(j, t, from, start, length, false);
        scan(j, t, start, end, length, true);
        scan(j, t, end, to, length, false);
        if (!k) memset(t->lengths, REPEATED, (size_t)t->candidates);
        if (gd_should_stop(j->run)) return;
        note_unique(t, length);
    }
    int64_t windows = 0, matched = 0;
    for (int64_t match = first, next = 0; match < last; match++) {
        int64_t left = gd_max(changes[match].j_end, start),
                right = gd_min(changes[match + 1].j, end);
        int64_t count = pick(t, &next, left - start, right - start);
        /* Only its first and last match can reach into another chunk. */
        if (j->counts && (match == first || match == last - 1))
            __atomic_fetch_add(&j->counts[match], count, __ATOMIC_RELAXED);
        else if (j->counts)
            j->counts[match] = count;
        windows += count;
        matched += right - left;
    }
    j->windows += windows;
    j->matched += matched;
}

static int64_t table_bytes(const job *j) { return 8 * j->words + 9 * j->capacity; }

static void check_chunks(void *context, int64_t worker)
{
    (void)worker;
    job *j = context;
    if (j->next_chunk >= j->chunks) return;
    tables t = {.set = gd_alloc(j->run, table_bytes(j), 1)};
    if (!t.set) return;
    t.hashes = (uint32_t *)(t.set + j->words);
    t.offsets = t.hashes + j->capacity;
    t.lengths = (uint8_t *)(t.offsets + j->capacity);
    for (int64_t chunk; !gd_failed(j->run) && (chunk = j->next_chunk++) < j->chunks;) {
        int64_t start = j->first_column + chunk * j->plan->chunk;
        check_chunk(j, &t, start, gd_min(start + j->plan->chunk, j->end_column));
    }
    j->work += t.work;
    gd_free(j->run, t.set);
}

static void run_job(job *j)
{
    const gd_window_plan *plan = j->plan;
    int64_t chunk = gd_min(plan->chunk, j->end_column - j->first_column);
    j->chunks = gd_ceil_div(j->end_column - j->first_column, plan->chunk);
    j->capacity =
        gd_min(gd_min(chunk, SPARE_CANDIDATES * (chunk / plan->spacing + 1)), plan->memory / 18);
    j->words = INT64_C(1) << set_bits(plan, plan->chunk + j->band->high - j->band->low);
    int64_t workers = gd_clamp(plan->memory / table_bytes(j), 1, gd_min(j->chunks, MOST_WORKERS));
    gd_parallel(j->run, workers, gd_count_windows_cost(j->band, plan), check_chunks, j);
}

static job whole_job(gd_run *run, const gd_band_around *band, const gd_window_plan *plan)
{
    return (job){.run = run,
                 .band = band,
                 .plan = plan,
                 .first_column = band->alignment.changes[0].j_end,
                 .end_column = band->alignment.changes[band->alignment.count - 1].j};
}

int64_t gd_count_windows(gd_run *run, const gd_band_around *band, const gd_window_plan *plan,
                         int64_t *counts)
{
    job j = whole_job(run, band, plan);
    j.counts = memset(counts, 0, (size_t)(band->alignment.count - 1) * sizeof *counts);
    run_job(&j);
    return j.work;
}

double gd_sample_windows(gd_run *run, const gd_band_around *band, const gd_window_plan *plan,
                         int64_t column, int64_t *work)
{
    job j = whole_job(run, band, plan);
    j.first_column = column;
    j.end_column = gd_min(j.end_column, column + plan->chunk);
    run_job(&j);
    *work += j.work;
    return (double)j.windows / (double)gd_max(j.matched, 1);
}

int64_t gd_count_windows_cost(const gd_band_around *band, const gd_window_plan *plan)
{
    int64_t bytes = gd_changed_part(band->pair, band->alignment).m;
    int64_t read = gd_min(plan->chunk + band->high - band->low, bytes);
    double cost = 0;
    for (int k = 0; k < GD_MOST_WINDOW_LENGTHS && plan->lengths[k]; k++)
        cost += (double)gd_ceil_div(bytes, plan->chunk) *
                    (double)scan_work(plan, read, read / plan->spacing, plan->lengths[k]) +
                (double)(3 * bytes / plan->spacing);
    return gd_saturate(cost);
}
