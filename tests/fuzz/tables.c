/* Checks `auto` on tables large enough that it cuts them by its own choice, against the plain band
 * search. With -DFUZZER it is a libFuzzer target. Otherwise `fuzz FIRST COUNT` runs that many
 * generated cases. */
#include "pairs.h"

#define LARGEST (1 << 19)
#define LONGEST_ROW 400
#define MOST_CELLS INT64_C(3000000000) /* of the band, so that a case is quick under a sanitizer \
                                        */

typedef struct {
    uint64_t state;
    int fields, key_length, value_length, letters;
    int64_t values; /* that a field can take */
} form;

static int64_t write_row(form *f, uint8_t *row)
{
    uint8_t *next = row;
    for (int field = 0; field < f->fields; field++) {
        uint64_t key = (uint64_t)field, value = noise(&f->state) % (uint64_t)f->values;
        for (int k = 0; k < f->key_length; k++) *next++ = (uint8_t)('A' + noise(&key) % 26);
        for (int k = f->value_length - (int)(value % 3); k > 0; k--)
            *next++ = (uint8_t)('a' + noise(&value) % (uint64_t)f->letters);
    }
    *next++ = '\n';
    return next - row;
}

/* Rows are rewritten, added, removed or copied from earlier, singly or in runs. */
static gd_pair make_tables(recipe *r)
{
    static uint8_t a[LARGEST + LONGEST_ROW], b[2 * LARGEST];
    form f = {.state = (uint64_t)choose(r, INT64_C(1) << 32)};
    f.fields = 1 + (int)choose(r, 12);
    f.key_length = (int)choose(r, 12);
    f.value_length = 3 + (int)choose(r, 10);
    f.letters = 2 << choose(r, 5);
    f.values = INT64_C(4) << choose(r, 16);
    int64_t size = LARGEST >> choose(r, 5), n = 0, m = 0, run = 0, edits = 0;
    uint64_t longest_run = UINT64_C(1) << choose(r, 2) * choose(r, 6), kind = 0;
    uint64_t odds = longest_run * (uint64_t)(8 + choose(r, 16 << choose(r, 3)));
    while (n < size && m < size + size / 2 && n * edits < MOST_CELLS) {
        if (run <= 0 && noise(&f.state) % odds == 0) {
            run = 1 + (int64_t)(noise(&f.state) % longest_run);
            kind = noise(&f.state) % 4;
        }
        int64_t length = write_row(&f, a + n), source = n;
        bool changed = run-- > 0;
        if (changed) edits += length;
        if (changed && kind < 2) m += write_row(&f, b + m);
        if (changed && kind == 2) source = (int64_t)(noise(&f.state) % (uint64_t)(n + 1));
        if (!changed || kind == 1 || kind == 2) {
            memcpy(b + m, a + source, (size_t)length);
            m += length;
        }
        n += length;
    }
    return (gd_pair){copy_of(a, n), copy_of(b, m), n, m};
}

static gd_result bounds_of(gd_pair pair, int64_t max_edits, gd_goal goal, gd_options options)
{
    gd_result result;
    REQUIRE(gd_distance(pair, max_edits, goal, &options, &result) == GD_OK);
    return result;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    recipe r = {bytes, size, 0};
    gd_pair pair = make_tables(&r);
    snprintf(current_case, sizeof current_case, "case %" PRIu64 ": n %" PRId64 ", m %" PRId64,
             case_number, pair.n, pair.m);
    gd_options one = {.threads = 1}, several = {.threads = 3}, band = {.algorithm = GD_ONLY_BAND};
    gd_script script;
    REQUIRE(gd_edit_script(pair, &several, &script) == GD_OK);
    int64_t distance = bounds_of(pair, INT64_MAX, GD_FIND_DISTANCE, one).lower;
    /* The script is a path of that cost, and the band finds none cheaper. */
    check_edits(pair, script, distance);
    REQUIRE(!distance || bounds_of(pair, distance - 1, GD_FIND_DISTANCE, band).lower == distance);

    int64_t max_edits = distance - distance * choose(&r, 2) * choose(&r, 8) / 16 - choose(&r, 2);
    gd_result result = bounds_of(pair, max_edits, GD_FIND_DISTANCE, several);
    REQUIRE(result.lower <= distance && distance <= result.upper);
    REQUIRE(result.lower == result.upper || result.lower > max_edits);

    result = bounds_of(pair, max_edits, GD_FIND_VERDICT, one);
    gd_result again = bounds_of(pair, max_edits, GD_FIND_VERDICT, several);
    REQUIRE(result.lower <= distance && distance <= result.upper);
    REQUIRE(again.lower == result.lower && again.upper == result.upper);
    free((void *)pair.a);
    free((void *)pair.b);
    return 0;
}

#ifndef FUZZER
int main(int argc, char **argv)
{
    printf("%" PRIu64 " tables agree\n", run_cases(argc, argv));
    return 0;
}
#endif
