/* The input is tried as a delta, as two deltas to compose, and as a recipe for a pair to encode. */
#include "delta.h"
#include "target.h"

#define LONGEST 200000

/* Returns NULL if the delta is refused, or makes too much. */
static uint8_t *apply(gd_span base, gd_span delta, uint64_t *size)
{
    uint64_t base_size;
    if (gd_delta_check(delta, &base_size, size) || base_size != base.size || *size > 4 * LONGEST)
        return NULL;
    uint8_t *target = malloc(*size + 1);
    REQUIRE(gd_delta_apply(base, delta, target, *size) == GD_DELTA_OK);
    return target;
}

static void require_makes(gd_span base, gd_output delta, gd_span target)
{
    uint64_t size;
    REQUIRE(delta.size >= GD_DELTA_SHORTEST);
    uint8_t *made = apply(base, (gd_span){delta.data, delta.size}, &size);
    REQUIRE(made && size == target.size && !memcmp(made, target.data, size));
    free(made);
}

static gd_span generate(size_t size, unsigned letters, uint64_t seed)
{
    uint8_t *data = malloc(size);
    for (size_t i = 0; i < size; i++) data[i] = (uint8_t)(noise(&seed) % letters);
    return (gd_span){data, size};
}

static void try_as_deltas(const uint8_t *data, size_t size)
{
    size_t cut = data[0] % size;
    gd_span first = {exact_copy(data + 1, cut), cut};
    gd_span second = {exact_copy(data + 1 + cut, size - 1 - cut), size - 1 - cut};
    gd_output both = {0};
    gd_delta_status composed = gd_delta_compose(first, second, 1 << 20, &both);
    uint64_t base_size, middle_size, last_size;
    if (!gd_delta_check(first, &base_size, &middle_size) && base_size <= LONGEST) {
        gd_span base = generate(base_size, 256, 1);
        uint8_t *middle = apply(base, first, &middle_size);
        uint8_t *last = middle ? apply((gd_span){middle, middle_size}, second, &last_size) : NULL;
        if (last && composed != GD_DELTA_OVER_LIMIT) {
            REQUIRE(composed == GD_DELTA_OK);
            require_makes(base, both, (gd_span){last, last_size});
        }
        free(last), free(middle), free((void *)base.data);
    }
    free(both.data), free((void *)first.data), free((void *)second.data);
}

/* Against sketches of ever more of the base, which are as alike as to tie. */
static void try_ranking(gd_span base, gd_span target, size_t total, size_t count)
{
    uint32_t sketch[GD_SKETCH_SLOTS], (*others)[GD_SKETCH_SLOTS] = malloc(total * sizeof *others);
    size_t *best = malloc(count * sizeof *best), alike = 0;
    gd_sketch(target, sketch);
    for (size_t i = 0; i < total; i++) {
        gd_sketch((gd_span){base.data, base.size >> (total - 1 - i) / 2}, others[i]);
        alike += gd_resemblance(sketch, others[i]) > 0;
    }
    size_t found = gd_most_resembling(sketch, (uint32_t *)others, total, best, count);
    REQUIRE(found == (alike < count ? alike : count));
    for (size_t at = 0; at < found; at++) {
        double score = gd_resemblance(sketch, others[best[at]]);
        size_t ahead = 0;
        for (size_t i = 0; i < total; i++) {
            double rival = gd_resemblance(sketch, others[i]);
            ahead += rival > score || (rival == score && i < best[at]);
        }
        REQUIRE(ahead == at);
    }
    free(best), free(others);
}

static void try_as_recipe(const uint8_t *data, size_t size)
{
    gd_span base =
        generate((size_t)data[0] << data[1] % 10, (unsigned[]){1, 2, 4, 256}[data[2] % 4], 2);
    uint8_t *pieces = malloc(LONGEST);
    size_t length = 0;
    uint64_t seed = 3;
    for (size_t i = 3; i + 4 <= size; i += 4) {
        size_t start = base.size * data[i] / 256, count = (size_t)data[i + 1] << data[i + 2] % 9;
        for (; count-- && start < base.size && length < LONGEST; start++)
            pieces[length++] = base.data[start];
        for (count = data[i + 3] >> data[i + 2] / 32; count-- && length < LONGEST;)
            pieces[length++] = (uint8_t)noise(&seed);
    }
    gd_span target = {exact_copy(pieces, length), length};
    gd_output delta = {0}, cut_short = {0};
    REQUIRE(!gd_delta_encode(base, target, &(gd_encode_options){.limit = SIZE_MAX}, &delta));
    require_makes(base, delta, target);
    gd_encode_options tight = {.limit = delta.size - 1};
    REQUIRE(gd_delta_encode(base, target, &tight, &cut_short) == GD_DELTA_OVER_LIMIT);
    try_ranking(base, target, data[1] % 24, data[2] / 4 % (GD_MOST_RESEMBLING + 1));
    free(cut_short.data), free(delta.data), free((void *)target.data);
    free(pieces), free((void *)base.data);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size >= 4 && data[size - 1] & 1)
        try_as_recipe(data, size - 1);
    else if (size >= 2)
        try_as_deltas(data, size - 1);
    return 0;
}
