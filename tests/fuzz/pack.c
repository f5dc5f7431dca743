/* The input is tried as the entries of a pack, and as two trees. */
#include "entry.h"
#include "target.h"
#include "tree.h"

static void try_as_entries(const uint8_t *data, size_t size)
{
    for (uint64_t offset = 0; offset <= size; offset++) {
        gd_entry entry, again;
        if (!gd_read_entry(data, offset, size, 20, &entry)) continue;
        REQUIRE(offset < entry.data && entry.data < size && entry.base < entry.data);
        REQUIRE(entry.kind != GD_OFS_DELTA || (GD_PACK_START <= entry.base && entry.base < offset));
        uint8_t *pack = calloc(offset + GD_LONGEST_HEADER + 21, 1);
        size_t length = gd_write_entry(pack + offset, entry.kind, entry.size, offset - entry.base);
        REQUIRE(gd_read_entry(pack, offset, offset + length + 21, 20, &again));
        REQUIRE(again.kind == entry.kind && again.size == entry.size);
        REQUIRE(entry.kind != GD_OFS_DELTA || again.base == entry.base);
        free(pack);
    }
}

static void try_as_trees(const uint8_t *data, size_t size)
{
    size_t cut = size / 2, id_size = 1 + data[0] % 2;
    uint8_t *first = exact_copy(data, cut);
    gd_tree ours = {first, first + cut, id_size}, theirs = {data + cut, data + size, id_size};
    gd_tree_entry entry, found;
    while (gd_tree_next(&ours, &entry) > 0) {
        REQUIRE(entry.id + id_size <= first + cut);
        if (gd_tree_seek(&theirs, &entry, &found) > 0) REQUIRE(found.id + id_size <= data + size);
    }
    free(first);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    try_as_entries(data, size);
    if (size >= 2) try_as_trees(data, size);
    return 0;
}
