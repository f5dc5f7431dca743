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

#define OWN_ROUND
#include "match_loop.h"
#include "round_loop.h"
#include "strip_loop.h"

/* Four bytes at each of the `wanted` offsets, the nearest in the highest bits. Where the offsets
 * lie close to `guess`, as they do among dense edits, one load and a shuffle replace the gather. */
GD_INLINE __m512i fetch(const uint8_t *origin, int32_t length, __m512i offsets, __mmask16 wanted,
                        int32_t guess, bool backward)
{
    int32_t start = guess - 24;
    __m512i within = _mm512_sub_epi32(offsets, _mm512_set1_epi32(start));
    if (start >= 0 && start <= length - 64 &&
        !_mm512_mask_cmpgt_epu32_mask(wanted, within, _mm512_set1_epi32(60))) {
        __m512i spread =
            _mm512_shuffle_epi8(within, _mm512_set4_epi32(0x0C0C0C0C, 0x08080808, 0x04040404, 0));
        __m512i index = _mm512_add_epi8(spread, _mm512_set1_epi32(0x00010203));
        return _mm512_permutexvar_epi8(backward ? ~index : index,
                                       load(at(origin, start, 64, backward)));
    }
    const __m512i zero = _mm512_setzero_si512();
    if (backward)
        return _mm512_mask_i32gather_epi32(
            zero, wanted, _mm512_sub_epi32(_mm512_set1_epi32(-4), offsets), origin, 1);
    return _mm512_shuffle_epi8(_mm512_mask_i32gather_epi32(zero, wanted, offsets, origin, 1),
                               _mm512_set4_epi32(0x0C0D0E0F, 0x08090A0B, 0x04050607, 0x00010203));
}

GD_INLINE void round_toward(gd_wave *wave, const int32_t *previous, int32_t *next, int32_t first,
                            int count, bool backward)
{
    const uint8_t *a = wave->a, *b = wave->b;
    const int32_t n = (int32_t)wave->n, m = (int32_t)wave->m;
    __m512i diagonals =
        _mm512_add_epi32(_mm512_set1_epi32(first),
                         _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0));
    for (int x = 0; x < count; x += 16) {
        __mmask16 live = count - x >= 16 ? 0xFFFF : (__mmask16)((1u << (count - x)) - 1);
        __m512i rows = _mm512_max_epi32(load(previous + x), load(previous + x + 1));
        rows =
            _mm512_max_epi32(_mm512_add_epi32(rows, _mm512_set1_epi32(1)), load(previous + x - 1));
        __m512i last = _mm512_sub_epi32(_mm512_set1_epi32(m),
                                        _mm512_max_epi32(diagonals, _mm512_set1_epi32(m - n)));
        rows = _mm512_min_epi32(rows, last);

        __mmask16 whole =
            _mm512_mask_cmple_epi32_mask(live, _mm512_add_epi32(rows, _mm512_set1_epi32(4)), last);
        int32_t guess = _mm512_cvtsi512_si32(rows);
        __m512i unequal =
            fetch(a, n, rows, whole, guess, backward) ^
            fetch(b, m, _mm512_add_epi32(rows, diagonals), whole, guess + first + x, backward);
        __mmask16 ended = _mm512_mask_test_epi32_mask(whole, unequal, unequal);
        __m512i equal = _mm512_srli_epi32(_mm512_lzcnt_epi32(unequal), 3);
        _mm512_storeu_si512(next + x, _mm512_mask_add_epi32(rows, ended, rows, equal));

        for (unsigned rest = live & ~ended; rest; rest &= rest - 1) {
            int lane = x + __builtin_ctz(rest);
            next[lane] = slide(wave, next[lane], first + lane, backward);
        }
        diagonals = _mm512_add_epi32(diagonals, _mm512_set1_epi32(16));
    }
}

static void round_any(gd_wave *wave, const int32_t *previous, int32_t *next, int32_t first,
                      int count)
{
    if (wave->backward)
        round_toward(wave, previous, next, first, count, true);
    else
        round_toward(wave, previous, next, first, count, false);
}

const gd_kernels gd_kernels_avx512 = {"avx512", match_forward, match_backward, round_any,
                                      strip_any};
