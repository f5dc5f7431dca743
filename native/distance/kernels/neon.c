#include <arm_neon.h>

#include "kernels.h"

#define BLOCK 16
#define MASK_BITS 4

GD_INLINE uint8x16_t same(const uint8_t *a, const uint8_t *b)
{
    return vceqq_u8(vld1q_u8(a), vld1q_u8(b));
}

/* NEON has no byte mask; a narrowing shift leaves four bits of each byte. */
GD_INLINE uint64_t unset(uint8x16_t flags)
{
    return ~vget_lane_u64(vreinterpret_u64_u8(vshrn_n_u16(vreinterpretq_u16_u8(flags), 4)), 0);
}

GD_INLINE uint64_t differing(const uint8_t *a, const uint8_t *b) { return unset(same(a, b)); }

GD_INLINE bool four_differ(const uint8_t *a, const uint8_t *b)
{
    return unset(same(a, b) & same(a + 16, b + 16) & same(a + 32, b + 32) & same(a + 48, b + 48));
}

#define ROWS 4
typedef int32x4_t rows;

GD_INLINE rows row_max(rows x, rows y) { return vmaxq_s32(x, y); }
GD_INLINE rows row_min(rows x, rows y) { return vminq_s32(x, y); }
GD_INLINE uint64_t zero_lanes(rows v)
{
    return vaddvq_u32(vceqzq_s32(v) & (uint32x4_t){1, 2, 4, 8});
}

#define LANES 2
typedef uint64x2_t lanes;

GD_INLINE lanes pass_down(lanes v, lanes top) { return vextq_u64(top, v, 1); }
GD_INLINE lanes shift_in(lanes v, lanes from) { return vsraq_n_u64(v + v, from, 63); }
GD_INLINE lanes or_nor(lanes x, lanes y, lanes z) { return vornq_u64(x, y | z); }
GD_INLINE lanes xor_or(lanes x, lanes y, lanes z) { return (x ^ y) | z; }
#define blend_odd(x, y, bit) vcopyq_laneq_u64(x, 1, y, 1)

#include "match_loop.h"
#include "round_loop.h"
#include "short_loop.h"
#include "strip_loop.h"

const gd_kernels gd_kernels_neon = GD_KERNELS("neon");
