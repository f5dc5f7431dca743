/* The input is tried as the entries of a pack, as the tables of an index, and as two trees. */
#include "entry.h"
#include "index.h"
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

/* The fan-out table is made here, since random bytes would never be in order. */
static void try_as_index(const uint8_t *data, size_t size)
{
    size_t header = data[0] & 1 ? 8 : 0, id_size = 1 + data[0] / 2 % 2;
    size_t length = header + 1024 + size - 4;
    uint8_t *file = calloc(length, 1);
    memcpy(file, "\377tOc\0\0\0\2", header);
    for (size_t first = 0; first < 256; first++)
        file[header + 4 * first + 3] = (uint8_t)(data[1] % 32 * (first + 1) / 256);
    memcpy(file + header + 1024, data + 4, size - 4);
    if (data[0] & 4) file[(size_t)data[2] * 1032 / 256 % length] = data[3];
    gd_index index;
    gd_open_index(&index, data, size, id_size);
    if (gd_open_index(&index, file, length, id_size) == GD_INDEX_OK) {
        REQUIRE(index.large + 8 * index.large_count + 2 * id_size <= length);
        if (data[0] & 8) file[header + data[2] * 4u + data[3] % 4] = data[3];
        uint64_t offset;
        for (size_t at = 0; at + id_size <= size; at++)
            gd_find_in_index(&index, data + at, &offset);
    }
    free(file);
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
    if (size >= 4) try_as_index(data, size);
    if (size >= 2) try_as_trees(data, size);
    return 0;
}
