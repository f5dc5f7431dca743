/* Defines strip_any: Myers' bit-parallel recurrence, 64 rows to a lane.
 *
 * Each lane runs one column behind the lane above it, so that no carry crosses lanes within a
 * step. The including file gives, after match_loop.h:
 *
 *   LANES, lanes           2, 4 or 8, and a vector of as many uint64_t
 *   pass_down(v, top)      v moved one lane on, with a lane of `top` (all equal) entering first
 *   shift_in(v, from)      each lane of v shifted left, taking the highest bit of `from`
 *   blend_odd(x, y, bit)   x, but y in the lanes whose index has `bit` set
 *   or_nor(x, y, z)        x | ~(y | z)
 *   xor_or(x, y, z)        (x ^ y) | z */

#define PASS_ROWS (64 * LANES)
#define WORDS_BETWEEN_CHECKS 4096

typedef struct {
    lanes v_plus, v_minus, h_plus, h_minus;
    lanes in_plus, in_minus, out_plus, out_minus;
    /* Delay lines that hand each lane the match mask of its own column. */
    lanes late1, late2[2], late4[4];
} sweep;

GD_INLINE lanes skewed(sweep *s, lanes equal, int step)
{
    lanes late = s->late1;
    s->late1 = equal;
    equal = blend_odd(equal, late, 1);
#if LANES > 2
    late = s->late2[step % 2];
    s->late2[step % 2] = equal;
    equal = blend_odd(equal, late, 2);
#endif
#if LANES > 4
    late = s->late4[step % 4];
    s->late4[step % 4] = equal;
    equal = blend_odd(equal, late, 4);
#endif
    (void)step;
    return equal;
}

GD_INLINE void advance(sweep *s, lanes equal, int step)
{
    equal = skewed(s, equal, step);
    lanes above_plus = pass_down(s->h_plus, s->in_plus);
    lanes above_minus = pass_down(s->h_minus, s->in_minus);
    s->in_plus += s->in_plus;
    s->in_minus += s->in_minus;

    lanes vertical = equal | s->v_minus;
    equal |= above_minus >> 63;
    lanes horizontal = xor_or((equal & s->v_plus) + s->v_plus, s->v_plus, equal);
    s->h_plus = or_nor(s->v_minus, horizontal, s->v_plus);
    s->h_minus = s->v_plus & horizontal;
    s->out_plus = shift_in(s->out_plus, s->h_plus);
    s->out_minus = shift_in(s->out_minus, s->h_minus);

    lanes plus = shift_in(s->h_plus, above_plus);
    s->v_plus = or_nor(shift_in(s->h_minus, above_minus), vertical, plus);
    s->v_minus = plus & vertical;
}

/* `count` columns in order of travel, from the input itself where it can serve. */
GD_INLINE const uint8_t *columns_from(const gd_strip *strip, int64_t first, int count,
                                      uint8_t *spare)
{
    if (strip->readable - first < count) {
        memset(spare, 0, (size_t)count);
        for (int64_t x = first; x < strip->readable; x++)
            spare[x - first] = *at(strip->columns, x, 1, strip->backward);
    } else if (strip->backward) {
        for (int x = 0; x < count; x += 8) {
            uint64_t word;
            memcpy(&word, at(strip->columns, first + x, 8, true), 8);
            word = __builtin_bswap64(word);
            memcpy(spare + x, &word, 8);
        }
    } else {
        return strip->columns + first;
    }
    return spare;
}

/* Sweeps the rows from `top`. Those before row 0 are padding: level, and matching nothing, they
 * hand on a rising row unchanged. */
static void sweep_rows(const gd_strip *strip, int top)
{
    lanes masks[256], edge = {0};
    memset(masks, 0, sizeof masks);
    for (int lane = 0; lane < LANES; lane++) {
        int row = top + 64 * lane;
        if (row <= -64) continue;
        int padding = row < 0 ? -row : 0;
        edge[lane] = ~UINT64_C(0) << padding;
        for (int bit = padding; bit < 64; bit++)
            masks[*at(strip->rows, row + bit, 1, strip->backward)][lane] |= UINT64_C(1) << bit;
    }

    uint64_t *plus = strip->plus, *minus = strip->minus;
    const lanes zero = {0};
    sweep s = {.v_plus = edge, .in_plus = zero + plus[0], .in_minus = zero + minus[0]};
    uint8_t spare[64];
    const uint8_t *text = columns_from(strip, 0, 8, spare);
    lanes started = zero;
#pragma GCC unroll 8
    for (int step = 1; step < LANES; step++) {
        advance(&s, masks[text[step - 1]], step + 4 - LANES % 4);
        started = pass_down(started, ~zero);
        s.v_plus = (s.v_plus & started) | (edge & ~started);
        s.v_minus &= started;
    }
    for (int64_t word = 0; word < strip->words; word++) {
        if (word % WORDS_BETWEEN_CHECKS == WORDS_BETWEEN_CHECKS - 1 && gd_should_stop(strip->run))
            return;
        s.in_plus = zero + (plus[word] << (LANES - 1) | plus[word + 1] >> (65 - LANES));
        s.in_minus = zero + (minus[word] << (LANES - 1) | minus[word + 1] >> (65 - LANES));
        text = columns_from(strip, 64 * word + LANES - 1, 64, spare);
        for (int x = 0; x < 64; x += 4) {
#pragma GCC unroll 4
            for (int step = 0; step < 4; step++) advance(&s, masks[text[x + step]], step);
        }
        plus[word] = s.out_plus[LANES - 1];
        minus[word] = s.out_minus[LANES - 1];
    }
}

static void strip_any(const gd_strip *strip)
{
    int padding = (GD_STRIP_ROWS - strip->height) % PASS_ROWS;
    for (int top = -padding; top < strip->height; top += PASS_ROWS) sweep_rows(strip, top);
}
