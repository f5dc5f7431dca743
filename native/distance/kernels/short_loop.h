/* Defines few_edits and whole_table, which keep all their state on the stack. Follows
 * round_loop.h. */

/* Fewer diagonals than this are advanced faster one by one than by vectors. */
#define NARROW 14
#define MIDDLE (GD_FEW_EDITS / 2 + 2)

typedef struct {
    int32_t *rows, *spare; /* by diagonal */
    int64_t low, high, edits, furthest;
} small_frontier;

GD_INLINE int64_t narrow_round(const gd_wave *wave, const int32_t *previous, int32_t *next,
                               int64_t low, int64_t high, bool backward)
{
    int64_t furthest = 0;
    for (int64_t d = low; d <= high; d++) {
        int64_t i = gd_max(gd_max(previous[d], previous[d + 1]) + 1, previous[d - 1]);
        int64_t room = gd_min(wave->n, wave->m - d) - i;
        uint64_t unequal = room >= 8 ? differing_word(wave->a, wave->b, i, i + d, backward) : 0;
        if (__builtin_expect(unequal != 0, 1))
            i += equal_bytes(unequal, 8, 8, backward);
        else if (room > 0)
            i +=
                match(at(wave->a, i, 0, backward), at(wave->b, i + d, 0, backward), room, backward);
        else
            i += room;
        next[d] = (int32_t)i;
        furthest = gd_max(furthest, i);
    }
    return furthest;
}

static __attribute__((noinline)) int64_t wide_round(gd_pair pair, const small_frontier *f,
                                                    int32_t *next, bool backward)
{
    gd_wave wave = {.a = pair.a + (backward ? pair.n : 0),
                    .b = pair.b + (backward ? pair.m : 0),
                    .n = pair.n,
                    .m = pair.m,
                    .backward = backward,
                    .direct = GD_UNLIMITED};
    int count = (int)(f->high - f->low + 1);
    next += f->low;
    round_any(&wave, f->rows + f->low, next, (int32_t)f->low, count);
    int32_t furthest = 0;
    for (int x = 0; x < count; x++) furthest = next[x] > furthest ? next[x] : furthest;
    return furthest;
}

/* One round of Landau-Vishkin, on the diagonals that can reach the end within the limit. */
GD_INLINE void spread(small_frontier *f, gd_pair pair, int64_t limit, bool backward)
{
    int64_t target = pair.m - pair.n, left = limit - ++f->edits;
    int32_t *next = f->spare;
    f->low = gd_max(-f->edits, target - left);
    f->high = gd_min(gd_min(f->edits, pair.m), target + left);
    if (f->high - f->low < NARROW) {
        const gd_wave wave = {.a = pair.a + (backward ? pair.n : 0),
                              .b = pair.b + (backward ? pair.m : 0),
                              .n = pair.n,
                              .m = pair.m};
        f->furthest = narrow_round(&wave, f->rows, next, f->low, f->high, backward);
    } else {
        f->furthest = wide_round(pair, f, next, backward);
    }
    next[f->low - 2] = next[f->low - 1] = next[f->high + 1] = next[f->high + 2] = GD_UNREACHED;
    f->spare = f->rows;
    f->rows = next;
}

GD_INLINE bool frontiers_meet(const small_frontier *ahead, const small_frontier *behind,
                              gd_pair pair)
{
    int64_t target = pair.m - pair.n, high = gd_min(ahead->high, target - behind->low);
    for (int64_t d = gd_max(ahead->low, target - behind->high); d <= high; d++)
        if (ahead->rows[d] + behind->rows[target - d] >= pair.n) return true;
    return false;
}

