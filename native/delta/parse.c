/* A copy costs about the same whatever its length, so at each byte only the match that reaches
 * furthest matters. One pass finds those; a second, backwards, picks the cheapest mix of copies
 * and inserts. */
#include <stdlib.h>

#include "encoder.h"

#define BLOCK (1 << 16)
#define SHORTEST_COPY 4
#define RECENT 4
#define PREFETCH 8

/* Estimated sizes after compression, in eighths of a bit. */
#define INSERT_COST 56
#define OPCODE_COST 40
#define FIELD_COST 64
#define LITERAL_COST 42
/* A block this long is weighed again, with the costs of the bytes that it would write. */
#define WORTH_REPRICING 1024

typedef struct {
    uint32_t length; /* of the furthest-reaching match from this byte */
    uint32_t source;
    uint32_t cost[2]; /* of the rest of the block: after a copy, and inside an insert */
} cell;

typedef struct {
    gd_encoder *e;
    cell *cells;
    size_t start, end;     /* the block, in the target */
    size_t reach;          /* the end of the furthest match so far */
    size_t recent[RECENT]; /* base minus target of matches nearby, wrapping */
    unsigned next_recent;
    uint32_t literal_cost[256], field_cost;
} parser;

/* Records the match through target[t] and base[b], if it gets further than any before it. */
static inline void consider(parser *p, size_t t, size_t b)
{
    const gd_encoder *e = p->e;
    const uint8_t *target = e->target.data + t, *base = e->base.data + b;
    size_t most = gd_min(p->end - t, e->base.size - b);
    if (p->reach > t && (p->reach - t >= most || target[p->reach - t] != base[p->reach - t]))
        return;
    size_t on = gd_match_forward(target, base, most);
    if (on < SHORTEST_COPY || t + on <= p->reach) return;
    size_t back = gd_match_backward(target, base, gd_min(t - p->start, b));
    cell *first = &p->cells[t - back - p->start];
    first->length = (uint32_t)(back + on);
    first->source = (uint32_t)(b - back);
    p->reach = t + on;
    if (back + on >= 32 && b - t != p->recent[0] && b - t != p->recent[1])
        p->recent[2 + p->next_recent++ % (RECENT - 2)] = b - t;
}

static inline void probe(parser *p, size_t t, size_t key)
{
    const gd_encoder *e = p->e;
    if (t + key > e->target.size) return;
    if (e->bucket_count > 1 << 14 && t + key + PREFETCH <= e->target.size)
        __builtin_prefetch(
            gd_bucket_of(e, gd_hash_words(e->target.data + t + PREFETCH, (int)key / 8)));
    uint64_t hash = gd_hash_words(e->target.data + t, (int)key / 8);
    const gd_bucket *bucket = gd_bucket_of(e, hash);
    uint16_t tag = gd_tag_of(hash);
    unsigned ways = 0;
    for (unsigned way = 0; way < GD_BUCKET_WAYS; way++) ways |= (bucket->tag[way] == tag) << way;
    for (ways &= (1u << bucket->seen) - 1; ways; ways &= ways - 1)
        consider(p, t, bucket->position[__builtin_ctz(ways)]);
}

static void find_matches(parser *p)
{
    const gd_encoder *e = p->e;
    const uint8_t *target = e->target.data;
    p->reach = p->start;
    for (size_t t = p->start; t + SHORTEST_COPY <= p->end && p->reach < p->end;) {
        /* The alignment on either side gives the matches too short or too sparse for the index. */
        for (unsigned i = 0; i < RECENT && t + SHORTEST_COPY > p->reach; i++) {
            size_t b = t + p->recent[i];
            if (b < e->base.size && e->base.size - b >= SHORTEST_COPY &&
                !memcmp(target + t, e->base.data + b, SHORTEST_COPY))
                consider(p, t, b);
        }
        /* A key that lies inside a known match cannot lead past it. */
        if (t + GD_LONG_KEY > p->reach) probe(p, t, GD_LONG_KEY);
        if (t + GD_SHORT_KEY > p->reach) probe(p, t, GD_SHORT_KEY);
        t = p->reach > t + GD_LONG_KEY ? p->reach - GD_LONG_KEY + 1 : t + 1;
    }
}

static inline unsigned copy_fields(const cell *c)
{
    return 2u + (c->source > 0xff) + (c->source > 0xffff) + (c->source > 0xffffff) +
           (c->length > 0xff);
}

static inline uint32_t copy_cost(const parser *p, const cell *c)
{
    if (c->length < SHORTEST_COPY) return UINT32_MAX;
    return OPCODE_COST + p->field_cost * copy_fields(c) + c[c->length].cost[0];
}

