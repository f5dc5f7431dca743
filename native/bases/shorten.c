/* Dynamic programming over each tree, leaves first.
 *
 * Some objects are anchors, and the others keep their bases. An object's state is (span, level):
 * its nearest anchor is `span` links above it and `level` links below a root. An object becomes an
 * anchor by keeping its base, by skipping to the anchor above or to its tree's root, or by being
 * whole. So a long history becomes a spine of skips, from which runs of small deltas hang. */
#include <stdlib.h>

#include "bases.h"
#include "bytes.h"

#define LONGEST_SPAN 50

typedef struct {
    const gd_graph *graph;
    const gd_profile *const *profiles;
    const uint8_t *pinned;
    gd_forest forest;
    int32_t *former; /* the bases as they were */
    int32_t *links;  /* from the root, as they were */
    int32_t root;
    size_t spans, levels;
} tree;

typedef struct {
    float *skip;      /* by its base's span: its cost on that anchor; last, on the root */
    float *as_anchor; /* by level: its link costs, and those of all that depends on it */
    uint8_t *follows; /* by its base's state, a bit: whether it is best not to be an anchor */
    float *below;     /* by state, as `as_anchor`; held only until its base has taken it in */
    size_t span, level;
} object;

typedef struct {
    float total, cost;
    size_t level;
    int32_t links_up; /* to the new base; 0 for none, and -1 for the root */
} choice;

static inline choice cheaper(choice a, choice b) { return b.total < a.total ? b : a; }

/* The best way to be an anchor under a base in the given state. */
static inline choice best_anchor(const tree *t, const object *o, int32_t v, size_t span,
                                 size_t level)
{
    float whole = t->graph->whole[v], kept = t->forest.cost[v];
    float on_root = o->skip[t->spans], on_anchor = o->skip[span];
    choice best = {whole + o->as_anchor[0], whole, 0, 0};
    size_t next = level + span + 1;
    if (next < t->levels) best = cheaper(best, (choice){kept + o->as_anchor[next], kept, next, 1});
    if (span && level + 1 < t->levels)
        best = cheaper(best, (choice){on_anchor + o->as_anchor[level + 1], on_anchor, level + 1,
                                      (int32_t)span + 1});
    return cheaper(best, (choice){on_root + o->as_anchor[1], on_root, 1, -1});
}

static void price_skips(const tree *t, object *o, int32_t v)
{
    int32_t bases[LONGEST_SPAN + 1], above = t->former[v];
    bases[0] = GD_NO_BASE;
    for (size_t span = 1; span < t->spans; span++) {
        above = above < 0 || t->pinned[v] ? GD_NO_BASE : t->former[above];
        bases[span] = above;
    }
    bases[t->spans] = t->pinned[v] ? GD_NO_BASE : t->root;
    gd_estimate(t->profiles, v, bases, t->spans + 1, o->skip);
}

/* Adds the least cost of v's subtree to each state that its base can be in. */
static void weigh(const tree *t, object *o, object *base, int32_t v)
{
    size_t deepest = gd_min((size_t)t->links[v], t->levels - 1);
    for (size_t span = 0; span < t->spans && span <= deepest; span++)
        for (size_t level = 0; level + span <= deepest; level++)
            o->below[span * t->levels + level] += t->graph->link_cost[v] * (float)(level + span);
    memcpy(o->as_anchor, o->below, t->levels * sizeof(float));

    deepest = gd_min((size_t)t->links[v] - 1, t->levels - 1);
    for (size_t span = 0; span < t->spans && span <= deepest; span++) {
        for (size_t level = 0; level + span <= deepest; level++) {
            size_t state = span * t->levels + level;
            float least = best_anchor(t, o, v, span, level).total;
            if (span + 1 < t->spans && level + span + 1 < t->levels) {
                float following = t->forest.cost[v] + o->below[state + t->levels];
                if (following <= least) {
                    least = following;
                    o->follows[state / 8] |= (uint8_t)(1 << state % 8);
                }
            }
            base->below[state] += least;
        }
    }
}

static void decide(const tree *t, object *o, const object *base, int32_t v)
{
    size_t state = base->span * t->levels + base->level;
    if (o->follows[state / 8] >> state % 8 & 1) {
        o->span = base->span + 1;
        o->level = base->level;
        return;
    }
    choice best = best_anchor(t, o, v, base->span, base->level);
    int32_t chosen = best.links_up > 0 ? v : best.links_up ? t->root : GD_NO_BASE;
    for (int32_t link = 0; link < best.links_up; link++) chosen = t->former[chosen];
    t->forest.base[v] = chosen;
    t->forest.cost[v] = best.cost;
    o->level = best.level;
}

static int make_states(const tree *t, object *o)
{
    return o->below || (o->below = calloc(t->spans * t->levels, sizeof(float)));
}

/* `members` is in preorder. Going through it backwards takes each largest subtree first, which
 * keeps the tables of states that are held at once logarithmic in number. */
static int shorten_tree(tree *t, const int32_t *members, size_t count, object *objects)
{
    size_t height = 0;
    int has_link_cost = 0;
    for (size_t i = 1; i < count; i++) {
        t->links[members[i]] = t->links[t->former[members[i]]] + 1;
        height = gd_max(height, (size_t)t->links[members[i]]);
        has_link_cost |= t->graph->link_cost[members[i]] > 0;
    }
    if (height <= (size_t)t->graph->depth && !has_link_cost) return 1;
    t->root = members[0];
    t->levels = gd_min(height, (size_t)t->graph->depth) + 1;
    t->spans = gd_min(t->levels, LONGEST_SPAN);

    size_t floats = t->spans + 1 + t->levels + t->spans * t->levels / 32 + 1;
    float *store = calloc(count * floats, sizeof(float));
    int enough = store != NULL;
    for (size_t i = count; enough && --i;) {
        int32_t v = members[i];
        object *o = &objects[v], *base = &objects[t->former[v]];
        o->skip = store + i * floats;
        o->as_anchor = o->skip + t->spans + 1;
        o->follows = (uint8_t *)(o->as_anchor + t->levels);
        if ((enough = make_states(t, o) && make_states(t, base))) {
            price_skips(t, o, v);
            weigh(t, o, base, v);
            free(o->below);
            o->below = NULL;
        }
    }
    for (size_t i = 0; i < count; i++) {
        if (enough && i)
            decide(t, &objects[members[i]], &objects[t->former[members[i]]], members[i]);
        free(objects[members[i]].below);
    }
    free(store);
    return enough;
}

int gd_shorten(const gd_graph *graph, const gd_profile *const *profiles, const uint8_t *pinned,
               gd_forest forest)
{
    size_t count = (size_t)graph->count;
    int32_t *order = calloc(3 * count + 1, sizeof *order);
    object *objects = calloc(count + 1, sizeof *objects);
    int enough = order && objects && gd_preorder(forest.base, graph->count, order) == graph->count;
    if (enough) {
        tree t = {graph, profiles, pinned, forest, order + count, order + 2 * count, 0, 0, 0};
        memcpy(t.former, forest.base, count * sizeof *order);
        for (size_t first = 0, end; enough && first < count; first = end) {
            for (end = first + 1; end < count && t.former[order[end]] >= 0;) end++;
            enough = shorten_tree(&t, order + first, end - first, objects);
        }
    }
    free(order);
    free(objects);
    return enough;
}
