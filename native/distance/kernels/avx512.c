/* AVX-512 with VBMI2: Ice Lake, Zen 4 and later. */
#include <immintrin.h>

#include "kernels.h"

#define BLOCK 64
#define MASK_BITS 1

GD_INLINE __m512i load(const void *memory) { return _mm512_loadu_si512(memory); }

GD_INLINE uint64_t differing(const uint8_t *a, const uint8_t *b)
{
    return _mm512_cmpneq_epi8_mask(load(a), load(b));
}

GD_INLINE bool four_differ(const uint8_t *a, const uint8_t *b)
{
    __m512i any = (load(a) ^ load(b)) | (load(a + 64) ^ load(b + 64)) |
                  (load(a + 128) ^ load(b + 128)) | (load(a + 192) ^ load(b + 192));
    return _mm512_test_epi64_mask(any, any);
}

#define ROWS 16
typedef int32_t rows __attribute__((vector_size(64)));

GD_INLINE rows row_max(rows x, rows y) { return (rows)_mm512_max_epi32((__m512i)x, (__m512i)y); }
GD_INLINE rows row_min(rows x, rows y) { return (rows)_mm512_min_epi32((__m512i)x, (__m512i)y); }
GD_INLINE uint64_t zero_lanes(rows v) { return _mm512_testn_epi32_mask((__m512i)v, (__m512i)v); }

#define LANES 8
typedef uint64_t lanes __attribute__((vector_size(64)));

GD_INLINE lanes pass_down(lanes v, lanes top)
{
    return (lanes)_mm512_alignr_epi64((__m512i)v, (__m512i)top, 7);
}

GD_INLINE lanes shift_in(lanes v, lanes from)
{
    return (lanes)_mm512_shldi_epi64((__m512i)v, (__m512i)from, 1);
}

GD_INLINE lanes or_nor(lanes x, lanes y, lanes z)
{
    return (lanes)_mm512_ternarylogic_epi64((__m512i)x, (__m512i)y, (__m512i)z, 0xF1);
}

GD_INLINE lanes xor_or(lanes x, lanes y, lanes z)
{
    return (lanes)_mm512_ternarylogic_epi64((__m512i)x, (__m512i)y, (__m512i)z, 0xBE);
}

GD_INLINE lanes blend_odd(lanes x, lanes y, int bit)
{
    __mmask8 odd = bit == 1 ? 0xAA : bit == 2 ? 0xCC : 0xF0;
    return (lanes)_mm512_mask_blend_epi64(odd, (__m512i)x, (__m512i)y);
}

#include "match_loop.h"
#include "round_loop.h"
#include "short_loop.h"
#include "strip_loop.h"

const gd_kernels gd_kernels_avx512 = GD_KERNELS("avx512");
