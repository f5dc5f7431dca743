/* The input describes runs and copies. Their encoding must stay within its bound, and must not
 * depend on where the stream is divided. archives.py has zlib read what is written. */
#include "deflate.h"
#include "target.h"

enum { LONGEST = 3 * GD_LONGEST_CHUNK };

static size_t expand(const uint8_t *data, size_t size, uint8_t *out)
{
    size_t length = 0;
    for (size_t at = 0; at + 3 <= size; at += 3) {
        size_t count = (size_t)data[at + 1] << data[at] % 8;
        size_t distance = ((size_t)data[at + 2] << data[at] / 8 % 9) + 1;
        uint64_t state = at;
        for (; count && length < LONGEST; count--, length++)
            out[length] = data[at] < 128 && distance <= length
                              ? out[length - distance]
                              : (uint8_t)(noise(&state) & noise(&state) & data[at + 2]);
    }
    return length;
}

/* Appends to `stream`, through a buffer that has no more room than was asked for. */
static size_t encode(gd_piece *piece, bool compresses, uint8_t *stream)
{
    size_t bound = gd_deflate_bound(piece->size - piece->start);
    uint8_t *out = malloc(bound);
    size_t written = gd_deflate(piece, compresses, out);
    REQUIRE(written <= bound && piece->start <= piece->size);
    REQUIRE(!piece->is_last || piece->start == piece->size);
    if (written) memcpy(stream, out, written);
    free(out);
    return written;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2) return 0;
    static uint8_t content[LONGEST], whole[2 * LONGEST], divided[2 * LONGEST];
    size_t length = expand(data + 2, size - 2, content), cut = length * data[1] / 255;
    bool compresses = data[0] % 4;
    uint8_t *all = exact_copy(content, length), *first = exact_copy(content, cut);

    gd_piece piece = {all, 0, length, true};
    size_t expected = encode(&piece, compresses, whole);
    piece = (gd_piece){first, 0, cut, false};
    size_t written = encode(&piece, compresses, divided);
    size_t dropped = piece.start > GD_WINDOW ? piece.start - GD_WINDOW : 0;
    uint8_t *rest = exact_copy(content + dropped, length - dropped);
    piece = (gd_piece){rest, piece.start - dropped, length - dropped, true};
    written += encode(&piece, compresses, divided + written);
    REQUIRE(written == expected && !memcmp(whole, divided, written));

    free(all);
    free(first);
    free(rest);
    return 0;
}
