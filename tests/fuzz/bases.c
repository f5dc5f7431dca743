/* The input is a recipe for a family of versions, for which repack's planner chooses bases. */
#include "bases.h"
#include "target.h"

#define MOST 64
#define WIDTH 4
#define LONGEST 70000

static gd_span derive(gd_span parent, const uint8_t *recipe, uint64_t *seed)
{
    size_t kept = parent.size - (recipe[1] % 8 ? 0 : parent.size * recipe[1] / 256);
    size_t added = (size_t)(recipe[2] % 32) << recipe[2] / 32 * (recipe[3] % 16 ? 1 : 2) % 12;
    if (kept + added > LONGEST) added = LONGEST - kept;
    uint8_t *data = malloc(kept + added);
    size_t at = kept * recipe[3] / 256;
    for (size_t i = 0; i < kept + added; i++) {
        int is_new = at <= i && i < at + added;
        data[i] = is_new ? (uint8_t)(noise(seed) % (recipe[0] + 1u))
                         : parent.data[i < at ? i : i - added];
    }
    return (gd_span){data, kept + added};
}

/* Returns the forest's cost, link costs aside. */
static double require_forest(const gd_graph *graph, gd_forest forest, int32_t depth)
{
    int32_t order[MOST], links[MOST];
    double total = 0;
    REQUIRE(gd_preorder(forest.base, graph->count, order) == graph->count);
    for (int32_t v = 0; v < graph->count; v++) links[v] = -1;
    for (int32_t i = 0; i < graph->count; i++) {
        int32_t v = order[i], base = forest.base[v];
        REQUIRE(links[v] < 0 && (base < 0 || links[base] >= 0));
        links[v] = base < 0 ? 0 : links[base] + 1;
        REQUIRE(links[v] <= depth && forest.cost[v] < GD_UNRELATED);
        total += forest.cost[v];
    }
    return total;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 7) return 0;
    int32_t count = (size - 1) / 6 < MOST ? (int32_t)((size - 1) / 6) : MOST;
    gd_span versions[MOST];
    gd_profile *made[MOST];
    const gd_profile *const *profiles = (const gd_profile *const *)made;
    int32_t *bases = malloc(sizeof *bases * WIDTH * count), *base = malloc(sizeof *base * count);
    float *costs = malloc(sizeof *costs * WIDTH * count), *cost = malloc(sizeof *cost * count);
    float whole[MOST], link_cost[MOST];
    uint8_t pinned[MOST];
    uint64_t seed = 1;
    for (int32_t v = 0; v < count; v++) {
        const uint8_t *recipe = data + 1 + 6 * v;
        int32_t parent = v ? v - 1 - (recipe[0] < 224 ? 0 : recipe[0] % v) : GD_NO_BASE;
        size_t bytes;
        versions[v] = derive(v ? versions[parent] : (gd_span){0}, recipe, &seed);
        REQUIRE(made[v] = gd_make_profile(versions[v], &bytes));
        whole[v] = made[v]->whole;
        link_cost[v] = recipe[4] % 4 ? 0 : (float)recipe[4] / 16;
        pinned[v] = recipe[5] % 16 == 1;
        int32_t row[WIDTH] = {parent, (v + 1) % count, recipe[4] % count, recipe[5] % count};
        memcpy(bases + WIDTH * v, row, sizeof row);
    }
    double all_whole = 0;
    for (int32_t v = 0; v < count; v++) {
        REQUIRE(gd_rank(profiles, v, bases + WIDTH * v, WIDTH, costs + WIDTH * v));
        all_whole += whole[v];
    }

    gd_graph graph = {count, WIDTH, bases, costs, whole, link_cost, 1 + data[0] % 60};
    gd_forest forest = {base, cost};
    REQUIRE(gd_cheapest_forest(&graph, forest));
    REQUIRE(require_forest(&graph, forest, count) <= all_whole * 1.001);
    REQUIRE(gd_shorten(&graph, profiles, pinned, forest));
    require_forest(&graph, forest, graph.depth);
    REQUIRE(gd_improve(&graph, forest));
    require_forest(&graph, forest, graph.depth);

    for (int32_t v = 0; v < count; v++) free(made[v]), free((void *)versions[v].data);
    free(bases), free(base), free(costs), free(cost);
    return 0;
}
