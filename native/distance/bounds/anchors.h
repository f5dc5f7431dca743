/* A few points that a good alignment probably passes through. Nothing rests on their being right.
 */
#ifndef GD_ANCHORS_H
#define GD_ANCHORS_H

#include "runtime/run.h"

#define GD_MOST_ANCHORS 64

typedef struct {
    int64_t i, j;
} gd_point;

typedef struct {
    gd_point points[GD_MOST_ANCHORS]; /* rising in both i and j, and short of the last cell */
    int count;
    int64_t work;
} gd_chain;

/* Looks for matches of `gram` bytes, 16 or 32, at up to `probes` evenly spaced places. It reads
 * about sqrt(probes * length) places, however unlike the sides are. */
void gd_find_chain(gd_run *run, gd_pair pair, int probes, int gram, gd_chain *chain);

#endif
