#include "matches/match.h"
#include "paper.h"
#include "search/search.h"

int64_t gd_bfs(gd_run *run, gd_pair pair, int64_t limit,
               int64_t (*lcp)(gd_wave *wave, int64_t i, int64_t j, int64_t room), const void *index)
{
    if (gd_failed(run)) return 0;
    gd_wave wave = gd_direct_wave(run, pair, false);
    wave.direct = 8;
    wave.far = lcp;
    wave.index = index;
    gd_search search = {
        .pair = pair, .lower = gd_abs(pair.n - pair.m), .limit = limit, .budget = GD_UNLIMITED};
    return gd_wavefront_forward(run, &search, wave).edits;
}
