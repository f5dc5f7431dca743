/* Edmonds' algorithm with mergeable heaps, after Tarjan (1977). Each object takes its cheapest
 * base. Where that closes a loop, the loop becomes one group, which takes the cheapest way in. */
#include <stdlib.h>

#include "bases.h"

#define NONE (-1)

/* An object in its group's leftist heap, keyed by the first of its bases not yet ruled out. */
typedef struct {
    double key, pending; /* `pending` is still to be added to every key below */
    int32_t left, right, rank, column;
} item;

enum { UNSEEN, ON_PATH, SETTLED };

/* The objects themselves, then the loops in the order in which they were found. */
typedef struct {
    int32_t heap, leader, loop;
    int32_t entry, column; /* the way in: which object, by which of its bases */
    uint8_t state, entered;
} group;

static int32_t base_at(const gd_graph *graph, int32_t object, int32_t column)
{
    size_t at = (size_t)object * (size_t)graph->width + (size_t)column;
    return column < graph->width && graph->costs[at] < graph->whole[object] ? graph->bases[at]
                                                                            : GD_NO_BASE;
}

static float cost_at(const gd_graph *graph, int32_t object, int32_t column)
{
    if (base_at(graph, object, column) == GD_NO_BASE) return graph->whole[object];
    return graph->costs[(size_t)object * (size_t)graph->width + (size_t)column];
}

static void add_to_keys(item *items, int32_t heap, double amount)
{
    if (heap != NONE) {
        items[heap].key += amount;
        items[heap].pending += amount;
    }
}

static void push_down(item *items, item *top)
{
    add_to_keys(items, top->left, top->pending);
    add_to_keys(items, top->right, top->pending);
    top->pending = 0;
}

static int32_t rank_of(const item *items, int32_t heap)
{
    return heap == NONE ? 0 : items[heap].rank;
}

static int32_t merge(item *items, int32_t a, int32_t b)
{
    if (a == NONE || b == NONE) return a == NONE ? b : a;
    if (items[b].key < items[a].key || (items[b].key == items[a].key && b < a))
        return merge(items, b, a);
    item *top = &items[a];
    push_down(items, top);
    int32_t merged = merge(items, top->right, b);
    int goes_left = rank_of(items, merged) > rank_of(items, top->left);
    top->right = goes_left ? top->left : merged;
    top->left = goes_left ? merged : top->left;
    top->rank = rank_of(items, top->right) + 1;
    return a;
}

static int32_t leader_of(group *groups, int32_t at)
{
    while (groups[at].leader != at) at = groups[at].leader = groups[groups[at].leader].leader;
    return at;
}

/* Picks the cheapest way into a group, and returns the group that it comes from, or NONE. */
static int32_t choose_entry(const gd_graph *graph, item *items, group *groups, int32_t at)
{
    for (group *own = &groups[at];;) {
        int32_t object = own->heap, base;
        item *top = &items[object];
        int32_t column = top->column;
        while ((base = base_at(graph, object, column)) >= 0 && leader_of(groups, base) == at)
            column++;
        if (column == top->column) {
            own->entry = object;
            own->column = column;
            add_to_keys(items, object, -top->key);
            return base < 0 ? NONE : leader_of(groups, base);
        }
        push_down(items, top);
        int32_t rest = merge(items, top->left, top->right);
        double rise = (double)cost_at(graph, object, column) - cost_at(graph, object, top->column);
        *top = (item){top->key + rise, 0, NONE, NONE, 1, column};
        own->heap = merge(items, rest, object);
    }
}

static int32_t contract(const gd_graph *graph, item *items, group *groups, int32_t *path)
{
    int32_t total = graph->count;
    for (int32_t start = 0; start < graph->count; start++) {
        int32_t length = 0, at = leader_of(groups, start);
        while (at != NONE && groups[at].state != SETTLED) {
            if (groups[at].state == ON_PATH) {
                int32_t loop = total++, member;
                groups[loop] = (group){.heap = NONE, .leader = loop, .loop = NONE};
                do {
                    member = path[--length];
                    groups[member].leader = groups[member].loop = loop;
                    groups[loop].heap = merge(items, groups[loop].heap, groups[member].heap);
                } while (member != at);
                at = loop;
            }
            groups[at].state = ON_PATH;
            path[length++] = at;
            at = choose_entry(graph, items, groups, at);
        }
        while (length) groups[path[--length]].state = SETTLED;
    }
    return total;
}

int gd_cheapest_forest(const gd_graph *graph, gd_forest forest)
{
    size_t room = (size_t)graph->count + 1;
    item *items = malloc(room * sizeof *items);
    group *groups = malloc(2 * room * sizeof *groups);
    int32_t *path = malloc(room * sizeof *path);
    int enough = items && groups && path;
    for (int32_t v = 0; enough && v < graph->count; v++) {
        items[v] = (item){cost_at(graph, v, 0), 0, NONE, NONE, 1, 0};
        groups[v] = (group){.heap = v, .leader = v, .loop = NONE};
    }
    /* Outermost first: the way into a loop replaces the choice of each group that it enters. */
    for (int32_t at = enough ? contract(graph, items, groups, path) : 0; at--;) {
        if (groups[at].entered) continue;
        int32_t object = groups[at].entry;
        forest.base[object] = base_at(graph, object, groups[at].column);
        forest.cost[object] = cost_at(graph, object, groups[at].column);
        for (int32_t inner = object; inner != at; inner = groups[inner].loop)
            groups[inner].entered = 1;
    }
    free(items);
    free(groups);
    free(path);
    return enough;
}
