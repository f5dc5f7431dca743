/* The inner loops, compiled once for each instruction set.
 *
 * Every set gives the same results and counts the same work. A set is one file, which defines a
 * few primitives and includes match_loop.h, round_loop.h, short_loop.h and strip_loop.h. */
#ifndef GD_KERNELS_H
#define GD_KERNELS_H

#include <string.h>

#include "runtime/run.h"

#define GD_INLINE static inline __attribute__((always_inline))

/* One direction of a wavefront search. Going backward, a and b point past the inputs' ends, and
 * row i is a[-1 - i]. */
typedef struct gd_wave {
    const uint8_t *a, *b;
    int64_t n, m;
    bool backward;
    /* A match is compared directly for `direct` bytes, at least 8. Then `far` gives the length
     * of the match at (i, j), which is at most `room`. */
    int64_t direct;
    int64_t (*far)(struct gd_wave *wave, int64_t i, int64_t j, int64_t room);
    const void *index;
    int64_t hints[2]; /* for `far` to remember its place in each side */
    gd_run *run;
    int64_t work;
    /* Counted apart, as repeats can make it huge. Past the allowance `far` may answer anything,
     * and the owner of the wave discards the rows. */
    int64_t far_work, far_allowance;
} gd_wave;

/* Of following a match past its first four bytes. Slides are many only where they cross the same
 * bytes, so those are in cache. */
#define GD_SLIDE_WORK 8
#define GD_SLID_BYTES_PER_WORK 64
/* Looking up a periodic stretch costs about as much as comparing this many bytes. */
#define GD_DIRECT_BYTES 1024

/* Rows of 32 bits serve inputs up to this long. */
#define GD_NARROW_LENGTH (INT32_MAX - 4096)
/* The row of a diagonal that has not been reached. */
#define GD_UNREACHED (-4)
/* A round may touch this many entries past the end of its arrays. */
#define GD_ROUND_PADDING 16

#define GD_FEW_EDITS 320
#define GD_TABLE_WORDS 6

#define GD_STRIP_ROWS 512

/* A strip of the dynamic-programming table, 64 * `words` columns wide. On entry `plus` and `minus`
 * say where the row above it rises and falls, first column in the highest bit; on return they
 * describe its last row. Both have one more word, which is only read. The left edge rises by one
 * a row. A strip lower than GD_STRIP_ROWS must lie below a row that only rises. */
typedef struct {
    const uint8_t *rows, *columns; /* past the first byte, going backward */
    bool backward;
    int height;
    int64_t readable; /* the columns after these hold no meaning */
    int64_t words;
    uint64_t *plus, *minus;
    gd_run *run;
} gd_strip;

typedef struct gd_kernels {
    const char *name;
    /* The length, at most `limit`, of the match that starts at a and b, or ends before them. */
    int64_t (*match_forward)(const uint8_t *a, const uint8_t *b, int64_t limit);
    int64_t (*match_backward)(const uint8_t *a, const uint8_t *b, int64_t limit);
    /* One round of Landau-Vishkin: next[x] becomes the furthest row on diagonal `first` + x with
     * one more edit than previous[x - 1 .. x + 1], of which at least one was reached. */
    void (*round)(gd_wave *wave, const int32_t *previous, int32_t *next, int32_t first, int count);
    void (*strip)(const gd_strip *strip);
    /* The distance of a trimmed pair with 1 <= m <= n <= 2^16, or else a lower bound, negated.
     * n - m <= limit <= min(n, GD_FEW_EDITS). From `trial` edits on, it gives up unless it is on
     * pace to finish for less than a new search to `worth` edits would cost. */
    int64_t (*few_edits)(gd_pair pair, int64_t limit, int64_t trial, int64_t worth);
    /* The distance of a pair with 1 <= n <= 64 * GD_TABLE_WORDS. */
    int64_t (*whole_table)(gd_pair pair);
} gd_kernels;

#define GD_KERNELS(name) \
    {name, match_forward, match_backward, round_any, strip_any, few_edits, whole_table}

extern const gd_kernels gd_kernels_portable, gd_kernels_avx2, gd_kernels_avx512, gd_kernels_neon;

/* The portable set for an index that gd_isa_name does not know. */
const gd_kernels *gd_kernels_for(int isa);

/* Eight bytes, the first in the lowest bits. */
GD_INLINE uint64_t gd_load64(const uint8_t *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    word = __builtin_bswap64(word);
#endif
    return word;
}

#endif
