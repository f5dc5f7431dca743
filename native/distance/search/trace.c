#include "trace.h"

#include "matches/match.h"

#define ROUND_WORK 40
/* Round e holds diagonals -e - 2 to e + 2; this is where its diagonal 0 lies. */
#define CENTRE(e) ((e) * (e) + 5 * (e) + 2)

static void follow_back(const int32_t *rounds, int64_t n, int64_t m, int edits, int64_t diagonal,
                        gd_path *path)
{
    path->i = rounds[CENTRE(edits) + diagonal];
    path->j = path->i + diagonal;
    path->count = 0;
    gd_edit *next = path->edits + edits;
    for (int round = edits - 1; round >= 0; round--) {
        const int32_t *row = rounds + CENTRE(round) + diagonal;
        int64_t last = gd_min(n, m - diagonal);
        /* A row cut off at the table's edge has a neighbour that needs no cutting, unless the
         * diagonal had already ended. */
        int64_t replaced = row[0] < last ? row[0] + 1 : GD_UNREACHED;
        int64_t deleted = row[1] < last ? row[1] + 1 : GD_UNREACHED;
        int64_t inserted = row[-1] <= last ? row[-1] : GD_UNREACHED;
        if (row[0] == last) continue;
        if (replaced >= deleted && replaced >= inserted) {
            *--next = (gd_edit){row[0], row[0] + diagonal, 1, GD_REPLACE};
        } else if (deleted >= inserted) {
            *--next = (gd_edit){row[1], row[1] + ++diagonal, 1, GD_DELETE};
        } else {
            *--next = (gd_edit){row[-1], row[-1] + --diagonal, 1, GD_INSERT};
        }
        path->count++;
    }
    memmove(path->edits, next, (size_t)path->count * sizeof *next);
}

void gd_trace(gd_run *run, gd_pair pair, int most_edits, const gd_repeats *repeats,
              int64_t far_allowance, gd_path *path)
{
    pair.n = gd_min(pair.n, GD_NARROW_LENGTH);
    pair.m = gd_min(pair.m, GD_NARROW_LENGTH);
    gd_wave wave = gd_direct_wave(run, pair, false);
    gd_use_repeats(repeats, &wave);
    wave.far_allowance = far_allowance;

    int32_t rounds[CENTRE(GD_TRACE_EDITS + 1) + GD_ROUND_PADDING];
    int64_t target = pair.m - pair.n, low = 0, high = 0;
    int edits = 0;
    int32_t *row = rounds + CENTRE(0);
    row[0] = (int32_t)gd_match(run, pair.a, pair.b, gd_min(pair.n, pair.m), false);
    bool arrived;
    while (!(arrived = gd_abs(target) <= edits && row[target] == pair.n) && edits < most_edits) {
        row[low - 2] = row[low - 1] = row[high + 1] = row[high + 2] = GD_UNREACHED;
        int64_t first = gd_max(low - 1, -pair.n), last = gd_min(high + 1, pair.m);
        int32_t *next = rounds + CENTRE(edits + 1);
        run->kernels->round(&wave, row + first, next + first, (int32_t)first,
                            (int)(last - first + 1));
        wave.work += last - first + 1 + ROUND_WORK;
        if (wave.far_work > far_allowance) break;
        row = next, low = first, high = last;
        edits++;
    }
    int64_t best = arrived ? target : 0;
    for (int64_t diagonal = low; diagonal <= high && !arrived; diagonal++)
        if (2 * (int64_t)row[diagonal] + diagonal > 2 * (int64_t)row[best] + best) best = diagonal;
    follow_back(rounds, pair.n, pair.m, edits, best, path);
    path->work = wave.work + wave.far_work;
}
