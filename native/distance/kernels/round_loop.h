/* Defines round_any.
 *
 * Neighbouring diagonals are usually at unrelated places, so each needs loads of its own. Scalar
 * code does those, faster than a gather instruction, and vector code does everything else. The
 * including file gives, after match_loop.h:
 *
 *   ROWS, rows        4, 8 or 16, and a vector of as many int32_t
 *   row_max, row_min  of two such vectors
 *   zero_lanes(v)     a bit for each lane that is zero, the first lowest */

#define BATCH 256

/* The row at which the match from row i of this diagonal ends. */
GD_INLINE int32_t slide(gd_wave *wave, int64_t i, int64_t diagonal, bool backward)
{
    int64_t j = i + diagonal, room = gd_min(wave->n - i, wave->m - j);
    int64_t length = match(at(wave->a, i, 0, backward), at(wave->b, j, 0, backward),
                           gd_min(room, wave->direct), backward);
    wave->work += GD_SLIDE_WORK + length / GD_SLID_BYTES_PER_WORK;
    if (length == wave->direct && length < room)
        length += wave->far(wave, i + length, j + length, room - length);
    return (int32_t)(i + length);
}

GD_INLINE rows load_rows(const int32_t *memory)
{
    rows loaded;
    memcpy(&loaded, memory, sizeof loaded);
    return loaded;
}

GD_INLINE void store_rows(int32_t *memory, rows value) { memcpy(memory, &value, sizeof value); }

/* Spends one edit, and notes where in a each diagonal's next four bytes lie. Returns whether any
 * diagonal is left with under four bytes to compare. */
GD_INLINE bool edit(const gd_wave *wave, const int32_t *previous, int32_t *next, int32_t first,
                    int count, int32_t *offsets, bool backward)
{
    static const int32_t ramp[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const rows zero = {0}, target = zero + (int32_t)(wave->m - wave->n),
               m = zero + (int32_t)wave->m;
    rows lanes_at = load_rows(ramp), cramped = zero;
    for (int x = 0; x < count; x += ROWS, lanes_at += ROWS) {
        rows live = lanes_at < count, last = m - row_max(lanes_at + first, target);
        rows row = (row_max(load_rows(previous + x), load_rows(previous + x + 1)) & live) + 1;
        row = row_min(row_max(row, load_rows(previous + x - 1)), last);
        cramped |= (last - row - 4) & live;
        store_rows(next + x, row);
        store_rows(offsets + x, backward ? -4 - row : row);
    }
    return zero_lanes(cramped >> 31) != (UINT64_C(1) << ROWS) - 1;
}

GD_INLINE int32_t differing_four(const uint8_t *a, const uint8_t *b)
{
    int32_t x, y;
    memcpy(&x, a, sizeof x);
    memcpy(&y, b, sizeof y);
    return x ^ y;
}

/* Turns each offset into the difference of four bytes there. A diagonal that lacks them counts as
 * equal, and so slides. */
GD_INLINE void compare(const gd_wave *wave, int32_t *words, int64_t first, int count, bool cramped,
                       bool backward)
{
    const uint8_t *a = wave->a, *b = wave->b;
    int64_t x = 0, step = backward ? -1 : 1;
    /* Or the compiler packs the results with shuffles, which are slower than the stores. */
    volatile int32_t *word = words;
    /* An integer, since b moved by a diagonal need not point into b. */
    uintptr_t moved_b = (uintptr_t)b + (uintptr_t)(step * first);
    for (; x + 8 <= count && !cramped; x += 8, word += 8, moved_b += (uintptr_t)(8 * step)) {
#pragma GCC unroll 8
        for (int k = 0; k < 8; k++) {
            int64_t offset = word[k];
            word[k] = differing_four(a + offset,
                                     (const uint8_t *)(moved_b + (uintptr_t)offset) + step * k);
        }
    }
    for (; x < count; x++) {
        int64_t offset = words[x], i = backward ? -4 - offset : offset;
        bool whole = !cramped || (wave->n - i >= 4 && wave->m - (i + first + x) >= 4);
        words[x] = whole ? differing_four(a + offset, b + (offset + step * (first + x))) : 0;
    }
    store_rows(words + count, (rows){0} - 1);
}

GD_INLINE void extend(gd_wave *wave, int32_t *next, int32_t first, int count,
                      const int32_t *unequal, bool backward)
{
    bool nearest_is_low = backward == (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
    uint64_t sliding[BATCH / 64] = {0};
    for (int x = 0; x < count; x += ROWS) {
        rows word = load_rows(unequal + x);
        rows equal = ((word & (nearest_is_low ? 0xFF : ~0xFFFFFF)) == 0) +
                     ((word & (nearest_is_low ? 0xFFFF : ~0xFFFF)) == 0) +
                     ((word & (nearest_is_low ? 0xFFFFFF : ~0xFF)) == 0);
        store_rows(next + x, load_rows(next + x) - (equal & (word != 0)));
        sliding[x / 64] |= zero_lanes(word) << x % 64;
    }
    for (int start = 0; start < count; start += 64) {
        for (uint64_t left = sliding[start / 64]; left; left &= left - 1) {
            int x = start + __builtin_ctzll(left);
            next[x] = slide(wave, next[x], first + x, backward);
        }
    }
}

GD_INLINE void round_toward(gd_wave *wave, const int32_t *previous, int32_t *next, int32_t first,
                            int count, bool backward)
{
    _Alignas(rows) int32_t words[BATCH + ROWS];
    for (int x = 0; x < count; x += BATCH) {
        int size = (int)gd_min(BATCH, count - x);
        bool cramped = edit(wave, previous + x, next + x, first + x, size, words, backward);
        compare(wave, words, first + x, size, cramped, backward);
        extend(wave, next + x, first + x, size, words, backward);
    }
}

static void round_any(gd_wave *wave, const int32_t *previous, int32_t *next, int32_t first,
                      int count)
{
    if (wave->backward)
        round_toward(wave, previous, next, first, count, true);
    else
        round_toward(wave, previous, next, first, count, false);
}
