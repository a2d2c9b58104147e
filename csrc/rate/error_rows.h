// Errors of partly decoded blocks and of whole images: compiled anew for each instruction
// set. Sums are kept in 16 columns, so their order is the same for every vector width.
#pragma once

#include <math.h>
#include <string.h>

#include "simd/kernels.h"

// The value that a decoder gives a magnitude, from its bit-planes down to the one worth `worth`.
JK_INLINE float as_decoded(float magnitude, float worth, float inverse, float halfway) {
    const float whole = (float)(int32_t)(magnitude * inverse);
    return (whole + JK_MIN(whole, halfway)) * worth;
}

JK_INLINE float_dwords squared_errors(float_dwords magnitudes, float worth, float inverse,
                                      float halfway) {
    const signed_dwords quotients = __builtin_convertvector(magnitudes * inverse, signed_dwords);
    const float_dwords whole = __builtin_convertvector(quotients, float_dwords);
    const float_dwords errors = magnitudes - (whole + clamp_floats(whole, 0, halfway)) * worth;
    return errors * errors;
}

enum { SUM_VECTORS = 16 / DWORDS, ERROR_GROUP = 64 };
typedef struct {
    float_dwords columns[SUM_VECTORS];
} error_sum;

JK_INLINE void add_errors(error_sum *sum, const float_dwords *errors, size_t vectors) {
    JK_UNROLL
    for (size_t column = 0; column < SUM_VECTORS; column++) {
        float_dwords total = errors[column];
        JK_UNROLL
        for (size_t v = column + SUM_VECTORS; v < vectors; v += SUM_VECTORS)
            total += errors[v];
        sum->columns[column] += total;
    }
}

// Works up through the planes, only as far as a group has a significant sample. Every sum still
// gets the same terms in the same order, so a pass that changes nothing saves exactly nothing.
JK_INLINE void add_group_errors(error_sum *sums, const jk_plane_of_block *lowest, unsigned planes,
                                size_t start, size_t count) {
    const size_t vectors = count / DWORDS;
    float worth = lowest->worth, inverse = 1 / worth;
    float_dwords magnitudes[ERROR_GROUP / DWORDS], after[ERROR_GROUP / DWORDS];
    JK_UNROLL
    for (size_t v = 0; v < vectors; v++) {
        magnitudes[v] =
            (float_dwords)(load_dwords(lowest->values + start + v * DWORDS) & INT32_MAX);
        after[v] = squared_errors(magnitudes[v], worth, inverse, lowest->halfway);
    }
    const error_sum *const last = sums + 3 * planes;
    for (; sums < last; sums += 3) {
        dwords significant = {0};
        JK_UNROLL
        for (size_t v = 0; v < vectors; v++)
            significant |= (dwords)(magnitudes[v] >= worth);
        if (!any(significant))
            break;
        add_errors(sums, after, vectors);
        worth *= 2;
        inverse /= 2;
        float_dwords refined[ERROR_GROUP / DWORDS], propagated[ERROR_GROUP / DWORDS];
        JK_UNROLL
        for (size_t v = 0; v < vectors; v++) {
            const dwords before = (dwords)squared_errors(magnitudes[v], worth, inverse, 0.5f);
            const dwords was_significant = (dwords)(magnitudes[v] >= worth);
            const dwords is_found =
                (dwords)(load_widened(lowest->propagated + start + v * DWORDS) != 0);
            refined[v] = (float_dwords)choose(is_found | was_significant, (dwords)after[v], before);
            propagated[v] =
                (float_dwords)choose(is_found & ~was_significant, (dwords)after[v], before);
            after[v] = (float_dwords)before;
        }
        add_errors(sums + 1, refined, vectors);
        add_errors(sums + 2, propagated, vectors);
    }
    for (; sums <= last; sums++)
        add_errors(sums, after, vectors);
}

static void pass_errors(const jk_plane_of_block *lowest, unsigned planes, float *errors) {
    JK_ASSERT(planes <= JK_MAX_PLANES);
    error_sum sums[3 * JK_MAX_PLANES + 1];
    memset(sums, 0, (3 * planes + 1) * sizeof *sums);
    size_t start = 0;
    for (; start + ERROR_GROUP <= lowest->count; start += ERROR_GROUP)
        add_group_errors(sums, lowest, planes, start, ERROR_GROUP);
    for (; start < lowest->count; start += 16)
        add_group_errors(sums, lowest, planes, start, 16);
    for (unsigned left_out = 0; left_out <= 3 * planes; left_out++) {
        errors[left_out] = 0;
        for (size_t j = 0; j < 16; j++)
            errors[left_out] += sums[left_out].columns[j / DWORDS][j % DWORDS];
    }
}

static float pass_values(const jk_plane_of_block *plane, jk_pass_kind kind,
                         float *restrict decoded) {
    const float worth = plane->worth, inverse = 1 / worth, halfway = plane->halfway;
    // By whether the sample was significant before the plane, or else is found by its propagation
    // pass.
    const float if_significant = kind != JK_PROPAGATION, if_late = kind == JK_CLEANUP;
    const float *values = plane->values;
    const uint16_t *propagated = plane->propagated;
    int32_t peak = 0;
    for (size_t i = 0; i < plane->count; i++) {
        const float magnitude = fabsf(values[i]);
        const float if_new = propagated[i] ? 1.0f : if_late;
        const float coded = magnitude >= 2 * worth ? if_significant : if_new;
        const float value = coded * as_decoded(magnitude, worth, inverse, halfway) +
                            (1 - coded) * as_decoded(magnitude, 2 * worth, inverse / 2, 0.5f);
        const float error = fabsf(magnitude - value);
        int32_t bits; // positive floats order as their bits do, and that vectorises
        memcpy(&bits, &error, sizeof bits);
        peak = JK_MAX(peak, bits);
        decoded[i] = copysignf(value, values[i]);
    }
    float largest;
    memcpy(&largest, &peak, sizeof largest);
    return largest;
}

#define SQUARED_ERROR(type, wide, sum_type)                                                        \
    for (size_t start = 0; start < count; start += 4096) {                                         \
        sum_type sum = 0;                                                                          \
        for (size_t i = start; i < JK_MIN(start + 4096, count); i++) {                             \
            const wide difference = (wide)((const type *)a)[i] - ((const type *)b)[i];             \
            sum += (sum_type)difference * (sum_type)difference;                                    \
        }                                                                                          \
        total += (double)sum;                                                                      \
    }

static double squared_error(const void *a, const void *b, size_t count, jk_sample_format format) {
    double total = 0;
    if (format.size == 1 && !format.is_signed) {
        SQUARED_ERROR(uint8_t, int16_t, int32_t)
    } else if (format.size == 1) {
        SQUARED_ERROR(int8_t, int16_t, int32_t)
    } else if (format.size == 2 && !format.is_signed) {
        SQUARED_ERROR(uint16_t, int32_t, int64_t)
    } else if (format.size == 2) {
        SQUARED_ERROR(int16_t, int32_t, int64_t)
    } else {
        SQUARED_ERROR(int32_t, int64_t, double)
    }
    return total;
}
