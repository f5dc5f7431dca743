/* Composing the deltas of a chain first means that a large version is written once, not once for
 * each link. */
#include <stdlib.h>

#include "bytes.h"
#include "input.h"
#include "output.h"

typedef struct {
    uint64_t start; /* in the version between the two deltas */
    gd_instruction op;
} piece;

static gd_delta_status read_pieces(gd_input *in, piece *pieces, size_t *count)
{
    uint64_t start = 0;
    for (*count = 0; in->next < in->end; ++*count) {
        piece *next = &pieces[*count];
        gd_delta_status status = gd_read_instruction(in, &next->op);
        if (status) return status;
        next->start = start;
        start += next->op.size;
    }
    return start == in->target_size ? GD_DELTA_OK : GD_DELTA_BAD_SIZE;
}

static void write_range(gd_writer *writer, const piece *pieces, size_t count, uint64_t start,
                        size_t size)
{
    while (count > 1) {
        size_t half = count / 2;
        if (pieces[half].start <= start) pieces += half;
        count -= half;
    }
    for (; size && !writer->status; pieces++) {
        size_t skip = (size_t)(start - pieces->start);
        size_t part = gd_min(size, pieces->op.size - skip);
        if (pieces->op.literal)
            gd_write_insert(writer, pieces->op.literal + skip, part);
        else
            gd_write_copy(writer, (uint64_t)pieces->op.offset + skip, part);
        start += part;
        size -= part;
    }
}

gd_delta_status gd_delta_compose(gd_span first, gd_span second, size_t limit, gd_output *delta)
{
    gd_input early, late;
    gd_instruction op;
    size_t count;
    gd_delta_status status;
    if ((status = gd_read_header(&early, first)) || (status = gd_read_header(&late, second)))
        return status;
    if (early.target_size != late.base_size) return GD_DELTA_WRONG_BASE;
    if (early.base_size > GD_DELTA_MAX_BASE) return GD_DELTA_OVER_LIMIT;
    piece *pieces = calloc(first.size, sizeof *pieces);
    if (!pieces) return GD_DELTA_NO_MEMORY;
    status = read_pieces(&early, pieces, &count);
    gd_writer writer = gd_write_header(delta, limit, early.base_size, late.target_size);
    while (!status && !writer.status && late.next < late.end) {
        if ((status = gd_read_instruction(&late, &op))) break;
        if (op.literal)
            gd_write_insert(&writer, op.literal, op.size);
        else
            write_range(&writer, pieces, count, op.offset, op.size);
    }
    free(pieces);
    return status ? status : gd_write_end(&writer);
}
