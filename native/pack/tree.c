#include "tree.h"

#include <string.h>

int gd_tree_next(gd_tree *tree, gd_tree_entry *entry)
{
    const uint8_t *at = tree->next;
    uint32_t mode = 0;
    if (at == tree->end) return 0;
    for (; at < tree->end && *at >= '0' && *at <= '7'; at++)
        mode = mode << 3 | (uint32_t)(*at - '0');
    if (at == tree->next || at == tree->end || *at++ != ' ') return -1;
    const uint8_t *zero = memchr(at, 0, (size_t)(tree->end - at));
    if (!zero || (size_t)(tree->end - zero - 1) < tree->id_size) return -1;
    *entry = (gd_tree_entry){at, zero + 1, (size_t)(zero - at), mode & 0170000};
    tree->next = entry->id + tree->id_size;
    return 1;
}

/* A folder sorts as if its name ended with a slash. */
static int byte_after(const gd_tree_entry *entry, size_t size)
{
    if (size < entry->name_size) return entry->name[size];
    return entry->type == GD_FOLDER ? '/' : 0;
}

int gd_tree_seek(gd_tree *tree, const gd_tree_entry *wanted, gd_tree_entry *found)
{
    for (;;) {
        gd_tree ahead = *tree;
        int status = gd_tree_next(&ahead, found);
        if (status <= 0) return status;
        size_t size = found->name_size < wanted->name_size ? found->name_size : wanted->name_size;
        int order = memcmp(found->name, wanted->name, size);
        if (!order) order = byte_after(found, size) - byte_after(wanted, size);
        if (order > 0) return 0;
        *tree = ahead;
        if (!order) return 1;
    }
}
