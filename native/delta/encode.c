#include <stdlib.h>

#include "encoder.h"

gd_delta_status gd_delta_encode(gd_span base, gd_span target, const gd_encode_options *options,
                                gd_output *delta)
{
    gd_encoder e = {.base = base, .target = target, .options = options};
    e.writer = gd_write_header(delta, options->limit, base.size, target.size);
    if (!base.size || !target.size) {
        gd_write_insert(&e.writer, target.data, target.size);
        return gd_write_end(&e.writer);
    }
    gd_find_anchors(&e);
    if (!e.writer.status) gd_build_index(&e);
    if (!e.writer.status) gd_parse(&e);
    free(e.buckets);
    free(e.anchors);
    return gd_write_end(&e.writer);
}
