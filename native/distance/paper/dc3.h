/* Suffix sorting by the difference cover algorithm of Karkkainen and Sanders, every step parallel.
 */
#ifndef GD_DC3_H
#define GD_DC3_H

#include "runtime/run.h"

/* What gd_sort_suffixes allocates at most, for each symbol, besides a few kilobytes. */
#define GD_DC3_BYTES_PER_SYMBOL 18

/* `text` has `length` >= 2 symbols from 1 to `largest`, and then three zeros. */
void gd_sort_suffixes(gd_run *run, const int32_t *text, int64_t length, int64_t largest,
                      int32_t *suffixes);

#endif
