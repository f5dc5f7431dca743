/* Writing a delta. Adjacent copies and adjacent inserts are joined. The first failure sticks, and
 * later calls do nothing, so callers test `status` only where they want to stop early. */
#ifndef GD_DELTA_OUTPUT_H
#define GD_DELTA_OUTPUT_H

#include "delta.h"

typedef struct {
    gd_output *out;
    size_t limit;
    gd_delta_status status;
    uint64_t copy_offset, copy_size; /* the copy not yet written */
    size_t open_insert;              /* where the last opcode is if it is an insert, or else 0 */
} gd_writer;

gd_writer gd_write_header(gd_output *out, size_t limit, uint64_t base_size, uint64_t target_size);
void gd_write_copy(gd_writer *writer, uint64_t offset, uint64_t size);
void gd_write_insert(gd_writer *writer, const uint8_t *data, size_t size);
gd_delta_status gd_write_end(gd_writer *writer);

#endif
