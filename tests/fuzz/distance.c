/* Checks the C library against a naive table, without Python, for sanitizers and other targets.
 *
 * With -DFUZZER it is a libFuzzer target. Otherwise `fuzz FIRST COUNT` runs that many generated
 * cases. Either way a case's bytes are a recipe: a text, then edits to make to it. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "distance.h"

#define LONGEST 6000
#define LONGEST_FOR_DAC 400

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

static int64_t naive(gd_pair pair)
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

static void check_script(gd_pair pair, const gd_options *options, int64_t distance)
{
    gd_script script;
    REQUIRE(gd_edit_script(pair, options, &script) == GD_OK);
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

static void check_pair(gd_pair pair, recipe *r)
{
    int64_t distance = naive(pair);
    int isas = 0;
    while (gd_isa_name(isas)) isas++;
    for (int algorithm = GD_AUTO; algorithm <= GD_ONLY_BOUNDS; algorithm++) {
        if (algorithm == GD_DAC_SD && pair.n + pair.m > LONGEST_FOR_DAC) continue;
        const int64_t limits[] = {distance - 1, distance, distance + 1, distance / 2, INT64_MAX};
        int64_t limit = limits[noise(&r->state) % 5];
        if (limit < 0) limit = 0;
        gd_options options = {
            .algorithm = (gd_algorithm)algorithm,
            .isa = (int)(noise(&r->state) % (unsigned)isas),
            .threads = 1 + (int)(noise(&r->state) % 3),
            .block_size = 1 + (int64_t)(noise(&r->state) % 70),
            .hash_seed = noise(&r->state),
        };
        snprintf(current_case, sizeof current_case,
                 "case %" PRIu64 ": n %" PRId64 ", m %" PRId64 ", distance %" PRId64
                 ", limit %" PRId64 ", algorithm %d, %s",
                 case_number, pair.n, pair.m, distance, limit, algorithm, gd_isa_name(options.isa));
        gd_result result, again;
        REQUIRE(gd_distance(pair, limit, GD_FIND_DISTANCE, &options, &result) == GD_OK);
        REQUIRE(result.lower <= distance && distance <= result.upper);
        REQUIRE(algorithm == GD_ONLY_BOUNDS || result.lower == result.upper ||
                result.lower > limit);

        gd_options starved = options;
        starved.memory_limit = 1 + (int64_t)(noise(&r->state) % 20000);
        gd_status status = gd_distance(pair, limit, GD_FIND_DISTANCE, &starved, &again);
        REQUIRE(status == GD_OK ? again.lower == result.lower
                                : again.memory_needed > starved.memory_limit);
        if (algorithm != GD_AUTO) continue;

        check_script(pair, &options, distance);
        REQUIRE(gd_distance(pair, limit, GD_FIND_VERDICT, &options, &result) == GD_OK);
        REQUIRE(result.lower <= distance && distance <= result.upper);
        REQUIRE(gd_distance(pair, limit, GD_FIND_VERDICT,
                            &(gd_options){.isa = isas - 1, .threads = 1}, &again) == GD_OK);
        REQUIRE(again.lower == result.lower && again.upper == result.upper);
    }
}

static int64_t edit_text(uint8_t *text, int64_t length, int alphabet, recipe *r)
{
    int64_t count = choose(r, 1 << choose(r, 10)) + 1, longest = 1 << choose(r, 4) * choose(r, 4);
    int kinds = (int)choose(r, 16);
    for (count = count / longest + 1; count--;) {
        int64_t at = (int64_t)(noise(&r->state) % (uint64_t)(length + 1));
        int64_t size = 1 + (int64_t)(noise(&r->state) % (uint64_t)longest);
        int kind = (int)(noise(&r->state) % 4);
        if (kinds >> kind & 1) continue;
        if (kind >= 2 && length + size <= 2 * LONGEST) {
            memmove(text + at + size, text + at, (size_t)(length - at));
            length += size;
        }
        size = least(size, length - at);
        if (kind == 0) {
            memmove(text + at, text + at + size, (size_t)(length - at - size));
            length -= size;
        } else if (kind == 3) {
            memmove(text + at, text + noise(&r->state) % (uint64_t)(length - size + 1),
                    (size_t)size);
        } else {
            while (size--) text[at++] = (uint8_t)(noise(&r->state) % (unsigned)alphabet);
        }
    }
    return length;
}

/* In a block of exactly its size, so that a sanitizer sees any read past either end. */
static uint8_t *copy_of(const uint8_t *text, int64_t length)
{
    return memcpy(malloc(length ? (size_t)length : 1), text, (size_t)length);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static uint8_t text[2 * LONGEST];
    static const int alphabets[] = {2, 4, 26, 256};
    recipe r = {bytes, size, 0};
    r.state = (uint64_t)choose(&r, 1 << 24);
    int alphabet = alphabets[choose(&r, 4)];
    int64_t n = choose(&r, LONGEST >> choose(&r, 4) * choose(&r, 3));
    int64_t period = choose(&r, 2) ? LONGEST : 1 + choose(&r, 1 << choose(&r, 9));
    for (int64_t x = 0; x < n; x++)
        text[x] = x < period ? (uint8_t)(noise(&r.state) % (unsigned)alphabet) : text[x - period];
    if (choose(&r, 3) == 0) n = edit_text(text, n, alphabet, &r);
    uint8_t *a = copy_of(text, n);
    int64_t m = n;
    for (int64_t passes = 1 + choose(&r, 3); passes--;) m = edit_text(text, m, alphabet, &r);
    uint8_t *b = copy_of(text, m);
    check_pair((gd_pair){a, b, n, m}, &r);
    free(a);
    free(b);
    return 0;
}

#ifndef FUZZER
int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: fuzz FIRST COUNT\n", stderr);
        return 2;
    }
    uint64_t first = strtoull(argv[1], NULL, 10), count = strtoull(argv[2], NULL, 10);
    for (case_number = first; case_number < first + count; case_number++) {
        uint64_t state = case_number << 20, words[8];
        for (int k = 0; k < 8; k++) words[k] = noise(&state);
        LLVMFuzzerTestOneInput((const uint8_t *)words, sizeof words);
    }
    printf("%" PRIu64 " cases agree\n", count);
    return 0;
}
#endif
