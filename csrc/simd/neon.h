// The vector layer for NEON on AArch64: 32 lanes. simd/README.md gives the contract.
//
// A `vec` is a pair of registers. A step of the MQ coder is one long chain of dependent
// instructions, so a second chain keeps more vector units busy, for the same scalar overhead.
#pragma once

#include <arm_neon.h>

#include "simd/kernels.h"

enum { LANES = 32 };
typedef uint32_t lane_set;
typedef struct {
    uint8x16_t first, second;
} vec;
typedef vec mask;
typedef vec word_mask;

// Defines a function of two vectors from the instruction for one slice of each.
#define ON_SLICES(name, instruction, type)                                                         \
    JK_INLINE vec name(vec a, vec b) {                                                             \
        return (vec){(uint8x16_t)instruction((type)a.first, (type)b.first),                        \
                     (uint8x16_t)instruction((type)a.second, (type)b.second)};                     \
    }

ON_SLICES(and_bits, vandq_u8, uint8x16_t)
ON_SLICES(or_bits, vorrq_u8, uint8x16_t)
ON_SLICES(xor_bits, veorq_u8, uint8x16_t)
ON_SLICES(or_not_bits, vornq_u8, uint8x16_t)
ON_SLICES(mask_and, vandq_u8, uint8x16_t)
ON_SLICES(mask_or, vorrq_u8, uint8x16_t)
ON_SLICES(mask_xor, veorq_u8, uint8x16_t)
ON_SLICES(word_mask_xor, veorq_u8, uint8x16_t)
ON_SLICES(keep8, vandq_u8, uint8x16_t)

ON_SLICES(add8, vaddq_u8, uint8x16_t)
ON_SLICES(sub8, vsubq_u8, uint8x16_t)
ON_SLICES(min8, vminq_u8, uint8x16_t)
ON_SLICES(greater8, vcgtq_s8, int8x16_t)
ON_SLICES(share_bits8, vtstq_u8, uint8x16_t)
ON_SLICES(permute8, vqtbl1q_u8, uint8x16_t)
ON_SLICES(zip_first8, vzip1q_u8, uint8x16_t)
ON_SLICES(zip_last8, vzip2q_u8, uint8x16_t)
ON_SLICES(high_bytes, vuzp2q_u8, uint8x16_t)

ON_SLICES(add16, vaddq_u16, uint16x8_t)
ON_SLICES(sub16, vsubq_u16, uint16x8_t)
ON_SLICES(min16, vminq_u16, uint16x8_t)
ON_SLICES(excess16, vqsubq_u16, uint16x8_t)
ON_SLICES(equal16, vceqq_u16, uint16x8_t)
ON_SLICES(at_least16, vcgeq_u16, uint16x8_t)
ON_SLICES(greater16, vcgtq_s16, int16x8_t)
ON_SLICES(zip_first16, vzip1q_u16, uint16x8_t)
ON_SLICES(zip_last16, vzip2q_u16, uint16x8_t)

JK_INLINE vec twice(uint8x16_t slice) {
    return (vec){slice, slice};
}
JK_INLINE vec load(const void *from) {
    return (vec){vld1q_u8((const uint8_t *)from), vld1q_u8((const uint8_t *)from + 16)};
}
JK_INLINE void store(void *to, vec v) {
    vst1q_u8((uint8_t *)to, v.first);
    vst1q_u8((uint8_t *)to + 16, v.second);
}
JK_INLINE vec bytes(int value) {
    return twice(vdupq_n_u8((uint8_t)value));
}
JK_INLINE vec words(int value) {
    return twice((uint8x16_t)vdupq_n_u16((uint16_t)value));
}

JK_INLINE vec made_here(vec v) {
    return v;
}

JK_INLINE vec bit_of_lane(void) {
    return twice((uint8x16_t)vdupq_n_u64(0x8040201008040201));
}

