#include "tile.h"

#define CAPACITY (GD_TILE_DIAGONALS + 2 * GD_TILE_ROUNDS + 4 + GD_ROUND_PADDING)
#define ROUND_WORK 40
#define WORK_BETWEEN_CHECKS (500 * GD_MICROSECOND)

static void round_64(gd_wave *wave, const int64_t *previous, int64_t *next, int64_t first,
                     int count)
{
    const gd_kernels *kernels = wave->run->kernels;
    for (int x = 0; x < count; x++) {
        int64_t diagonal = first + x, last = gd_min(wave->n, wave->m - diagonal);
        int64_t i = gd_min(gd_max(gd_max(previous[x], previous[x + 1]) + 1, previous[x - 1]), last);
        int64_t j = i + diagonal, direct = gd_min(last - i, wave->direct), length = 0;
        if (direct && wave->backward && wave->a[-1 - i] == wave->b[-1 - j])
            length = kernels->match_backward(wave->a - i, wave->b - j, direct);
        if (direct && !wave->backward && wave->a[i] == wave->b[j])
            length = kernels->match_forward(wave->a + i, wave->b + j, direct);
        if (length == direct && i + length < last)
            length += wave->far(wave, i + length, j + length, last - i - length);
        next[x] = i + length;
    }
}

/* Two generations of rows, in either width. */
typedef union {
    int32_t narrow[2][CAPACITY];
    int64_t wide[2][CAPACITY];
} generations;

GD_INLINE int64_t get(const generations *rows, bool wide, int64_t round, int64_t x)
{
    return wide ? rows->wide[round & 1][x] : rows->narrow[round & 1][x];
}

GD_INLINE void put(generations *rows, bool wide, int64_t round, int64_t x, int64_t row)
{
    if (wide)
        rows->wide[round & 1][x] = row;
    else
        rows->narrow[round & 1][x] = (int32_t)row;
}

GD_INLINE int64_t advance(gd_tile *tile, bool wide)
{
    gd_wave *wave = &tile->wave;
    const gd_frontier *from = tile->from;
    const int64_t rounds = tile->to->edits - from->edits, target = wave->m - wave->n;
    const int64_t origin = tile->span.low - rounds - 2;
    int64_t next_check = WORK_BETWEEN_CHECKS;
    generations rows;

    for (int64_t round = 0; round <= rounds; round++) {
        gd_diagonals span = gd_diagonals_after(wave, from, round, tile->limit);
        int64_t low = gd_max(span.low, tile->span.low - (rounds - round));
        int64_t high = gd_min(span.high, tile->span.high + (rounds - round));
        int64_t x = low - origin, now = round & 1;
        int count = (int)(high - low + 1);
        if (round == 0) {
            const int64_t *source = from->rows + (low - from->span.low);
            for (int k = 0; k < count; k++) put(&rows, wide, 0, x + k, source[k]);
        } else if (wide) {
            round_64(wave, rows.wide[!now] + x, rows.wide[now] + x, low, count);
        } else {
            wave->run->kernels->round(wave, rows.narrow[!now] + x, rows.narrow[now] + x,
                                      (int32_t)low, count);
        }
        for (int k = 1; k <= 2; k++) {
            put(&rows, wide, round, x - k, GD_UNREACHED);
            put(&rows, wide, round, x + count - 1 + k, GD_UNREACHED);
        }
        wave->work += count + ROUND_WORK;
        if (wave->far_work > wave->far_allowance) return 0;
        if (low <= target && target <= high && get(&rows, wide, round, target - origin) == wave->n)
            return round;
        if (wave->work + wave->far_work > next_check) {
            if (gd_should_stop(wave->run)) return 0;
            next_check = wave->work + wave->far_work + WORK_BETWEEN_CHECKS;
        }
    }
    int64_t *result = tile->to->rows + (tile->span.low - tile->to->span.low);
    for (int64_t k = 0; k <= tile->span.high - tile->span.low; k++)
        result[k] = get(&rows, wide, rounds, tile->span.low - origin + k);
    return 0;
}

int64_t gd_advance_tile(gd_tile *tile)
{
    return tile->wide ? advance(tile, true) : advance(tile, false);
}
