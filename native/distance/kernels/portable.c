/* Words of 64 bits, and the compiler's generic vectors. */
#include "kernels.h"

#define BLOCK 8
#define MASK_BITS 8

GD_INLINE uint64_t differing(const uint8_t *a, const uint8_t *b)
{
    return gd_load64(a) ^ gd_load64(b);
}

GD_INLINE bool four_differ(const uint8_t *a, const uint8_t *b)
{
    return differing(a, b) | differing(a + 8, b + 8) | differing(a + 16, b + 16) |
           differing(a + 24, b + 24);
}

#define ROWS 4
typedef int32_t rows __attribute__((vector_size(16)));

GD_INLINE rows row_max(rows x, rows y) { return x ^ ((x ^ y) & (x < y)); }
GD_INLINE rows row_min(rows x, rows y) { return y ^ ((x ^ y) & (x < y)); }

GD_INLINE uint64_t zero_lanes(rows v)
{
    rows bits = (v == 0) & (rows){1, 2, 4, 8};
    return (uint64_t)(bits[0] | bits[1] | bits[2] | bits[3]);
}

#define LANES 2
typedef uint64_t lanes __attribute__((vector_size(16)));

GD_INLINE lanes pass_down(lanes v, lanes top) { return (lanes){top[0], v[0]}; }
#define blend_odd(x, y, bit) ((lanes){(x)[0], (y)[1]})

#include "match_loop.h"
#include "plain_logic.h"
#include "round_loop.h"
#include "short_loop.h"
#include "strip_loop.h"

const gd_kernels gd_kernels_portable = GD_KERNELS("portable");
