/* An index of periodic stretches, which lets a wave cross them without reading them.
 *
 * Direct comparison is slow only when many diagonals match at length over the same bytes, and
 * two diagonals can do so only where the text is periodic. If both sides repeat with the same
 * period and agree on one period, they agree until either stretch ends. No hashing is involved. */
#ifndef GD_REPEATS_H
#define GD_REPEATS_H

#include "kernels/kernels.h"

/* text[x] == text[x + period] for start <= x < end - period. */
typedef struct {
    int64_t start, end, period;
} gd_stretch;

typedef struct {
    const uint8_t *text;
    int64_t length;
    gd_stretch *stretches; /* in order, disjoint */
    int64_t count;
} gd_stretches;

/* Serves any slice of the pair it was made for. Each function accepts NULL as "never index". */
typedef struct {
    gd_stretches sides[2];
    int64_t patience;
    bool built;
} gd_repeats;

/* Whether most short strings of the text, by a sample, occur again within `reach` bytes. */
bool gd_looks_repetitive(const uint8_t *text, int64_t length, int64_t reach);

/* Not yet built: it costs nothing until direct comparison has cost more than it would. */
gd_repeats gd_lazy_repeats(gd_pair pair);
void gd_free_repeats(gd_run *run, gd_repeats *repeats);

/* How much more work direct comparison may take before the index is built. */
int64_t gd_repeats_patience(const gd_repeats *repeats);
/* Records such work, builds the index if it is due, and returns the work of that. */
int64_t gd_charge_repeats(gd_run *run, gd_repeats *repeats, int64_t far_work);
/* Makes a direct wave use the index, if it is built. */
void gd_use_repeats(const gd_repeats *repeats, gd_wave *wave);

#endif
