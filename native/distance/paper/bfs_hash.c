/* Longest common prefixes from polynomial hashes modulo 2^61 - 1, kept for every block's end. */
#include "paper.h"
#include "runtime/team.h"

#define PRIME ((UINT64_C(1) << 61) - 1)
#define STRIDE 64 /* bytes folded into a hash with one reduction */
#define CHUNK_BYTES (INT64_C(1) << 18)
#define COMPARISON_WORK 40

typedef unsigned __int128 uint128;

typedef struct {
    const uint8_t *text;
    int64_t blocks, chunks;
    uint64_t *prefixes; /* of 0 to `blocks` blocks */
    uint64_t *carries;  /* of 0 to `chunks` chunks */
} prefix_table;

typedef struct {
    gd_run *run;
    int64_t block_size, chunk_blocks;
    uint64_t powers[STRIDE + 1], doublings[63]; /* base^k and base^(2^k) */
    prefix_table sides[2];
} hasher;

static uint64_t reduce(uint128 value)
{
    uint64_t folded = (uint64_t)(value & PRIME) + (uint64_t)(value >> 61);
    folded = (folded & PRIME) + (folded >> 61);
    return folded >= PRIME ? folded - PRIME : folded;
}

static uint64_t multiply_add(uint64_t x, uint64_t y, uint64_t z)
{
    return reduce((uint128)x * y + z);
}

static uint64_t power(const hasher *h, int64_t exponent)
{
    uint64_t result = 1;
    for (int bit = 0; exponent >> bit; bit++)
        if (exponent >> bit & 1) result = multiply_add(result, h->doublings[bit], 0);
    return result;
}

/* The hash of a string whose hash was `hash`, with `length` more bytes. */
static uint64_t append(const hasher *h, uint64_t hash, const uint8_t *text, int64_t length)
{
    for (int64_t done = 0; done < length; done += STRIDE) {
        if (done && done % CHUNK_BYTES == 0 && gd_should_stop(h->run)) break;
        int count = (int)gd_min(STRIDE, length - done);
        uint128 sum = (uint128)hash * h->powers[count];
        for (int k = 0; k < count; k++) sum += (uint128)h->powers[count - 1 - k] * text[done + k];
        hash = reduce(sum);
    }
    return hash;
}

static prefix_table *table_of(hasher *h, int64_t *chunk)
{
    if (*chunk < h->sides[0].chunks) return &h->sides[0];
    *chunk -= h->sides[0].chunks;
    return &h->sides[1];
}

static void hash_chunk(void *context, int64_t chunk)
{
    hasher *h = context;
    prefix_table *table = table_of(h, &chunk);
    int64_t size = h->chunk_blocks * h->block_size;
    if (chunk + 1 < table->chunks)
        table->carries[chunk + 1] = append(h, 0, table->text + chunk * size, size);
}

static void fill_chunk(void *context, int64_t chunk)
{
    hasher *h = context;
    prefix_table *table = table_of(h, &chunk);
    int64_t block = chunk * h->chunk_blocks, end = gd_min(block + h->chunk_blocks, table->blocks);
    uint64_t hash = table->carries[chunk], base = h->powers[1];
    for (; block < end; block++) {
        hash = h->block_size == 1
                   ? multiply_add(hash, base, table->text[block])
                   : append(h, hash, table->text + block * h->block_size, h->block_size);
        table->prefixes[block + 1] = hash;
    }
}

/* A scan in three steps: each chunk's own hash, what precedes each chunk, and every prefix. */
static void build_tables(hasher *h, int64_t work)
{
    int64_t chunks = h->sides[0].chunks + h->sides[1].chunks;
    gd_parallel(h->run, chunks, work, hash_chunk, h);
    if (gd_failed(h->run)) return;
    uint64_t shift = power(h, h->chunk_blocks * h->block_size);
    for (prefix_table *table = h->sides; table < h->sides + 2; table++) {
        table->prefixes[0] = table->carries[0] = 0;
        for (int64_t chunk = 1; chunk < table->chunks; chunk++)
            table->carries[chunk] =
                multiply_add(table->carries[chunk - 1], shift, table->carries[chunk]);
    }
    gd_parallel(h->run, chunks, work, fill_chunk, h);
}

static uint64_t prefix_hash(const hasher *h, const prefix_table *table, int64_t length)
{
    if (h->block_size == 1) return table->prefixes[length];
    int64_t block = length / h->block_size, start = block * h->block_size;
    return append(h, table->prefixes[block], table->text + start, length - start);
}

/* Appending equal strings to both prefixes only scales this. */
static uint64_t difference(const hasher *h, int64_t i, int64_t j)
{
    return reduce(prefix_hash(h, &h->sides[0], i) + PRIME - prefix_hash(h, &h->sides[1], j));
}

static int64_t lcp_by_hash(gd_wave *wave, int64_t i, int64_t j, int64_t room)
{
    const hasher *h = wave->index;
    if (gd_failed(wave->run)) return 0;
    uint64_t so_far = difference(h, i, j);
    int64_t length = 0;
    bool doubling = true;
    for (int bit = 3; bit >= 3; bit += doubling ? 1 : -1) {
        int64_t longer = length + (INT64_C(1) << bit);
        uint64_t expected = multiply_add(so_far, h->doublings[bit], 0);
        wave->work += COMPARISON_WORK + h->block_size;
        if (longer <= room && difference(h, i + longer, j + longer) == expected) {
            length = longer;
            so_far = expected;
        } else {
            doubling = false;
        }
    }
    return length + wave->run->kernels->match_forward(wave->a + i + length, wave->b + j + length,
                                                      gd_min(8, room - length));
}

int64_t gd_bfs_hash(gd_run *run, gd_pair pair, int64_t limit, int64_t block_size)
{
    hasher h = {
        .run = run, .block_size = gd_min(block_size, gd_max(pair.n, pair.m)), .powers = {1}};
    h.chunk_blocks = gd_ceil_div(CHUNK_BYTES, h.block_size);
    /* Offset, so that a seed left at zero does not give the useless base 0. */
    h.doublings[0] = (run->options->hash_seed ^ UINT64_C(0x9E3779B97F4A7C15)) % PRIME;
    for (int k = 1; k <= STRIDE; k++)
        h.powers[k] = multiply_add(h.powers[k - 1], h.doublings[0], 0);
    for (int k = 1; k < 63; k++)
        h.doublings[k] = multiply_add(h.doublings[k - 1], h.doublings[k - 1], 0);

    int64_t words = 0;
    for (int k = 0; k < 2; k++) {
        int64_t blocks = (k ? pair.m : pair.n) / h.block_size;
        h.sides[k] = (prefix_table){k ? pair.b : pair.a, blocks,
                                    gd_ceil_div(blocks, h.chunk_blocks), NULL, NULL};
        words += h.sides[k].blocks + h.sides[k].chunks + 2;
    }
    uint64_t *memory = gd_alloc(run, words, sizeof *memory), *next = memory;
    if (!memory) return 0;
    for (prefix_table *table = h.sides; table < h.sides + 2; table++) {
        table->prefixes = next;
        table->carries = table->prefixes + table->blocks + 1;
        next = table->carries + table->chunks + 1;
    }
    build_tables(&h, 2 * (pair.n + pair.m));
    int64_t distance = gd_bfs(run, pair, limit, lcp_by_hash, &h);
    gd_free(run, memory);
    return distance;
}
