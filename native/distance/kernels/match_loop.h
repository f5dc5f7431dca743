/* Defines match_forward and match_backward. The including file gives:
 *
 *   BLOCK, MASK_BITS   bytes compared at once, and bits of a mask that stand for each
 *   differing(a, b)    the mask of a block's unequal bytes, the first in the lowest bits
 *   four_differ(a, b)  whether any byte of four blocks is unequal */

/* How many bytes are equal at the near end of a mask that is not zero. */
GD_INLINE int equal_bytes(uint64_t mask, int bytes, int bits, bool backward)
{
    unsigned equal = backward ? __builtin_clzll(mask) - (64 - bytes * bits) : __builtin_ctzll(mask);
    return (int)(equal / (unsigned)bits);
}

/* The `size` bytes that lie `offset` from `origin` in the direction of travel. */
GD_INLINE const uint8_t *at(const uint8_t *origin, int64_t offset, int size, bool backward)
{
    return backward ? origin - offset - size : origin + offset;
}

GD_INLINE uint64_t differing_word(const uint8_t *a, const uint8_t *b, int64_t i, int64_t j,
                                  bool backward)
{
    return gd_load64(at(a, i, 8, backward)) ^ gd_load64(at(b, j, 8, backward));
}

GD_INLINE uint64_t differing_block(const uint8_t *a, const uint8_t *b, int64_t offset,
                                   bool backward)
{
    return differing(at(a, offset, BLOCK, backward), at(b, offset, BLOCK, backward));
}

/* Where a match ends, given that it does within four blocks of `done`. By arithmetic, since no
 * branch on it could be predicted. */
GD_INLINE int64_t end_in_four(const uint8_t *a, const uint8_t *b, int64_t done, bool backward)
{
    done +=
        2 * BLOCK *
        !(differing_block(a, b, done, backward) | differing_block(a, b, done + BLOCK, backward));
    done += BLOCK * !differing_block(a, b, done, backward);
    return done + equal_bytes(differing_block(a, b, done, backward), BLOCK, MASK_BITS, backward);
}

GD_INLINE int64_t match(const uint8_t *a, const uint8_t *b, int64_t limit, bool backward)
{
    int64_t done = 0;
    while (limit - done >= BLOCK) {
        uint64_t mask = differing_block(a, b, done, backward);
        if (mask) return done + equal_bytes(mask, BLOCK, MASK_BITS, backward);
        for (done += BLOCK; limit - done >= 4 * BLOCK; done += 4 * BLOCK)
            if (four_differ(at(a, done, 4 * BLOCK, backward), at(b, done, 4 * BLOCK, backward)))
                return end_in_four(a, b, done, backward);
    }
    for (; limit - done >= 8; done += 8) {
        uint64_t mask = differing_word(a, b, done, done, backward);
        if (mask) return done + equal_bytes(mask, 8, 8, backward);
    }
    if (limit >= 8) {
        /* The last word overlaps bytes that are known to match. */
        uint64_t mask = differing_word(a, b, limit - 8, limit - 8, backward);
        return mask ? limit - 8 + equal_bytes(mask, 8, 8, backward) : limit;
    }
    while (done < limit && *at(a, done, 1, backward) == *at(b, done, 1, backward)) done++;
    return done;
}

static int64_t match_forward(const uint8_t *a, const uint8_t *b, int64_t limit)
{
    return match(a, b, limit, false);
}

static int64_t match_backward(const uint8_t *a, const uint8_t *b, int64_t limit)
{
    return match(a, b, limit, true);
}
