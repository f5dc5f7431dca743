/* What the checks of the distance library share: recipes, the textbook table and a driver. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "distance.h"

#define LONGEST 6000

#define REQUIRE(condition)                                                            \
    do {                                                                              \
        if (!(condition)) {                                                           \
            fprintf(stderr, "line %d: %s\n%s\n", __LINE__, #condition, current_case); \
            abort();                                                                  \
        }                                                                             \
    } while (0)

static char current_case[200];
static uint64_t case_number;

typedef struct {
    const uint8_t *bytes;
    size_t left;
    uint64_t state;
} recipe;

static int64_t choose(recipe *r, int64_t count)
{
    int64_t value = 0;
    for (int64_t span = 1; span < count && r->left; span *= 256, r->left--)
        value = value * 256 + *r->bytes++;
    return value % count;
}

static uint64_t noise(uint64_t *state)
{
    uint64_t x = *state += UINT64_C(0x9E3779B97F4A7C15);
    x = (x ^ x >> 31) * UINT64_C(0xD6E8FEB86659FD93);
    return x ^ x >> 32;
}

static int64_t least(int64_t x, int64_t y) { return x < y ? x : y; }

static inline int64_t naive(gd_pair pair)
{
    static int32_t row[2 * LONGEST + 1];
    for (int j = 0; j <= pair.m; j++) row[j] = j;
    for (int i = 1; i <= pair.n; i++) {
        int32_t diagonal = row[0]++;
        for (int j = 1; j <= pair.m; j++) {
            int64_t best =
                least(diagonal + (pair.a[i - 1] != pair.b[j - 1]), least(row[j], row[j - 1]) + 1);
            diagonal = row[j];
            row[j] = (int32_t)best;
        }
    }
    return row[pair.m];
}

/* Frees the script. */
static void check_edits(gd_pair pair, gd_script script, int64_t distance)
{
    int64_t i = 0, j = 0, total = 0;
    for (int64_t k = 0; k <= script.count; k++) {
        gd_edit edit =
            k < script.count ? script.edits[k] : (gd_edit){pair.n, pair.m, 0, GD_REPLACE};
        REQUIRE(edit.i >= i && edit.i - i == edit.j - j && edit.i <= pair.n && edit.j <= pair.m);
        REQUIRE(!memcmp(pair.a + i, pair.b + j, (size_t)(edit.i - i)));
        i = edit.i + (edit.kind == GD_INSERT ? 0 : edit.length);
        j = edit.j + (edit.kind == GD_DELETE ? 0 : edit.length);
        total += edit.length;
    }
    REQUIRE(total == distance);
    free(script.edits);
}

/* In a block of exactly its size, so that a sanitizer sees any read past either end. */
static uint8_t *copy_of(const uint8_t *text, int64_t length)
{
    return memcpy(malloc(length ? (size_t)length : 1), text, (size_t)length);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

/* Runs the generated cases that the arguments name, and returns their number. */
static inline uint64_t run_cases(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: fuzz FIRST COUNT\n", stderr);
        exit(2);
    }
    uint64_t first = strtoull(argv[1], NULL, 10), count = strtoull(argv[2], NULL, 10);
    for (case_number = first; case_number < first + count; case_number++) {
        uint64_t state = case_number << 20, words[8];
        for (int k = 0; k < 8; k++) words[k] = noise(&state);
        LLVMFuzzerTestOneInput((const uint8_t *)words, sizeof words);
    }
    return count;
}
