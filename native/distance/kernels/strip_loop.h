/* Defines strip_any: Myers' bit-parallel recurrence, 64 rows to a lane.
 *
 * Each lane runs SKEW columns behind the lane above it, so that no carry crosses lanes within a
 * step. The including file gives, after match_loop.h:
 *
 *   LANES, lanes           2, 4 or 8, and a vector of as many uint64_t
 *   pass_down(v, top)      v moved one lane on, with a lane of `top` (all equal) entering first
 *   shift_in(v, from)      each lane of v shifted left, taking the highest bit of `from`
 *   blend_odd(x, y, bit)   x, but y in the lanes whose index has `bit` set
 *   or_nor(x, y, z)        x | ~(y | z)
 *   xor_or(x, y, z)        (x ^ y) | z */

#define SKEW 2 /* not 1, which would leave each step waiting for pass_down */
#define LAG (SKEW * (LANES - 1))
#define PASS_ROWS (64 * LANES)
#define WORDS_BETWEEN_CHECKS 4096

typedef struct {
    lanes v_plus, v_minus, h_plus[SKEW], h_minus[SKEW];
    lanes in_plus, in_minus, out_plus, out_minus;
    /* Delay lines that hand each lane the match mask of its own column. */
    lanes late1[SKEW], late2[2 * SKEW], late4[4 * SKEW];
} sweep;

GD_INLINE lanes exchange(lanes *slot, lanes value)
{
    lanes old = *slot;
    *slot = value;
    return old;
}

GD_INLINE void advance(sweep *s, lanes equal, int step)
{
    equal = blend_odd(equal, exchange(&s->late1[step % SKEW], equal), 1);
#if LANES > 2
    equal = blend_odd(equal, exchange(&s->late2[step % (2 * SKEW)], equal), 2);
#endif
#if LANES > 4
    equal = blend_odd(equal, exchange(&s->late4[step % (4 * SKEW)], equal), 4);
#endif
    lanes above_plus = pass_down(s->h_plus[step % SKEW], s->in_plus);
    lanes above_minus = pass_down(s->h_minus[step % SKEW], s->in_minus);
    s->in_plus += s->in_plus;
    s->in_minus += s->in_minus;

    lanes vertical = equal | s->v_minus;
    equal |= above_minus >> 63;
    lanes horizontal = xor_or((equal & s->v_plus) + s->v_plus, s->v_plus, equal);
    lanes h_plus = s->h_plus[step % SKEW] = or_nor(s->v_minus, horizontal, s->v_plus);
    lanes h_minus = s->h_minus[step % SKEW] = s->v_plus & horizontal;
    s->out_plus = shift_in(s->out_plus, h_plus);
    s->out_minus = shift_in(s->out_minus, h_minus);

    lanes plus = shift_in(h_plus, above_plus);
    s->v_plus = or_nor(shift_in(h_minus, above_minus), vertical, plus);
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
    const uint8_t *text = columns_from(strip, 0, 16, spare);
    lanes started = zero;
#pragma GCC unroll 16
    for (int step = 0; step < LAG; step++) {
        advance(&s, masks[text[step]], step + 16 - LAG);
        if (step % SKEW == 0) started = pass_down(started, ~zero);
        s.v_plus = (s.v_plus & started) | (edge & ~started);
        s.v_minus &= started;
    }
    for (int64_t word = 0; word < strip->words; word++) {
        if (word % WORDS_BETWEEN_CHECKS == WORDS_BETWEEN_CHECKS - 1 && gd_should_stop(strip->run))
            return;
        s.in_plus = zero + (plus[word] << LAG | plus[word + 1] >> (64 - LAG));
        s.in_minus = zero + (minus[word] << LAG | minus[word + 1] >> (64 - LAG));
        text = columns_from(strip, 64 * word + LAG, 64, spare);
        for (int x = 0; x < 64; x += 4 * SKEW) {
#pragma GCC unroll 8
            for (int step = 0; step < 4 * SKEW; step++) advance(&s, masks[text[x + step]], step);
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
