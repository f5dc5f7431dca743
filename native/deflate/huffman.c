#include "huffman.h"

#include <stdlib.h>
#include <string.h>

/* A leaf is its count above its symbol, so no two are equal and any sort gives the same order. */
enum { SYMBOL_BITS = 9, SYMBOL_MASK = (1 << SYMBOL_BITS) - 1 };

static int by_value(const void *a, const void *b)
{
    uint32_t x = *(const uint32_t *)a, y = *(const uint32_t *)b;
    return (x > y) - (x < y);
}

/* Huffman's method with two queues, on counts divided by 2^shift. Returns the greatest length. */
static unsigned set_lengths(gd_code *code, const uint32_t *leaves, unsigned count, unsigned shift)
{
    uint32_t weights[2 * GD_MOST_SYMBOLS];
    uint16_t parents[2 * GD_MOST_SYMBOLS], depths[2 * GD_MOST_SYMBOLS];
    unsigned leaf = 0, inner = count, root = 2 * count - 2, deepest = 0;
    for (unsigned i = 0; i < count; i++) {
        uint32_t weight = leaves[i] >> SYMBOL_BITS >> shift;
        weights[i] = weight ? weight : 1;
    }
    for (unsigned node = count; node <= root; node++) {
        weights[node] = 0;
        for (int side = 0; side < 2; side++) {
            int takes_leaf = leaf < count && (inner == node || weights[leaf] <= weights[inner]);
            unsigned child = takes_leaf ? leaf++ : inner++;
            weights[node] += weights[child];
            parents[child] = (uint16_t)node;
        }
    }
    depths[root] = 0;
    for (unsigned node = root; node--;) depths[node] = depths[parents[node]] + 1;
    for (unsigned i = 0; i < count; i++) {
        code->lengths[leaves[i] & SYMBOL_MASK] = (uint8_t)depths[i];
        if (depths[i] > deepest) deepest = depths[i];
    }
    return deepest;
}

static void set_words(gd_code *code, unsigned symbols)
{
    unsigned counts[16] = {0}, next[16] = {0};
    for (unsigned symbol = 0; symbol < symbols; symbol++) counts[code->lengths[symbol]]++;
    for (unsigned length = 2; length < 16; length++)
        next[length] = (next[length - 1] + counts[length - 1]) << 1;
    for (unsigned symbol = 0; symbol < symbols; symbol++) {
        unsigned length = code->lengths[symbol], word = next[length]++, reversed = 0;
        for (; length; length--, word >>= 1) reversed = reversed << 1 | (word & 1);
        code->words[symbol] = (uint16_t)reversed;
    }
}

size_t gd_make_code(gd_code *code, const uint32_t *counts, unsigned symbols, unsigned longest)
{
    uint32_t leaves[GD_MOST_SYMBOLS];
    unsigned count = 0;
    for (unsigned symbol = 0; symbol < symbols; symbol++)
        if (counts[symbol]) leaves[count++] = counts[symbol] << SYMBOL_BITS | symbol;
    for (unsigned symbol = 0; count < 2; symbol++)
        if (!counts[symbol]) leaves[count++] = symbol;
    qsort(leaves, count, sizeof *leaves, by_value);
    memset(code->lengths, 0, symbols);
    /* Flatter counts make a shallower tree. */
    for (unsigned shift = 0; set_lengths(code, leaves, count, shift) > longest;) shift++;
    set_words(code, symbols);
    size_t bits = 0;
    for (unsigned symbol = 0; symbol < symbols; symbol++)
        bits += (size_t)counts[symbol] * code->lengths[symbol];
    return bits;
}
