/* The search in a pack's index (see gitformat-pack), of version 1 or 2. */
#ifndef GD_PACK_INDEX_H
#define GD_PACK_INDEX_H

#include <stddef.h>
#include <stdint.h>

/* Where each table starts in `data`, and how far apart its rows are. */
typedef struct {
    const uint8_t *data;
    size_t id_size;
    int version;
    uint32_t count;
    uint64_t fanout, ids, id_step, offsets, offset_step;
    uint64_t large, large_count; /* the 8-byte offsets, of version 2 */
} gd_index;

typedef enum {
    GD_INDEX_OK,
    GD_INDEX_ABSENT,
    GD_INDEX_UNKNOWN_VERSION,
    GD_INDEX_TRUNCATED,
    GD_INDEX_BAD_FANOUT,
    GD_INDEX_BAD_OFFSET,
} gd_index_status;

/* Accepts any bytes, and proves that every table and both checksums lie within them. */
gd_index_status gd_open_index(gd_index *index, const uint8_t *data, size_t size, size_t id_size);

/* Stays within the tables even if the bytes have changed since they were opened. */
gd_index_status gd_find_in_index(const gd_index *index, const uint8_t *id, uint64_t *offset);

#endif
