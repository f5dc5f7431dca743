#include "entry.h"

#include <string.h>

int gd_read_entry(const uint8_t *pack, uint64_t offset, uint64_t end, size_t id_size,
                  gd_entry *entry)
{
    uint64_t at = offset;
    if (offset < GD_PACK_START || offset >= end) return 0;
    uint8_t byte = pack[at++];
    *entry = (gd_entry){.kind = byte >> 4 & 7, .size = byte & 15};
    for (int shift = 4; byte & 0x80; shift += 7) {
        if (at == end || shift > 53) return 0;
        byte = pack[at++];
        entry->size |= (uint64_t)(byte & 0x7f) << shift;
    }
    if (entry->kind == GD_OFS_DELTA) {
        uint64_t distance = 0;
        for (;; distance++) {
            if (at == end || distance >> 56) return 0;
            byte = pack[at++];
            distance = distance << 7 | (byte & 0x7f);
            if (!(byte & 0x80)) break;
        }
        if (!distance || distance > offset - GD_PACK_START) return 0;
        entry->base = offset - distance;
    } else if (entry->kind == GD_REF_DELTA) {
        entry->base = at;
        at += id_size;
    } else if (entry->kind == 0 || entry->kind == 5) {
        return 0;
    }
    entry->data = at;
    return at < end;
}

size_t gd_write_entry(uint8_t header[GD_LONGEST_HEADER], int kind, uint64_t size, uint64_t distance)
{
    size_t length = 0;
    header[0] = (uint8_t)((unsigned)kind << 4 | (size & 15));
    for (size >>= 4; size; size >>= 7) {
        header[length++] |= 0x80;
        header[length] = size & 0x7f;
    }
    length++;
    if (kind == GD_OFS_DELTA) {
        uint8_t digits[10];
        size_t first = sizeof digits - 1;
        digits[first] = distance & 0x7f;
        while (distance >>= 7) digits[--first] = (uint8_t)(0x80 | (--distance & 0x7f));
        memcpy(header + length, digits + first, sizeof digits - first);
        length += sizeof digits - first;
    }
    return length;
}
