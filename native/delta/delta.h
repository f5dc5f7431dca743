/* Git's delta format (see gitformat-pack): writing, applying and composing deltas.
 *
 * Every function is thread-safe, reads only the bytes it is given, and accepts any bytes as a
 * delta. Equal input gives equal output on every machine. */
#ifndef GD_DELTA_H
#define GD_DELTA_H

#include <stddef.h>
#include <stdint.h>

typedef enum {
    GD_DELTA_OK,
    GD_DELTA_NO_MEMORY,
    GD_DELTA_STOPPED,
    GD_DELTA_OVER_LIMIT,
    GD_DELTA_TRUNCATED,
    GD_DELTA_BAD_OPCODE,
    GD_DELTA_BAD_COPY,
    GD_DELTA_BAD_SIZE,
    GD_DELTA_WRONG_BASE,
} gd_delta_status;

/* A copy's offset has 32 bits. */
#define GD_DELTA_MAX_BASE UINT32_MAX
/* Git refuses a shorter delta. None is written here, but packs hold some, so they are read. */
#define GD_DELTA_SHORTEST 4

typedef struct {
    const uint8_t *data;
    size_t size;
} gd_span;

/* Starts zeroed. The caller frees `data` whatever the status. */
typedef struct {
    uint8_t *data;
    size_t size, capacity;
} gd_output;

typedef struct {
    size_t limit;        /* give up with GD_DELTA_OVER_LIMIT on a longer delta */
    int (*poll)(void *); /* optional; called every few milliseconds, nonzero stops the work */
    void *poll_argument;
} gd_encode_options;

/* Requires base.size <= GD_DELTA_MAX_BASE. */
gd_delta_status gd_delta_encode(gd_span base, gd_span target, const gd_encode_options *options,
                                gd_output *delta);

/* Checks every instruction against the sizes that the header claims, so that the caller can trust
 * *target_size before allocating it. */
gd_delta_status gd_delta_check(gd_span delta, uint64_t *base_size, uint64_t *target_size);

/* Requires a delta that passed gd_delta_check, and buffers of the sizes it gave. */
gd_delta_status gd_delta_apply(gd_span base, gd_span delta, uint8_t *target, size_t target_size);

/* The one delta that does what `first` and then `second` do. */
gd_delta_status gd_delta_compose(gd_span first, gd_span second, size_t limit, gd_output *delta);

/* MinHash of the 12-byte substrings. Among the slots that either of two sketches fills, the share
 * that are equal estimates the share of substrings that the two inputs have in common. */
#define GD_SKETCH_SLOTS 64
#define GD_SKETCH_EMPTY UINT32_MAX
void gd_sketch(gd_span data, uint32_t sketch[GD_SKETCH_SLOTS]);
double gd_resemblance(const uint32_t first[GD_SKETCH_SLOTS],
                      const uint32_t second[GD_SKETCH_SLOTS]);

/* Writes the places of the `count` among `total` sketches that resemble `sketch` most, the best
 * first and of equals the earlier, and returns how many: one with nothing in common is left out.
 * Requires count <= GD_MOST_RESEMBLING. */
#define GD_MOST_RESEMBLING 16
size_t gd_most_resembling(const uint32_t sketch[GD_SKETCH_SLOTS], const uint32_t *sketches,
                          size_t total, size_t *best, size_t count);

#endif
