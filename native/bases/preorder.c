#include <stdlib.h>

#include "bases.h"

typedef struct {
    int32_t weight, object;
} subtree;

static int by_weight(const void *first, const void *second)
{
    const subtree *a = first, *b = second;
    return a->weight != b->weight ? a->weight - b->weight : a->object - b->object;
}

/* Lists the objects leaves first and counts their dependants. A loop's members are left out. */
static int32_t weigh(const int32_t *base, int32_t count, int32_t *waiting, int32_t *weight,
                     int32_t *upwards)
{
    int32_t listed = 0;
    for (int32_t v = 0; v < count; v++)
        if (base[v] >= 0) waiting[base[v]]++;
    for (int32_t leaf = 0; leaf < count; leaf++) {
        for (int32_t v = leaf; v >= 0 && !waiting[v]; v = base[v]) {
            waiting[v] = -1;
            weight[v]++;
            upwards[listed++] = v;
            if (base[v] >= 0) {
                weight[base[v]] += weight[v];
                waiting[base[v]]--;
            }
        }
    }
    return listed;
}

int32_t gd_preorder(const int32_t *base, int32_t count, int32_t *order)
{
    size_t room = (size_t)count + 1;
    int32_t *numbers = calloc(3 * room, sizeof *numbers);
    subtree *sorted = malloc(room * sizeof *sorted);
    int32_t listed = -1;
    if (numbers && sorted) listed = weigh(base, count, numbers, numbers + room, numbers + 2 * room);
    if (listed == count) {
        int32_t *place = numbers, *weight = numbers + room, *upwards = numbers + 2 * room;
        int32_t *used = order, roots = 0;
        for (int32_t v = 0; v < count; v++) {
            sorted[v] = (subtree){base[v] < 0 ? 0 : weight[v], v};
            used[v] = 1;
        }
        qsort(sorted, (size_t)count, sizeof *sorted, by_weight);
        /* Each place is first counted from the base's. */
        for (int32_t i = 0; i < count; i++) {
            int32_t v = sorted[i].object, *before = base[v] < 0 ? &roots : &used[base[v]];
            place[v] = *before;
            *before += weight[v];
        }
        for (int32_t i = count; i--;) {
            int32_t v = upwards[i];
            place[v] += base[v] < 0 ? 0 : place[base[v]];
            order[place[v]] = v;
        }
    }
    free(numbers);
    free(sorted);
    return listed;
}