static int64_t few_edits(gd_pair pair, int64_t limit, int64_t trial, int64_t worth)
{
    int32_t rows[4][2 * MIDDLE + 1 + GD_ROUND_PADDING];
    small_frontier ahead = {.rows = rows[0] + MIDDLE, .spare = rows[1] + MIDDLE};
    small_frontier behind = {.rows = rows[2] + MIDDLE, .spare = rows[3] + MIDDLE};
    for (int d = -2; d <= 2; d++) ahead.rows[d] = behind.rows[d] = d ? GD_UNREACHED : 0;
    for (int64_t edits = 1; edits <= limit; edits++) {
        if (edits % 2)
            spread(&ahead, pair, limit, false);
        else
            spread(&behind, pair, limit, true);
        int64_t covered = ahead.furthest + behind.furthest;
        if (covered >= pair.n && frontiers_meet(&ahead, &behind, pair)) return edits;
        if (edits < trial) continue;
        int64_t most_squared = gd_min(worth * worth + edits * edits, limit * limit);
        if (edits * pair.n * edits * pair.n > most_squared * covered * covered) return -(edits + 1);
    }
    return -(limit + 1);
}

/* Myers' recurrence over the columns, with the rows in `words` words. It holds the complement of
 * the horizontal rises, which shortens the chain of operations from one column to the next. */
GD_INLINE int64_t table_in_words(const uint8_t *down, int height, const uint8_t *across,
                                 int64_t width, int words, uint64_t *masks)
{
    /* Only the masks that will be read are cleared. */
    for (int64_t x = 0; x < width; x++)
        memset(masks + across[x] * words, 0, (size_t)words * sizeof *masks);
    uint64_t plus[GD_TABLE_WORDS], minus[GD_TABLE_WORDS];
    for (int w = 0; w < words; w++) {
        uint64_t bit = 1;
        for (int y = 64 * w, end = (int)gd_min(height, y + 64); y < end; y++, bit += bit)
            masks[down[y] * words + w] |= bit;
        plus[w] = ~UINT64_C(0), minus[w] = 0;
    }
    for (int64_t x = 0; x < width; x++) {
        const uint64_t *column = masks + across[x] * words;
        uint64_t level_above = 0, fall_above = 0;
#pragma GCC unroll 6
        for (int w = 0; w < words; w++) {
            uint64_t equal = column[w] | fall_above, sum = (equal & plus[w]) + plus[w];
            uint64_t free_step = (sum ^ plus[w]) | (equal | minus[w]);
            uint64_t no_rise = (sum | (plus[w] | equal)) & ~minus[w], fall = plus[w] & free_step;
            uint64_t level = no_rise << 1 | level_above;
            plus[w] = (fall << 1 | fall_above) | (level & ~free_step);
            minus[w] = free_step & ~level;
            level_above = no_rise >> 63, fall_above = fall >> 63;
        }
    }
    int64_t distance = width;
    for (int w = 0; w < words; w++) {
        uint64_t held = w + 1 < words ? ~UINT64_C(0) : ~UINT64_C(0) >> (64 * words - height);
        distance += __builtin_popcountll(plus[w] & held) - __builtin_popcountll(minus[w] & held);
    }
    return distance;
}

static int64_t whole_table(gd_pair pair)
{
    _Static_assert(GD_TABLE_WORDS == 6, "one case for each count of words");
    _Alignas(32) uint64_t masks[256 * GD_TABLE_WORDS];
    switch ((pair.n + 63) / 64) {
    case 1:
        return table_in_words(pair.a, (int)pair.n, pair.b, pair.m, 1, masks);
    case 2:
        return table_in_words(pair.a, (int)pair.n, pair.b, pair.m, 2, masks);
    case 3:
        return table_in_words(pair.a, (int)pair.n, pair.b, pair.m, 3, masks);
    case 4:
        return table_in_words(pair.a, (int)pair.n, pair.b, pair.m, 4, masks);
    case 5:
        return table_in_words(pair.a, (int)pair.n, pair.b, pair.m, 5, masks);
    default:
        return table_in_words(pair.a, (int)pair.n, pair.b, pair.m, 6, masks);
    }
}
