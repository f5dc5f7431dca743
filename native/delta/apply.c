#include <string.h>

#include "input.h"

gd_delta_status gd_delta_check(gd_span delta, uint64_t *base_size, uint64_t *target_size)
{
    gd_input in;
    gd_instruction op;
    uint64_t produced = 0;
    gd_delta_status status = gd_read_header(&in, delta);
    if (status) return status;
    while (in.next < in.end) {
        if ((status = gd_read_instruction(&in, &op))) return status;
        if ((produced += op.size) > in.target_size) return GD_DELTA_BAD_SIZE;
    }
    *base_size = in.base_size;
    *target_size = in.target_size;
    return produced == in.target_size ? GD_DELTA_OK : GD_DELTA_BAD_SIZE;
}

/* Checks again as it goes: the delta may be a mapped file that another process can write. */
gd_delta_status gd_delta_apply(gd_span base, gd_span delta, uint8_t *target, size_t target_size)
{
    gd_input in;
    gd_instruction op;
    size_t produced = 0;
    gd_delta_status status = gd_read_header(&in, delta);
    if (status) return status;
    if (in.base_size != base.size) return GD_DELTA_WRONG_BASE;
    while (in.next < in.end) {
        if ((status = gd_read_instruction(&in, &op))) return status;
        if (op.size > target_size - produced) return GD_DELTA_BAD_SIZE;
        memcpy(target + produced, op.literal ? op.literal : base.data + op.offset, op.size);
        produced += op.size;
    }
    return produced == target_size ? GD_DELTA_OK : GD_DELTA_BAD_SIZE;
}
