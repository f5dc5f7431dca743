/* The algorithms of Ding, Dong, Gu, Liu and Sun, "Efficient Parallel Output-Sensitive Edit
 * Distance" (ESA 2023).
 *
 * Each takes a pair with neither side empty and |n - m| <= limit, and returns the distance, or
 * limit + 1 if it is greater. Each fails the run before it starts on work that would not fit the
 * memory limit. */
#ifndef GD_PAPER_H
#define GD_PAPER_H

#include "kernels/kernels.h"

/* A block size of 1 is BFS-Hash. */
int64_t gd_bfs_hash(gd_run *run, gd_pair pair, int64_t limit, int64_t block_size);
int64_t gd_bfs_sa(gd_run *run, gd_pair pair, int64_t limit);
int64_t gd_dac_sd(gd_run *run, gd_pair pair, int64_t limit);

/* The search that the BFS algorithms share. It compares eight bytes directly, and then asks `lcp`,
 * which finds `index` in its wave. */
int64_t gd_bfs(gd_run *run, gd_pair pair, int64_t limit,
               int64_t (*lcp)(gd_wave *wave, int64_t i, int64_t j, int64_t room),
               const void *index);

#endif
