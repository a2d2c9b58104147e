// What the metrics' loops share. They are plain C, written for the compiler to vectorise.
#pragma once

#include <stdlib.h>
#include <string.h>

#include "metrics/metrics.h"

// Compiles a static function for AVX2 too, where the loader can choose between the two.
// JK_PLAIN_C lets the tests build what other processors run.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(JK_PLAIN_C) &&                           \
    __has_attribute(target_clones)
#define JK_CLONED __attribute__((target_clones("avx2", "default")))
#else
#define JK_CLONED
#endif

// A helper must be inlined to be compiled for its caller's instruction set.
#define JK_HELPER static inline __attribute__((always_inline))

// A byte repeated through a word, to test eight pixels at once.
#define JK_EACH_BYTE(value) ((value) * UINT64_C(0x0101010101010101))

JK_HELPER uint64_t eight_bytes(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

// The place in memory of the byte that holds the lowest set bit.
JK_HELPER int first_byte_set(uint64_t word) {
    int byte = __builtin_ctzll(word) / 8;
    return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 7 - byte : byte;
}

JK_HELPER uint8_t distance(uint8_t a, uint8_t b) {
    uint8_t high = a > b ? a : b, low = a > b ? b : a;
    return (uint8_t)(high - low);
}

// The nearest index that lies in a row or column of `size`.
JK_HELPER ptrdiff_t nearest(ptrdiff_t index, ptrdiff_t size) {
    return index < 0 ? 0 : index < size ? index : size - 1;
}

JK_HELPER const uint8_t *nearest_row(jk_luma frame, ptrdiff_t y) {
    return frame.samples + nearest(y, frame.height) * frame.width;
}
