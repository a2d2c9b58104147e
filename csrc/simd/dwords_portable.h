// The part of the layer of 32-bit vectors that the row kernels use, for any processor.
#pragma once

#define DWORDS 4
#include "simd/dwords.h"

JK_INLINE dwords load_widened(const uint16_t *from) {
    return (dwords){from[0], from[1], from[2], from[3]};
}

JK_INLINE bool any(dwords lanes) {
    return ((qwords)lanes)[0] | ((qwords)lanes)[1];
}

// Indices from 4 on are of `b`.
#ifdef __clang__
#define SHUFFLE(a, b, ...)                                                                         \
    __builtin_shufflevector((float_dwords)(a), (float_dwords)(b), __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...)                                                                         \
    __builtin_shuffle((float_dwords)(a), (float_dwords)(b), (dwords){__VA_ARGS__})
#endif

JK_INLINE dwords zip(dwords a, dwords b, unsigned half) {
    return (dwords)(half ? SHUFFLE(a, b, 2, 6, 3, 7) : SHUFFLE(a, b, 0, 4, 1, 5));
}
JK_INLINE dwords unzip(dwords a, dwords b, unsigned odd) {
    return (dwords)(odd ? SHUFFLE(a, b, 1, 3, 5, 7) : SHUFFLE(a, b, 0, 2, 4, 6));
}
JK_INLINE dwords one_earlier(dwords before, dwords v) {
    // In two steps, each of which SSE2 has an instruction for.
    return (dwords)SHUFFLE(SHUFFLE(before, v, 3, 3, 4, 4), v, 0, 2, 5, 6);
}
JK_INLINE signed_dwords clamp(signed_dwords v, int32_t lowest, int32_t highest) {
    const dwords raised = choose((dwords)(v > lowest), (dwords)v, all((uint32_t)lowest));
    return (signed_dwords)choose((dwords)(v < highest), raised, all((uint32_t)highest));
}
JK_INLINE float_dwords clamp_floats(float_dwords v, float lowest, float highest) {
    const float_dwords zero = {0};
    v = (float_dwords)choose((dwords)(v > lowest), (dwords)v, (dwords)(zero + lowest));
    return (float_dwords)choose((dwords)(v < highest), (dwords)v, (dwords)(zero + highest));
}
JK_INLINE void store_triples(uint8_t *to, dwords v) {
    for (int i = 0; i < DWORDS; i++) {
        const uint32_t pixel =
            __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? __builtin_bswap32(v[i]) : v[i];
        memcpy(to + 3 * i, &pixel, sizeof pixel);
    }
}