static inline int takes_copy(const parser *p, const cell *c, int inside_insert)
{
    return copy_cost(p, c) == c->cost[inside_insert];
}

/* A match also starts, shorter, at each of its later bytes. */
static void spread_matches(cell *cells, size_t size)
{
    for (size_t i = 1; i < size; i++) {
        if (cells[i - 1].length > cells[i].length + 1) {
            cells[i].length = cells[i - 1].length - 1;
            cells[i].source = cells[i - 1].source + 1;
        }
    }
}

static void weigh(parser *p)
{
    const uint8_t *target = p->e->target.data + p->start;
    for (size_t i = p->end - p->start; i--;) {
        cell *c = &p->cells[i];
        uint32_t literal = p->literal_cost[target[i]] + c[1].cost[1], copy = copy_cost(p, c);
        c->cost[0] = (uint32_t)gd_min(copy, literal + INSERT_COST);
        c->cost[1] = (uint32_t)gd_min(copy, literal);
    }
}

static void set_flat_prices(parser *p)
{
    p->field_cost = FIELD_COST;
    for (int byte = 0; byte < 256; byte++) p->literal_cost[byte] = LITERAL_COST;
}

/* 8 * log2(n), to within a unit. */
static uint32_t log_cost(uint32_t n)
{
    uint32_t whole = 31 - (uint32_t)__builtin_clz(n);
    return 8 * whole + (n << 3 >> whole & 7);
}

/* Prices each byte by how often the present choices write it. */
static void reprice(parser *p)
{
    const uint8_t *target = p->e->target.data + p->start;
    uint32_t counts[256] = {0}, copies = 0, fields = 0, total = 256;
    int inside_insert = 0;
    for (size_t i = 0; i < p->end - p->start;) {
        const cell *c = &p->cells[i];
        inside_insert = !takes_copy(p, c, inside_insert);
        if (inside_insert) {
            counts[target[i++]]++;
            total++;
        } else {
            copies++;
            fields += copy_fields(c);
            i += c->length;
        }
    }
    uint32_t all = log_cost(total + copies + fields), field = fields / 256 + 1;
    for (int byte = 0; byte < 256; byte++) {
        /* Deflate also finds repeats, and so does better than the bytes' entropy. */
        uint32_t cost = (all - log_cost(counts[byte] + field)) * 3 / 4;
        p->literal_cost[byte] = (uint32_t)gd_min(cost, 32) + 1;
    }
    p->field_cost = (uint32_t)gd_min(all - log_cost(field), 88);
}

/* Returns where in the target it stopped. */
static size_t write_block(parser *p, size_t enough)
{
    gd_writer *writer = &p->e->writer;
    const uint8_t *target = p->e->target.data + p->start;
    size_t i = 0, literals = 0;
    while (i < enough) {
        const cell *c = &p->cells[i];
        if (takes_copy(p, c, literals > 0)) {
            gd_write_insert(writer, target + i - literals, literals);
            gd_write_copy(writer, c->source, c->length);
            literals = 0;
            i += c->length;
        } else {
            literals++;
            i++;
        }
    }
    gd_write_insert(writer, target + i - literals, literals);
    return p->start + i;
}

static void parse_gap(parser *p, size_t start, size_t end)
{
    while (start < end && gd_running(p->e, gd_min(end - start, BLOCK))) {
        size_t size = gd_min(end - start, BLOCK);
        p->start = start;
        p->end = start + size;
        memset(p->cells, 0, (size + 1) * sizeof(cell));
        find_matches(p);
        spread_matches(p->cells, size);
        weigh(p);
        if (size >= WORTH_REPRICING) {
            reprice(p);
            weigh(p);
        }
        /* The choices just before a cut were made blind, so the next block makes them again. */
        start = write_block(p, p->end == end ? size : size - 512);
        if (size >= WORTH_REPRICING) set_flat_prices(p);
    }
}

void gd_parse(gd_encoder *e)
{
    parser p = {.e = e, .cells = malloc((gd_min(e->gap_bytes, BLOCK) + 1) * sizeof(cell))};
    if (!p.cells) {
        e->writer.status = GD_DELTA_NO_MEMORY;
        return;
    }
    set_flat_prices(&p);
    gd_match before = {0, 0, 0}, end = {e->target.size, e->base.size, 0};
    for (size_t i = 0; i <= e->anchor_count && !e->writer.status; i++) {
        gd_match after = i < e->anchor_count ? e->anchors[i] : end;
        p.recent[0] = before.base - before.target;
        p.recent[1] = after.base - after.target;
        parse_gap(&p, before.target + before.size, after.target);
        gd_write_copy(&e->writer, after.base, after.size);
        before = after;
    }
    free(p.cells);
}