JK_INLINE mask mask_of(lane_set lanes) {
    const vec byte_of_lane = {vcombine_u8(vdup_n_u8(0), vdup_n_u8(1)),
                              vcombine_u8(vdup_n_u8(2), vdup_n_u8(3))};
    return share_bits8(permute8(twice((uint8x16_t)vdupq_n_u32(lanes)), byte_of_lane),
                       bit_of_lane());
}

// NEON has no instruction that gathers a bit from each byte. Three pairwise additions do it.
JK_INLINE lane_set lanes_of(mask m) {
    const vec bits = and_bits(m, bit_of_lane());
    const uint8x16_t twos = vpaddq_u8(bits.first, bits.second), fours = vpaddq_u8(twos, twos);
    return vgetq_lane_u32((uint32x4_t)vpaddq_u8(fours, fours), 0);
}

JK_INLINE vec abs8(vec a) {
    return (vec){(uint8x16_t)vabsq_s8((int8x16_t)a.first),
                 (uint8x16_t)vabsq_s8((int8x16_t)a.second)};
}
JK_INLINE mask negative8(vec a) {
    return greater8(bytes(0), a);
}
JK_INLINE vec select8(mask m, vec yes, vec no) {
    return (vec){vbslq_u8(m.first, yes.first, no.first), vbslq_u8(m.second, yes.second, no.second)};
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

JK_INLINE vec lookup16(const void *table, vec index) {
    return permute8(twice(vld1q_u8((const uint8_t *)table)), index);
}

// An index beyond the table gives 0.
typedef vec index48;

JK_INLINE index48 index48_of(vec index, mask active) {
    return or_not_bits(and_bits(index, bytes(0x3F)), active);
}

JK_INLINE vec lookup48(const uint8_t *table, index48 at) {
    const uint8x16x3_t thirds = vld1q_u8_x3(table);
    return (vec){vqtbl3q_u8(thirds, at.first), vqtbl3q_u8(thirds, at.second)};
}

JK_INLINE vec widen(vec low, vec high, int half) {
    return half ? zip_last8(low, high) : zip_first8(low, high);
}
JK_INLINE vec interleave16(vec a, vec b, int half) {
    return half ? zip_last16(a, b) : zip_first16(a, b);
}
JK_INLINE word_mask negative16(vec a) {
    return greater16(words(0), a);
}
JK_INLINE vec select16(word_mask m, vec yes, vec no) {
    return select8(m, yes, no);
}
JK_INLINE mask narrow_masks(word_mask first, word_mask second) {
    return high_bytes(first, second);
}

JK_INLINE mask zero_words(vec first, vec second) {
    return narrow_masks(equal16(first, words(0)), equal16(second, words(0)));
}

JK_INLINE vec top_bits(vec first, vec second, int count) {
    const vec high = high_bytes(first, second);
    return (vec){high.first >> (8 - count), high.second >> (8 - count)};
}

JK_INLINE vec shift_of(vec counts, int half) {
    return widen(counts, bytes(0), half);
}

JK_INLINE vec shift_left(vec v, vec shift) {
    return (vec){(uint8x16_t)vshlq_u16((uint16x8_t)v.first, (int16x8_t)shift.first),
                 (uint8x16_t)vshlq_u16((uint16x8_t)v.second, (int16x8_t)shift.second)};
}

// A negative count shifts to the right.
JK_INLINE vec shifted_out(vec v, vec shift) {
    return shift_left(v, sub16(shift, words(16)));
}

JK_INLINE vec shift_in(vec v, vec following, vec shift) {
    return or_bits(shift_left(v, shift), shifted_out(following, shift));
}

JK_INLINE void store_slice(void *to, vec v, int slice) {
    vst1q_u8((uint8_t *)to, slice ? v.second : v.first);
}

JK_INLINE vec load_slices(const uint16_t *const *from, size_t stride) {
    return (vec){(uint8x16_t)vld1q_u16(from[0]), (uint8x16_t)vld1q_u16(from[stride])};
}
