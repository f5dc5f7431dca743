/* The header of one entry of a pack file (see gitformat-pack). */
#ifndef GD_PACK_ENTRY_H
#define GD_PACK_ENTRY_H

#include <stddef.h>
#include <stdint.h>

enum { GD_PACK_START = 12, GD_OFS_DELTA = 6, GD_REF_DELTA = 7, GD_LONGEST_HEADER = 20 };

typedef struct {
    int kind;
    uint64_t size; /* of the inflated data: the object, or the delta */
    uint64_t base; /* GD_OFS_DELTA: the base's offset. GD_REF_DELTA: where its id is. Else 0. */
    uint64_t data; /* where the compressed data starts */
} gd_entry;

/* Reads no byte at or past `end`. Returns 0 if the header is malformed or does not fit. */
int gd_read_entry(const uint8_t *pack, uint64_t offset, uint64_t end, size_t id_size,
                  gd_entry *entry);

/* Returns the header's length. `distance` is how far back the base of a GD_OFS_DELTA starts. */
size_t gd_write_entry(uint8_t header[GD_LONGEST_HEADER], int kind, uint64_t size,
                      uint64_t distance);

#endif
