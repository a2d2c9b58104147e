// The vector layer for AVX-512 (F, BW, DQ, VL, and with JK_HAS_VBMI2 also VBMI and VBMI2): 64
// lanes. simd/README.md gives the contract.
#pragma once

#include "simd/kernels.h"

enum { LANES = 64 };
typedef uint64_t lane_set;
typedef __m512i vec;
typedef __mmask64 mask;
typedef __mmask32 word_mask;

JK_INLINE vec load(const void *from) {
    return _mm512_loadu_si512(from);
}
JK_INLINE void store(void *to, vec v) {
    _mm512_storeu_si512(to, v);
}
JK_INLINE vec bytes(int value) {
    return _mm512_set1_epi32(value ? jk_repeated_bytes[value & 0xFF] : 0);
}
JK_INLINE vec words(int value) {
    return _mm512_set1_epi16((short)value);
}
JK_INLINE vec made_here(vec v) {
    __asm__ volatile("" : "+v"(v));
    return v;
}
JK_INLINE vec and_bits(vec a, vec b) {
    return _mm512_and_si512(a, b);
}
JK_INLINE vec or_bits(vec a, vec b) {
    return _mm512_or_si512(a, b);
}
JK_INLINE vec xor_bits(vec a, vec b) {
    return _mm512_xor_si512(a, b);
}

JK_INLINE vec add8(vec a, vec b) {
    return _mm512_add_epi8(a, b);
}
JK_INLINE vec sub8(vec a, vec b) {
    return _mm512_sub_epi8(a, b);
}
JK_INLINE vec min8(vec a, vec b) {
    return _mm512_min_epu8(a, b);
}
JK_INLINE vec abs8(vec a) {
    return _mm512_abs_epi8(a);
}

JK_INLINE mask mask_of(lane_set lanes) {
    return lanes;
}
JK_INLINE lane_set lanes_of(mask m) {
    return m;
}
JK_INLINE mask mask_xor(mask a, mask b) {
    return _kxor_mask64(a, b);
}
JK_INLINE mask mask_and(mask a, mask b) {
    return _kand_mask64(a, b);
}
JK_INLINE mask mask_or(mask a, mask b) {
    return _kor_mask64(a, b);
}
JK_INLINE mask negative8(vec a) {
    return _mm512_movepi8_mask(a);
}
JK_INLINE vec select8(mask m, vec yes, vec no) {
    return _mm512_mask_blend_epi8(m, no, yes);
}
JK_INLINE vec keep8(mask m, vec v) {
    return _mm512_maskz_mov_epi8(m, v);
}
JK_INLINE vec add8_where(mask m, vec a, vec b) {
    return _mm512_mask_add_epi8(a, m, a, b);
}

JK_INLINE vec selector_of(mask m) {
    return _mm512_movm_epi8(m);
}
JK_INLINE vec select_bits(vec selector, vec yes, vec no) {
    return _mm512_ternarylogic_epi32(no, selector, yes, 0xB8);
}
JK_INLINE vec xor_selected(vec selector, vec a, vec b) {
    return _mm512_ternarylogic_epi32(a, selector, b, 0x78);
}

JK_INLINE vec table16(const void *table) {
    return _mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)table));
}

JK_INLINE vec lookup16(const void *table, vec index) {
    return _mm512_shuffle_epi8(table16(table), index);
}

#ifdef JK_HAS_VBMI2
typedef struct {
    vec index;
    mask active;
} index48;

JK_INLINE index48 index48_of(vec index, mask active) {
    return (index48){index, active};
}

JK_INLINE vec lookup48(const uint8_t *table, index48 at) {
    return _mm512_maskz_permutexvar_epi8(at.active, at.index, load(table));
}
#else
typedef struct {
    vec index;
    mask second, third;
} index48;

JK_INLINE index48 index48_of(vec index, mask active) {
    return (index48){select8(active, and_bits(index, bytes(0x3F)), bytes(0x80)),
                     _mm512_test_epi8_mask(index, bytes(16)),
                     _mm512_test_epi8_mask(index, bytes(32))};
}

