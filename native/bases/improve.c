#include <stdlib.h>

#include "bases.h"

#define MOST_PASSES 8

/* Of an object and all that depends on it. Within a pass, a height may be too high, never low. */
typedef struct {
    int32_t height;
    float link_cost;
} subtree;

/* The depth that v would have on `base`, or -1 if that depends on v. */
static int32_t depth_on(const int32_t *bases, int32_t base, int32_t v)
{
    int32_t depth = 0;
    for (; base >= 0; base = bases[base], depth++)
        if (base == v) return -1;
    return depth;
}

static int move_if_cheaper(const gd_graph *graph, gd_forest forest, subtree *trees, int32_t v)
{
    const int32_t *bases = graph->bases + (size_t)v * (size_t)graph->width;
    const float *costs = graph->costs + (size_t)v * (size_t)graph->width;
    int32_t was = forest.base[v];
    float least = forest.cost[v] + trees[v].link_cost * (float)depth_on(forest.base, was, v);
    if (graph->whole[v] < least) {
        forest.base[v] = GD_NO_BASE;
        forest.cost[v] = least = graph->whole[v];
    }
    for (int32_t i = 0; i < graph->width && bases[i] >= 0 && costs[i] < least; i++) {
        int32_t depth = depth_on(forest.base, bases[i], v);
        float total = costs[i] + trees[v].link_cost * (float)depth;
        if (depth >= 0 && depth + trees[v].height <= graph->depth && total < least) {
            least = total;
            forest.base[v] = bases[i];
            forest.cost[v] = costs[i];
        }
    }
    if (forest.base[v] == was) return 0;
    for (int32_t above = was; above >= 0; above = forest.base[above])
        trees[above].link_cost -= trees[v].link_cost;
    int32_t height = trees[v].height;
    for (int32_t above = forest.base[v]; above >= 0; above = forest.base[above]) {
        trees[above].link_cost += trees[v].link_cost;
        if (trees[above].height < ++height) trees[above].height = height;
    }
    return 1;
}

int gd_improve(const gd_graph *graph, gd_forest forest)
{
    size_t room = (size_t)graph->count + 1;
    int32_t *order = malloc(room * sizeof *order);
    subtree *trees = malloc(room * sizeof *trees);
    int enough = order && trees;
    for (int pass = 0, moved = 1; enough && moved && pass < MOST_PASSES; pass++) {
        if (!(enough = gd_preorder(forest.base, graph->count, order) == graph->count)) break;
        for (int32_t v = 0; v < graph->count; v++) trees[v] = (subtree){0, graph->link_cost[v]};
        for (int32_t i = graph->count; i--;) {
            int32_t v = order[i], base = forest.base[v];
            if (base >= 0) {
                trees[base].link_cost += trees[v].link_cost;
                if (trees[base].height <= trees[v].height) trees[base].height = trees[v].height + 1;
            }
        }
        moved = 0;
        for (int32_t i = 0; i < graph->count; i++)
            moved |= move_if_cheaper(graph, forest, trees, order[i]);
    }
    free(order);
    free(trees);
    return enough;
}
