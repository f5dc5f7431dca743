/* Tree objects: a run of entries, each "<octal mode> <name>\0<id>". */
#ifndef GD_PACK_TREE_H
#define GD_PACK_TREE_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    const uint8_t *next, *end;
    size_t id_size;
} gd_tree;

typedef struct {
    const uint8_t *name, *id;
    size_t name_size;
    uint32_t type; /* the mode without its permission bits */
} gd_tree_entry;

enum { GD_FOLDER = 0040000, GD_SUBMODULE = 0160000 };

/* Returns 1 for an entry, 0 at the end, and -1 if the tree is malformed. */
int gd_tree_next(gd_tree *tree, gd_tree_entry *entry);

/* Passes the entries that git sorts before `wanted`. Returns 1 if the next, `found`, has the
 * same name and is likewise a folder or not; else 0, or -1 if the tree is malformed. */
int gd_tree_seek(gd_tree *tree, const gd_tree_entry *wanted, gd_tree_entry *found);

#endif
