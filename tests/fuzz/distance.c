/* Checks the C library against a naive table, without Python, for sanitizers and other targets.
 *
 * With -DFUZZER it is a libFuzzer target. Otherwise `fuzz FIRST COUNT` runs that many generated
 * cases. Either way a case's bytes are a recipe: a text, then edits to make to it. */
#include "pairs.h"

#define LONGEST_FOR_DAC 400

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

        gd_script script;
        REQUIRE(gd_edit_script(pair, &options, &script) == GD_OK);
        check_edits(pair, script, distance);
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
    printf("%" PRIu64 " cases agree\n", run_cases(argc, argv));
    return 0;
}
#endif
