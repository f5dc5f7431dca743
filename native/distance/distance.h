/* Levenshtein distance over bytes: the library's whole interface.
 *
 * Calls share no mutable state, read no byte outside their inputs, and never exit or print. The
 * inputs must not change during a call. The other headers of this folder are private. */
#ifndef GD_DISTANCE_H
#define GD_DISTANCE_H

#include <stdbool.h>
#include <stdint.h>

typedef enum { GD_OK, GD_CANCELLED, GD_OVER_LIMIT, GD_NO_MEMORY, GD_TOO_LONG } gd_status;

typedef enum {
    GD_AUTO,
    GD_BFS_HASH,
    GD_BFS_BLOCK_HASH,
    GD_BFS_SA,
    GD_DAC_SD,
    /* Parts of GD_AUTO on their own, so that tests reach them with small inputs. */
    GD_ONLY_LONG, /* all but the paths for short pairs */
    GD_ONLY_WAVEFRONT,
    GD_ONLY_WAVEFRONT_64,
    GD_ONLY_WAVEFRONT_REPEATS,
    GD_ONLY_WAVEFRONT_SEEDS,
    GD_ONLY_BAND,
    GD_ONLY_BAND_SEEDS,
    GD_ONLY_BOUNDS,
} gd_algorithm;

typedef enum {
    /* Ends with lower == upper, or with lower > max_edits. */
    GD_FIND_DISTANCE,
    /* Ends once the bounds are on one side of max_edits, or the work budget is spent. They
     * depend on the inputs and max_edits alone. GD_AUTO only. */
    GD_FIND_VERDICT,
} gd_goal;

/* Turns a[0, n) into b[0, m). Cell (i, j) lies on diagonal j - i. */
typedef struct {
    const uint8_t *a, *b;
    int64_t n, m;
} gd_pair;

/* All zero is valid, and gives the defaults. */
typedef struct {
    gd_algorithm algorithm;
    int isa;              /* an index for gd_isa_name */
    int threads;          /* 0: gd_default_threads() */
    int64_t block_size;   /* of GD_BFS_BLOCK_HASH; 0: 32 */
    int64_t memory_limit; /* bytes beyond the inputs; 0: none */
    uint64_t hash_seed;   /* picks the base of the hash algorithms; should be random */
    /* Any thread may set this byte to cancel the call. */
    const volatile uint8_t *cancel;
    /* If set, called on the calling thread about every 25 ms. Returns nonzero to cancel. */
    int (*interrupted)(void *context);
    void *context;
} gd_options;

typedef struct {
    int64_t lower, upper;
    int64_t memory_needed; /* with GD_OVER_LIMIT */
} gd_result;

typedef enum { GD_REPLACE, GD_DELETE, GD_INSERT } gd_edit_kind;

/* `length` edits of one kind, starting at a[i] and b[j]. */
typedef struct {
    int64_t i, j, length;
    gd_edit_kind kind;
} gd_edit;

typedef struct {
    gd_edit *edits; /* the caller passes it to free() */
    int64_t count;
} gd_script;

gd_status gd_distance(gd_pair pair, int64_t max_edits, gd_goal goal, const gd_options *options,
                      gd_result *result);

/* A shortest script, in order, in memory proportional to the distance. */
gd_status gd_edit_script(gd_pair pair, const gd_options *options, gd_script *script);

/* The instruction sets that this processor runs, fastest first; NULL past the last. */
const char *gd_isa_name(int index);
bool gd_has_openmp(void);
int gd_default_threads(void);

#endif
