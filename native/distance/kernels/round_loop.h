/* Defines `slide`, and `round_any` unless the including file has its own (OWN_ROUND).
 * Follows match_loop.h. */

/* The row at which the match from row i of this diagonal ends. Only matches of 8 bytes or more
 * count as work, since every instruction set brings all of those here. */
GD_INLINE int32_t slide(gd_wave *wave, int64_t i, int64_t diagonal, bool backward)
{
    int64_t j = i + diagonal, room = gd_min(wave->n - i, wave->m - j);
    int64_t length = match(at(wave->a, i, 0, backward), at(wave->b, j, 0, backward),
                           gd_min(room, wave->direct), backward);
    if (length >= 8) wave->work += 10 + length / GD_BYTES_PER_WORK;
    if (length == wave->direct && length < room)
        length += wave->far(wave, i + length, j + length, room - length);
    return (int32_t)(i + length);
}

#ifndef OWN_ROUND
GD_INLINE void round_toward(gd_wave *wave, const int32_t *restrict previous, int32_t *restrict next,
                            int32_t first, int count, bool backward)
{
    const uint8_t *a = wave->a, *b = wave->b;
    int32_t n = (int32_t)wave->n, m = (int32_t)wave->m, near_end = 0;
    /* Written for the compiler to vectorise. */
    for (int x = 0; x < count; x++) {
        int32_t row = (previous[x] > previous[x + 1] ? previous[x] : previous[x + 1]) + 1;
        row = row > previous[x - 1] ? row : previous[x - 1];
        int32_t diagonal = first + x;
        int32_t last = m - (diagonal > m - n ? diagonal : m - n);
        near_end |= last - row - 8;
        next[x] = row < last ? row : last;
    }
    for (int64_t x = 0; x < count; x++) {
        int64_t i = next[x], j = i + first + x;
        bool whole_word = near_end >= 0 || (n - i >= 8 && m - j >= 8);
        uint64_t mask = whole_word ? differing_word(a, b, i, j, backward) : 0;
        if (__builtin_expect(mask != 0, 1))
            next[x] = (int32_t)i + equal_bytes(mask, 8, 8, backward);
        else
            next[x] = slide(wave, i, first + x, backward);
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
#endif
