// The masking factor of a block: plain loops, vectorised anew for each instruction set.
//
// Sums run down the columns first, so that their order is the same for every vector width.
#pragma once

#include <math.h>
#include <string.h>

#include "block/modes.h"
#include "simd/kernels.h"

// The model is set out in docs/methods.md.
#define SELF_GAIN 0.8f
#define SELF_EXPONENT 0.35f
#define TEXTURE_GAIN 0.35f
#define TEXTURE_EXPONENT 0.4f
#define POOLING_EXPONENT 0.8f
#define MEAN_FLOOR 1e-5f

// Within 0.001 for positive values. Unlike the C library's, it vectorises.
JK_INLINE float fast_log2(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    const float fraction = (float)(bits & 0x7FFFFF) * 0x1p-23f;
    return (float)((bits >> 23) - 127) +
           fraction * (1.4208645f + fraction * (-0.5772507f + fraction * 0.1563861f));
}

// Within 0.02% from 0 to 127.
JK_INLINE float fast_exp2(float value) {
    const int32_t whole = (int32_t)value, bits = (whole + 127) << 23;
    const float fraction = value - (float)whole;
    float power;
    memcpy(&power, &bits, sizeof power);
    return power * (1 + fraction * (0.6954244f + fraction * (0.2263077f + fraction * 0.0782680f)));
}

// max(1, gain * value ^ exponent) ^ POOLING_EXPONENT.
JK_INLINE float pooled_term(float value, float log2_gain, float exponent) {
    const float level = POOLING_EXPONENT * (log2_gain + exponent * fast_log2(value));
    return fast_exp2((level + fabsf(level)) / 2); // max(level, 0) without a branch
}

static float mean_magnitude(const float *values, size_t pitch, size_t width, size_t height) {
    float columns[JK_MAX_BLOCK_SIDE], total = 0;
    memset(columns, 0, pitch * sizeof *columns);
    for (size_t y = 0; y < height; y++)
        for (size_t x = 0; x < pitch; x++)
            columns[x] += fabsf(values[y * pitch + x]);
    for (size_t x = 0; x < width; x++)
        total += columns[x];
    return total / (float)(width * height);
}

static float masking_factor(const float *for_self, const float *for_texture, size_t pitch,
                            size_t width, size_t height, size_t side) {
    const float mean = mean_magnitude(for_self, pitch, width, height) + MEAN_FLOOR;
    const float self_gain = log2f(SELF_GAIN) - SELF_EXPONENT * log2f(mean);
    float self[JK_MAX_BLOCK_SIDE], sum[JK_MAX_BLOCK_SIDE], squares[JK_MAX_BLOCK_SIDE];
    float pooled = 0;
    for (size_t top = 0; top < height; top += side) {
        const size_t rows = JK_MIN(side, height - top);
        for (size_t x = 0; x < pitch; x++)
            self[x] = sum[x] = squares[x] = 0;
        for (size_t at = top * pitch; at < (top + rows) * pitch; at += pitch)
            for (size_t x = 0; x < pitch; x++) {
                self[x] += pooled_term(fabsf(for_self[at + x]), self_gain, SELF_EXPONENT);
                sum[x] += for_texture[at + x];
                squares[x] += for_texture[at + x] * for_texture[at + x];
            }
        for (size_t left = 0; left < width; left += side) {
            const size_t right = JK_MIN(left + side, width);
            float self_total = 0, first = 0, second = 0;
            for (size_t x = left; x < right; x++) {
                self_total += self[x];
                first += sum[x];
                second += squares[x];
            }
            const float count = (float)(rows * (right - left));
            const float variance = second / count - (first / count) * (first / count);
            pooled += self_total *
                      pooled_term(JK_MAX(variance, 0), log2f(TEXTURE_GAIN), TEXTURE_EXPONENT);
        }
    }
    return powf(pooled / (float)(width * height), 1 / POOLING_EXPONENT);
}
