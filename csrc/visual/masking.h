// Visual masking, and the rule that stops decoding a block once its error is invisible.
//
// Jimenez-Rodriguez, Auli-Llinas and Marcellin, "Visually Lossless Strategies to Decode and
// Transmit JPEG2000 Imagery", section II-B; docs/methods.md has the masking model.
#pragma once

#include "codestream/selection.h"
#include "simd/kernels.h"

// A block's visibility thresholds, in its own sample units.
typedef struct {
    float threshold; // the largest error that is invisible without masking
    float ceiling;   // the most that masking can raise it to; equal to it where there is no masking
    float unit;      // turns coefficients into the units of the masking model
} jk_visibility;

// The factor by which masking raises a block's threshold. `for_self` gives the self-masking and
// `for_texture` the texture masking. Both are coefficients in the masking model's units.
float jk_masking_factor(const jk_block *block, const float *for_self, const float *for_texture,
                        const jk_kernels *kernels);

// The fewest passes after which the error could be invisible, if masking reached its ceiling.
unsigned jk_first_invisible_pass(const jk_block *block, const jk_visibility *visibility);

// Whether the error that may remain after `job->passes_done` passes is under the masked threshold.
bool jk_error_is_invisible(const jk_block *block, const jk_visibility *visibility,
                           const jk_block_job *job, const jk_kernels *kernels);
