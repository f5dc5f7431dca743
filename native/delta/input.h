/* Reading a delta, one bounds-checked instruction at a time. */
#ifndef GD_DELTA_INPUT_H
#define GD_DELTA_INPUT_H

#include "delta.h"

typedef struct {
    const uint8_t *next, *end;
    uint64_t base_size, target_size;
} gd_input;

typedef struct {
    const uint8_t *literal; /* NULL for a copy */
    uint32_t offset, size;
} gd_instruction;

static inline gd_delta_status gd_read_size(gd_input *in, uint64_t *size)
{
    *size = 0;
    for (int shift = 0; shift < 63; shift += 7) {
        if (in->next == in->end) return GD_DELTA_TRUNCATED;
        uint8_t byte = *in->next++;
        *size |= (uint64_t)(byte & 0x7f) << shift;
        if (!(byte & 0x80)) return GD_DELTA_OK;
    }
    return GD_DELTA_BAD_SIZE;
}

static inline gd_delta_status gd_read_header(gd_input *in, gd_span delta)
{
    if (!delta.size) return GD_DELTA_TRUNCATED;
    in->next = delta.data;
    in->end = delta.data + delta.size;
    gd_delta_status status = gd_read_size(in, &in->base_size);
    return status ? status : gd_read_size(in, &in->target_size);
}

/* Requires in->next < in->end. */
static inline gd_delta_status gd_read_instruction(gd_input *in, gd_instruction *op)
{
    uint8_t opcode = *in->next++;
    size_t left = (size_t)(in->end - in->next);
    if (!opcode) return GD_DELTA_BAD_OPCODE;
    if (!(opcode & 0x80)) {
        if (opcode > left) return GD_DELTA_TRUNCATED;
        *op = (gd_instruction){in->next, 0, opcode};
        in->next += opcode;
        return GD_DELTA_OK;
    }
    uint64_t fields = 0;
    for (int i = 0; i < 7; i++) {
        if (!(opcode >> i & 1)) continue;
        if (!left--) return GD_DELTA_TRUNCATED;
        fields |= (uint64_t)*in->next++ << 8 * i;
    }
    uint32_t size = (uint32_t)(fields >> 32);
    *op = (gd_instruction){NULL, (uint32_t)fields, size ? size : 0x10000};
    return (uint64_t)op->offset + op->size <= in->base_size ? GD_DELTA_OK : GD_DELTA_BAD_COPY;
}

#endif
