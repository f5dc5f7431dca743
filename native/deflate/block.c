#include "block.h"

#include <string.h>

#include "huffman.h"

enum { END_OF_BLOCK = 256, LITERALS = 286, DISTANCES = 30, LENGTH_CODES = 19 };
enum { REPEAT = 16, FEW_ZEROS = 17, MANY_ZEROS = 18 };

/* A symbol, and the extra bits that follow its code. */
typedef struct {
    uint16_t symbol, extra, extra_bits;
} coded;

typedef struct {
    uint8_t *out;
    uint64_t bits;
    unsigned count;
} writer;

/* The code lengths of a block, in their own run-length code. */
typedef struct {
    unsigned literals, distances, length_codes, count;
    coded runs[LITERALS + DISTANCES];
    gd_code code;
} header;

static const uint8_t LENGTH_ORDER[LENGTH_CODES] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                                   11, 4,  12, 3, 13, 2, 14, 1, 15};

/* Lengths and distances alike: 2^mantissa symbols for each power of two. */
static inline coded logarithmic(unsigned value, unsigned mantissa)
{
    unsigned shift = 31 - (unsigned)__builtin_clz(value | 1u << mantissa) - mantissa;
    return (coded){(uint16_t)((shift << mantissa) + (value >> shift)),
                   (uint16_t)(value & ((1u << shift) - 1)), (uint16_t)shift};
}

static inline coded length_of(gd_token token)
{
    if (token.value == 258) return (coded){LITERALS - 1, 0, 0};
    coded length = logarithmic(token.value - 3u, 2);
    length.symbol += END_OF_BLOCK + 1;
    return length;
}

static inline coded distance_of(gd_token token) { return logarithmic(token.distance - 1u, 1); }

static inline void put(writer *w, unsigned value, unsigned count)
{
    uint64_t bits = w->bits | (uint64_t)value << w->count;
    uint8_t *out = w->out;
    count += w->count;
    for (int i = 0; i < 8; i++) out[i] = (uint8_t)(bits >> 8 * i);
    *w = (writer){out + count / 8, bits >> (count & ~7u), count % 8};
}

static inline void put_coded(writer *w, const gd_code *code, coded item)
{
    unsigned length = code->lengths[item.symbol];
    put(w, code->words[item.symbol] | (unsigned)item.extra << length, length + item.extra_bits);
}

static coded next_run(const uint8_t *lengths, unsigned *at, unsigned end)
{
    unsigned value = lengths[*at], run = 1;
    while (*at + run < end && lengths[*at + run] == value && run < (value ? 6u : 138u)) run++;
    if (run < 3 || (value && (!*at || lengths[*at - 1] != value))) {
        ++*at;
        return (coded){(uint16_t)value, 0, 0};
    }
    *at += run;
    if (value) return (coded){REPEAT, (uint16_t)(run - 3), 2};
    if (run < 11) return (coded){FEW_ZEROS, (uint16_t)(run - 3), 3};
    return (coded){MANY_ZEROS, (uint16_t)(run - 11), 7};
}

/* Returns the header's size in bits. */
static size_t plan_header(header *h, const gd_code *literals, const gd_code *distances)
{
    uint8_t lengths[LITERALS + DISTANCES];
    uint32_t counts[LENGTH_CODES] = {0};
    size_t bits = 3 + 5 + 5 + 4;
    for (h->literals = LITERALS; !literals->lengths[h->literals - 1];) h->literals--;
    for (h->distances = DISTANCES; !distances->lengths[h->distances - 1];) h->distances--;
    memcpy(lengths, literals->lengths, h->literals);
    memcpy(lengths + h->literals, distances->lengths, h->distances);
    h->count = 0;
    for (unsigned at = 0, end = h->literals + h->distances; at < end;) {
        coded run = h->runs[h->count++] = next_run(lengths, &at, end);
        counts[run.symbol]++;
        bits += run.extra_bits;
    }
    bits += gd_make_code(&h->code, counts, LENGTH_CODES, 7);
    h->length_codes = LENGTH_CODES;
    while (h->length_codes > 4 && !h->code.lengths[LENGTH_ORDER[h->length_codes - 1]])
        h->length_codes--;
    return bits + 3 * h->length_codes;
}

static void put_header(writer *w, const header *h)
{
    put(w, 2 << 1, 3); /* not final; dynamic codes */
    put(w, h->literals - (END_OF_BLOCK + 1), 5);
    put(w, h->distances - 1, 5);
    put(w, h->length_codes - 4, 4);
    for (unsigned i = 0; i < h->length_codes; i++) put(w, h->code.lengths[LENGTH_ORDER[i]], 3);
    for (unsigned i = 0; i < h->count; i++) put_coded(w, &h->code, h->runs[i]);
}

size_t gd_stored_block(const uint8_t *data, size_t size, uint8_t *out)
{
    uint8_t low = (uint8_t)size, high = (uint8_t)(size >> 8);
    memcpy(out, (uint8_t[]){0, low, high, (uint8_t)~low, (uint8_t)~high}, GD_STORED_HEADER);
    memcpy(out + GD_STORED_HEADER, data, size);
    return GD_STORED_HEADER + size;
}

size_t gd_huffman_block(const gd_token *tokens, size_t count, size_t limit, uint8_t *out)
{
    uint32_t literal_counts[LITERALS] = {[END_OF_BLOCK] = 1}, distance_counts[DISTANCES] = {0};
    size_t bits = 0;
    for (size_t i = 0; i < count; i++) {
        if (!tokens[i].distance) {
            literal_counts[tokens[i].value]++;
            continue;
        }
        coded length = length_of(tokens[i]), distance = distance_of(tokens[i]);
        literal_counts[length.symbol]++;
        distance_counts[distance.symbol]++;
        bits += length.extra_bits + distance.extra_bits;
    }
    gd_code literals, distances;
    header h;
    bits += gd_make_code(&literals, literal_counts, LITERALS, 15);
    bits += gd_make_code(&distances, distance_counts, DISTANCES, 15);
    bits += plan_header(&h, &literals, &distances);
    /* An empty stored block follows, to reach a whole byte. */
    size_t size = (bits + 3 + 7) / 8 + 4;
    if (size >= limit) return 0;

    writer w = {out, 0, 0};
    put_header(&w, &h);
    for (size_t i = 0; i < count; i++) {
        if (!tokens[i].distance) {
            put_coded(&w, &literals, (coded){tokens[i].value, 0, 0});
            continue;
        }
        put_coded(&w, &literals, length_of(tokens[i]));
        put_coded(&w, &distances, distance_of(tokens[i]));
    }
    put_coded(&w, &literals, (coded){END_OF_BLOCK, 0, 0});
    put(&w, 0, 3);
    memcpy(out + size - 4, "\0\0\xFF\xFF", 4);
    return size;
}
