#include "rate/measure.h"

#include <math.h>
#include <string.h>

static size_t padded_count(unsigned width, unsigned height) {
    return jk_round_up(jk_sample_pitch(width) * height, 16);
}

void jk_clear_padding(void *values, unsigned width, unsigned height) {
    uint32_t *value = values;
    const size_t pitch = jk_sample_pitch(width);
    for (size_t y = 0; pitch > width && y < height; y++)
        memset(value + y * pitch + width, 0, (pitch - width) * sizeof *value);
    memset(value + pitch * height, 0,
           (padded_count(width, height) - pitch * height) * sizeof *value);
}

void jk_integers_to_floats(void *values, size_t count) {
    for (uint8_t *value = values; count--; value += sizeof(float)) {
        int32_t whole;
        memcpy(&whole, value, sizeof whole);
        const float real = (float)whole;
        memcpy(value, &real, sizeof real);
    }
}

// The plane that the last of `passes` passes lies in; for none, the empty one above the top.
static jk_plane_of_block plane_after(const jk_measured_block *coded, unsigned passes) {
    const jk_block *block = coded->block;
    const int plane = block->planes - (int)jk_planes_in(passes);
    return (jk_plane_of_block){coded->values, coded->propagated,
                               padded_count(block->width, block->height), ldexpf(1, plane),
                               block->reversible && plane == 0 ? 0 : 0.5f};
}

void jk_measure_errors(const jk_measured_block *coded, float *errors) {
    const unsigned passes = coded->block->passes, planes = jk_planes_in(passes);
    const jk_plane_of_block lowest = plane_after(coded, passes);
    float without_last[3 * JK_MAX_PLANES + 1];
    coded->kernels->pass_errors(&lowest, planes, without_last);
    errors[0] = without_last[3 * planes];
    for (unsigned done = 1; done <= passes; done++)
        errors[done] = without_last[jk_passes_in((int)planes) - done];
}

float jk_measure_thresholds(const jk_measured_block *coded, const jk_visibility *visibility,
                            float *thresholds) {
    const jk_block *block = coded->block;
    const size_t count = padded_count(block->width, block->height);
    const float unit = block->step * visibility->unit;
    float values[2 * JK_MAX_BLOCK_SAMPLES], decoded[2 * JK_MAX_BLOCK_SAMPLES],
        scaled[2 * JK_MAX_BLOCK_SAMPLES];
    coded->kernels->scale_row(values, coded->values, count, unit);
    bool settled = false;
    for (unsigned passes = 0; passes <= block->passes; passes++) {
        const jk_plane_of_block plane = plane_after(coded, passes);
        const float peak = settled
                               ? 0
                               : block->step * coded->kernels->pass_values(
                                                   &plane, jk_kind_of_last_pass(passes), decoded);
        settled = peak <= visibility->threshold;
        thresholds[passes] = peak;
        if (!settled && peak <= visibility->ceiling) {
            coded->kernels->scale_row(scaled, decoded, count, unit);
            thresholds[passes] /= jk_masking_factor(block, values, scaled, coded->kernels);
            settled = thresholds[passes] <= visibility->threshold;
        }
    }
    double sum = 0, squares = 0;
    for (size_t i = 0; i < count; i++) {
        sum += coded->values[i];
        squares += (double)coded->values[i] * coded->values[i];
    }
    const double samples = (double)block->width * block->height;
    return (float)((squares / samples - sum * sum / samples / samples) * block->step * block->step);
}