JK_INLINE vec lookup48(const uint8_t *table, index48 at) {
    const vec two = _mm512_mask_shuffle_epi8(lookup16(table, at.index), at.second,
                                             table16(table + 16), at.index);
    return _mm512_mask_shuffle_epi8(two, at.third, table16(table + 32), at.index);
}
#endif

JK_INLINE vec widen(vec low, vec high, int half) {
    return half ? _mm512_unpackhi_epi8(low, high) : _mm512_unpacklo_epi8(low, high);
}

JK_INLINE vec interleave16(vec a, vec b, int half) {
    return half ? _mm512_unpackhi_epi16(a, b) : _mm512_unpacklo_epi16(a, b);
}

JK_INLINE vec add16(vec a, vec b) {
    return _mm512_add_epi16(a, b);
}
JK_INLINE vec sub16(vec a, vec b) {
    return _mm512_sub_epi16(a, b);
}
JK_INLINE vec min16(vec a, vec b) {
    return _mm512_min_epu16(a, b);
}
JK_INLINE vec excess16(vec a, vec b) {
    return _mm512_subs_epu16(a, b);
}
JK_INLINE word_mask negative16(vec a) {
    return _mm512_movepi16_mask(a);
}
JK_INLINE word_mask at_least16(vec a, vec b) {
    return _mm512_cmpge_epu16_mask(a, b);
}
JK_INLINE word_mask word_mask_xor(word_mask a, word_mask b) {
    return _kxor_mask32(a, b);
}
JK_INLINE vec select16(word_mask m, vec yes, vec no) {
    return _mm512_mask_blend_epi16(m, no, yes);
}

JK_INLINE mask narrow_masks(word_mask first, word_mask second) {
    return negative8(_mm512_packs_epi16(_mm512_movm_epi16(first), _mm512_movm_epi16(second)));
}

JK_INLINE mask zero_words(vec first, vec second) {
    const vec packed = _mm512_packs_epi16(first, second);
    return _mm512_testn_epi8_mask(packed, packed);
}

JK_INLINE vec top_bits(vec first, vec second, int count) {
    return _mm512_packus_epi16(_mm512_srli_epi16(first, 16 - count),
                               _mm512_srli_epi16(second, 16 - count));
}

JK_INLINE vec shift_of(vec counts, int half) {
    return widen(counts, bytes(0), half);
}
JK_INLINE vec shift_left(vec v, vec shift) {
    return _mm512_sllv_epi16(v, shift);
}
JK_INLINE vec shifted_out(vec v, vec shift) {
    return _mm512_srlv_epi16(v, sub16(words(16), shift));
}

JK_INLINE vec shift_in(vec v, vec following, vec shift) {
#ifdef JK_HAS_VBMI2
    return _mm512_shldv_epi16(v, following, shift);
#else
    return or_bits(shift_left(v, shift), shifted_out(following, shift));
#endif
}

JK_INLINE void store_slice(void *to, vec v, int slice) {
    _mm_storeu_si128((__m128i *)to, slice == 0   ? _mm512_castsi512_si128(v)
                                    : slice == 1 ? _mm512_extracti32x4_epi32(v, 1)
                                    : slice == 2 ? _mm512_extracti32x4_epi32(v, 2)
                                                 : _mm512_extracti32x4_epi32(v, 3));
}

JK_INLINE vec load_slices(const uint16_t *const *from, size_t stride) {
    vec v = _mm512_castsi128_si512(_mm_loadu_si128((const __m128i *)from[0]));
    v = _mm512_inserti32x4(v, _mm_loadu_si128((const __m128i *)from[stride]), 1);
    v = _mm512_inserti32x4(v, _mm_loadu_si128((const __m128i *)from[2 * stride]), 2);
    return _mm512_inserti32x4(v, _mm_loadu_si128((const __m128i *)from[3 * stride]), 3);
}
