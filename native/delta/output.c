#include "output.h"

#include <stdlib.h>

#include "bytes.h"

#define LONGEST_INSERT 127
/* The largest size whose two low bytes are zero, and so take no room. */
#define LONG_COPY 0xff0000
#define LONGEST_COPY 0xffffff

static void append(gd_writer *writer, const uint8_t *data, size_t size)
{
    gd_output *out = writer->out;
    if (writer->status) return;
    if (size > writer->limit - out->size) {
        writer->status = GD_DELTA_OVER_LIMIT;
        return;
    }
    if (size > out->capacity - out->size) {
        size_t capacity = out->capacity + out->capacity / 2 + size + 1024;
        uint8_t *grown = realloc(out->data, capacity);
        if (!grown) {
            writer->status = GD_DELTA_NO_MEMORY;
            return;
        }
        out->data = grown;
        out->capacity = capacity;
    }
    memcpy(out->data + out->size, data, size);
    out->size += size;
}

static void append_size(gd_writer *writer, uint64_t size)
{
    uint8_t bytes[10];
    size_t count = 0;
    for (; size > 0x7f; size >>= 7) bytes[count++] = (uint8_t)(size | 0x80);
    bytes[count++] = (uint8_t)size;
    append(writer, bytes, count);
}

static void flush_copy(gd_writer *writer)
{
    while (writer->copy_size) {
        uint64_t size = writer->copy_size > LONGEST_COPY ? LONG_COPY : writer->copy_size;
        uint64_t fields = writer->copy_offset | (size == 0x10000 ? 0 : size) << 32;
        uint8_t bytes[8] = {0x80};
        size_t count = 1;
        for (int i = 0; i < 7; i++, fields >>= 8) {
            if (fields & 0xff) {
                bytes[0] |= (uint8_t)(1 << i);
                bytes[count++] = (uint8_t)fields;
            }
        }
        append(writer, bytes, count);
        writer->copy_offset += size;
        writer->copy_size -= size;
        writer->open_insert = 0;
    }
}

gd_writer gd_write_header(gd_output *out, size_t limit, uint64_t base_size, uint64_t target_size)
{
    gd_writer writer = {.out = out, .limit = limit};
    append_size(&writer, base_size);
    /* An empty target has no instructions, so its size is padded with leading zero digits. */
    while (!target_size && !writer.status && out->size < GD_DELTA_SHORTEST - 1)
        append(&writer, &(uint8_t){0x80}, 1);
    append_size(&writer, target_size);
    return writer;
}

void gd_write_copy(gd_writer *writer, uint64_t offset, uint64_t size)
{
    if (offset != writer->copy_offset + writer->copy_size) {
        flush_copy(writer);
        writer->copy_offset = offset;
    }
    writer->copy_size += size;
}

void gd_write_insert(gd_writer *writer, const uint8_t *data, size_t size)
{
    gd_output *out = writer->out;
    if (size) flush_copy(writer);
    while (size && !writer->status) {
        if (!writer->open_insert || out->data[writer->open_insert] == LONGEST_INSERT) {
            writer->open_insert = out->size;
            append(writer, &(uint8_t){0}, 1);
            continue;
        }
        size_t part = gd_min(size, LONGEST_INSERT - out->data[writer->open_insert]);
        out->data[writer->open_insert] += (uint8_t)part;
        append(writer, data, part);
        data += part;
        size -= part;
    }
}

gd_delta_status gd_write_end(gd_writer *writer)
{
    flush_copy(writer);
    return writer->status;
}
