#include <immintrin.h>

#include "kernels.h"

#define BLOCK 32
#define MASK_BITS 1

GD_INLINE __m256i same(const uint8_t *a, const uint8_t *b)
{
    return _mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)a),
                             _mm256_loadu_si256((const void *)b));
}

GD_INLINE uint64_t differing(const uint8_t *a, const uint8_t *b)
{
    return ~(uint32_t)_mm256_movemask_epi8(same(a, b));
}

GD_INLINE bool four_differ(const uint8_t *a, const uint8_t *b)
{
    __m256i all = same(a, b) & same(a + 32, b + 32) & same(a + 64, b + 64) & same(a + 96, b + 96);
    return _mm256_movemask_epi8(all) != -1;
}

#define ROWS 8
typedef int32_t rows __attribute__((vector_size(32)));

GD_INLINE rows row_max(rows x, rows y) { return (rows)_mm256_max_epi32((__m256i)x, (__m256i)y); }
GD_INLINE rows row_min(rows x, rows y) { return (rows)_mm256_min_epi32((__m256i)x, (__m256i)y); }
GD_INLINE uint64_t zero_lanes(rows v) { return (uint64_t)_mm256_movemask_ps((__m256)(v == 0)); }

#define LANES 4
typedef uint64_t lanes __attribute__((vector_size(32)));

GD_INLINE lanes pass_down(lanes v, lanes top)
{
    return (lanes)_mm256_blend_epi32(_mm256_permute4x64_epi64((__m256i)v, 0x90), (__m256i)top,
                                     0x03);
}

#define blend_odd(x, y, bit) \
    ((lanes)_mm256_blend_epi32((__m256i)(x), (__m256i)(y), (bit) == 1 ? 0xCC : 0xF0))

#include "match_loop.h"
#include "plain_logic.h"
#include "round_loop.h"
#include "short_loop.h"
#include "strip_loop.h"

const gd_kernels gd_kernels_avx2 = GD_KERNELS("avx2");
