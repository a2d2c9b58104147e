// The vector layer for AVX2: 32 lanes. simd/README.md gives the contract.
#pragma once

#include "simd/kernels.h"

enum { LANES = 32 };
typedef uint32_t lane_set;
typedef __m256i vec;
typedef __m256i mask;
typedef __m256i word_mask;

JK_INLINE vec load(const void *from) {
    return _mm256_loadu_si256((const vec *)from);
}
JK_INLINE void store(void *to, vec v) {
    _mm256_storeu_si256((vec *)to, v);
}
JK_INLINE vec bytes(int value) {
    return _mm256_set1_epi32(value ? jk_repeated_bytes[value & 0xFF] : 0);
}
JK_INLINE vec words(int value) {
    return _mm256_set1_epi16((short)value);
}
JK_INLINE vec made_here(vec v) {
    __asm__ volatile("" : "+v"(v));
    return v;
}
JK_INLINE vec and_bits(vec a, vec b) {
    return _mm256_and_si256(a, b);
}
JK_INLINE vec or_bits(vec a, vec b) {
    return _mm256_or_si256(a, b);
}
JK_INLINE vec xor_bits(vec a, vec b) {
    return _mm256_xor_si256(a, b);
}

JK_INLINE vec add8(vec a, vec b) {
    return _mm256_add_epi8(a, b);
}
JK_INLINE vec sub8(vec a, vec b) {
    return _mm256_sub_epi8(a, b);
}
JK_INLINE vec min8(vec a, vec b) {
    return _mm256_min_epu8(a, b);
}
JK_INLINE vec abs8(vec a) {
    return _mm256_abs_epi8(a);
}

JK_INLINE mask equal8(vec a, vec b) {
    return _mm256_cmpeq_epi8(a, b);
}

JK_INLINE mask mask_of(lane_set lanes) {
    const vec byte_of_lane =
        _mm256_setr_epi64x(0, 0x0101010101010101, 0x0202020202020202, 0x0303030303030303);
    const vec bit_of_lane = _mm256_set1_epi64x((long long)0x8040201008040201);
    const vec spread = _mm256_shuffle_epi8(_mm256_set1_epi32((int)lanes), byte_of_lane);
    return equal8(and_bits(spread, bit_of_lane), bit_of_lane);
}

JK_INLINE lane_set lanes_of(mask m) {
    return (lane_set)_mm256_movemask_epi8(m);
}
JK_INLINE mask mask_xor(mask a, mask b) {
    return xor_bits(a, b);
}
JK_INLINE mask mask_and(mask a, mask b) {
    return and_bits(a, b);
}
JK_INLINE mask mask_or(mask a, mask b) {
    return or_bits(a, b);
}
JK_INLINE mask negative8(vec a) {
    return _mm256_cmpgt_epi8(bytes(0), a);
}
JK_INLINE vec select8(mask m, vec yes, vec no) {
    return _mm256_blendv_epi8(no, yes, m);
}
JK_INLINE vec keep8(mask m, vec v) {
    return and_bits(m, v);
}
JK_INLINE vec add8_where(mask m, vec a, vec b) {
    return add8(a, and_bits(m, b));
}

JK_INLINE vec selector_of(mask m) {
    return m;
}
JK_INLINE vec select_bits(vec selector, vec yes, vec no) {
    return select8(selector, yes, no);
}
JK_INLINE vec xor_selected(vec selector, vec a, vec b) {
    return xor_bits(a, and_bits(selector, b));
}

// With the integer form of the broadcast, GCC loads half a vector and then spends a shuffle on it.
JK_INLINE vec lookup16(const void *table, vec index) {
    return _mm256_shuffle_epi8(_mm256_castps_si256(_mm256_broadcast_ps(table)), index);
}

// One index for each 16 bytes of the table. It is negative, which looks up 0, where the entry is in
// another third or the lane is not active.
typedef struct {
    vec thirds[3];
} index48;

JK_INLINE index48 index48_of(vec index, mask active) {
    index = or_bits(and_bits(index, bytes(0x3F)), _mm256_andnot_si256(active, bytes(0x40)));
    return (index48){{add8(index, bytes(0x70)), add8(xor_bits(index, bytes(16)), bytes(0x70)),
                      add8(xor_bits(index, bytes(32)), bytes(0x70))}};
}

JK_INLINE vec lookup48(const uint8_t *table, index48 at) {
    return or_bits(or_bits(lookup16(table, at.thirds[0]), lookup16(table + 16, at.thirds[1])),
                   lookup16(table + 32, at.thirds[2]));
}

JK_INLINE vec widen(vec low, vec high, int half) {
    return half ? _mm256_unpackhi_epi8(low, high) : _mm256_unpacklo_epi8(low, high);
}

JK_INLINE vec interleave16(vec a, vec b, int half) {
    return half ? _mm256_unpackhi_epi16(a, b) : _mm256_unpacklo_epi16(a, b);
}

JK_INLINE vec add16(vec a, vec b) {
    return _mm256_add_epi16(a, b);
}
JK_INLINE vec sub16(vec a, vec b) {
    return _mm256_sub_epi16(a, b);
}
JK_INLINE vec min16(vec a, vec b) {
    return _mm256_min_epu16(a, b);
}
JK_INLINE vec excess16(vec a, vec b) {
    return _mm256_subs_epu16(a, b);
}
JK_INLINE word_mask negative16(vec a) {
    return _mm256_srai_epi16(a, 15);
}
JK_INLINE word_mask equal16(vec a, vec b) {
    return _mm256_cmpeq_epi16(a, b);
}
JK_INLINE word_mask at_least16(vec a, vec b) {
    return equal16(min16(a, b), b);
}
JK_INLINE word_mask word_mask_xor(word_mask a, word_mask b) {
    return xor_bits(a, b);
}
JK_INLINE vec select16(word_mask m, vec yes, vec no) {
    return select8(m, yes, no);
}

JK_INLINE mask narrow_masks(word_mask first, word_mask second) {
    return _mm256_packs_epi16(first, second);
}

JK_INLINE mask zero_words(vec first, vec second) {
    return equal8(_mm256_packs_epi16(first, second), bytes(0));
}

JK_INLINE vec top_bits(vec first, vec second, int count) {
    return _mm256_packus_epi16(_mm256_srli_epi16(first, 16 - count),
                               _mm256_srli_epi16(second, 16 - count));
}

// There is no variable shift of words, so a shift is a power of two to multiply by.
JK_INLINE vec shift_of(vec counts, int half) {
    static const uint8_t powers[24] = {[8] = 1, 2, 4, 8, 16, 32, 64, 128};
    return widen(lookup16(powers + 8, counts), lookup16(powers, counts), half);
}

JK_INLINE vec shift_left(vec v, vec shift) {
    return _mm256_mullo_epi16(v, shift);
}
JK_INLINE vec shifted_out(vec v, vec shift) {
    return _mm256_mulhi_epu16(v, shift);
}

JK_INLINE vec shift_in(vec v, vec following, vec shift) {
    return or_bits(shift_left(v, shift), shifted_out(following, shift));
}

JK_INLINE void store_slice(void *to, vec v, int slice) {
    _mm_storeu_si128((__m128i *)to,
                     slice ? _mm256_extracti128_si256(v, 1) : _mm256_castsi256_si128(v));
}

JK_INLINE vec load_slices(const uint16_t *const *from, size_t stride) {
    return _mm256_inserti128_si256(
        _mm256_castsi128_si256(_mm_loadu_si128((const __m128i *)from[0])),
        _mm_loadu_si128((const __m128i *)from[stride]), 1);
}
