// The functions that exist once for each instruction set, and the choice between those.
#pragma once

#include "block/coder.h"
#include "transform/dequantize.h"

typedef enum { JK_PORTABLE, JK_AVX2, JK_AVX512, JK_NEON, JK_AVX512_VBMI2 } jk_simd_level;

enum {
    JK_ROW_SLACK = 64, // values past the end of a row that a kernel may read and write
    JK_PLANE_PITCH = 1024 + JK_ROW_SLACK, // in samples, between the rows that are interleaved
    JK_MAX_INTERLEAVED = 4,               // components in a pixel that `interleave` can write
};

typedef struct {
    uint8_t precision; // in bits
    uint8_t size;      // in bytes: 1, 2 or 4
    bool is_signed;
} jk_sample_format;

// Coefficients are int32_t for the 5/3 wavelet and float for the 9/7. Pair n is the samples at 2n
// and 2n + 1, or the low-pass and high-pass coefficients n. A wavelet's `reach` is how many pairs
// its filters extend to either side: 1 for the 5/3 and 2 for the 9/7.
//
// One step of the inverse wavelet transform takes row m of each subband, from column n on. It gives
// rows 2(m - reach) + 1 and + 2, from column 2(n - reach) on. The first 4 * reach values of those
// rows are of no use, as the filters have only just started.
typedef struct {
    const void *bands[4]; // by orientation. With LH NULL, both it and HH are zero
    float low_gain;       // the 9/7 wavelet's scaling of LL; the other bands have theirs already
    size_t pairs;
    void *state; // 2 * reach rows, which carry the vertical lifting steps from one step to the next
    void *odd, *even;
} jk_row_pair;

typedef struct {
    // Dequantises row `y` of each run, and writes them side by side.
    void (*dequantize)(void *row, const jk_run *runs, size_t run_count, size_t y);
    void (*synthesize)(const jk_row_pair *rows);
    void (*colour)(void *first, void *second, void *third, size_t count);
    // Rounds, clips and undoes the DC level shift. Writes exactly `count` samples.
    void (*to_samples)(void *samples, const void *row, size_t count, jk_sample_format format);
    // `colour`, `to_samples` and `interleave` in one, for unsigned pixels of three times 8 bits.
    void (*to_rgb)(uint8_t *pixels, void *const *rows, size_t count);
} jk_inverse_kernels;

typedef struct {
    // Takes `count` samples `stride` bytes apart, and applies the DC level shift.
    void (*from_samples)(void *row, const uint8_t *samples, ptrdiff_t stride, size_t count,
                         jk_sample_format format);
    void (*colour)(void *first, void *second, void *third, size_t count);
    // Takes rows 2n - 1 and 2n, and gives the lows and highs of pair n - reach.
    void (*vertical)(void *lows, void *highs, const void *odd, const void *even, void *state,
                     size_t count);
    // The row starts `reach` pairs before the first that is wanted, and the results twice as many.
    void (*horizontal)(void *lows, void *highs, const void *row, size_t pairs);
    // Copies exactly `count` coefficients, and multiplies floats by `gain`.
    void (*put)(void *to, const void *from, size_t count, float gain);

    // The next two take a block's coefficients divided by the step size, padded with zeros to a
    // multiple of 16. This one returns the OR of their magnitudes, and `sum` gets roughly their
    // sum.
    uint32_t (*magnitude_bits)(const void *values, size_t count, uint32_t *sum);
    // Stores them as block/job.h describes.
    void (*quantize)(uint16_t *stored, uint16_t *low_half, const void *values, size_t count,
                     unsigned planes);
} jk_forward_kernels;

// One bit-plane of a block, for measuring the errors that its passes leave.
typedef struct {
    const float *values;        // the coefficients, divided by the step size
    const uint16_t *propagated; // as in jk_block_job
    size_t count;               // a multiple of 16
    float worth;                // of a 1 in this plane: a power of two
    float halfway; // the reconstruction offset: 0.5, or 0 in a reversible block's last plane
} jk_plane_of_block;

typedef struct {
    jk_lane_coder lane_coders[JK_CODER_COUNT];

    jk_inverse_kernels inverse[2]; // irreversible, reversible
    jk_forward_kernels forward[2];
    void (*scale_row)(float *to, const float *from, size_t count, float gain);
    void (*interleave)(void *to, const void *planes, size_t count, unsigned size,
                       unsigned channels);

    // For `planes` planes from `lowest` up: `errors[n]` gets the squared error without the last `n`
    // passes, up to `3 * planes`. The top plane counts as three passes, like any other.
    void (*pass_errors)(const jk_plane_of_block *lowest, unsigned planes, float *errors);
    // Writes the values that a decoder has after one of a plane's passes, and returns the largest
    // error.
    float (*pass_values)(const jk_plane_of_block *plane, jk_pass_kind kind, float *decoded);
    double (*squared_error)(const void *a, const void *b, size_t count, jk_sample_format format);

    // The factor by which masking raises a block's visibility threshold. `for_self` gives the
    // self-masking, and `for_texture` the texture masking, in squares of `side` samples.
    float (*masking_factor)(const float *for_self, const float *for_texture, size_t pitch,
                            size_t width, size_t height, size_t side);
} jk_kernels;

extern const jk_kernels jk_portable_kernels, jk_avx2_kernels, jk_avx512_kernels, jk_vbmi2_kernels,
    jk_neon_kernels;

jk_simd_level jk_best_simd_level(void);

// `level` must be no higher than the best.
const jk_kernels *jk_kernels_for(jk_simd_level level);

// Each byte value, repeated four times. The x86 layers broadcast their constants from this table,
// whose contents the compiler cannot see. Otherwise it rebuilds each constant inside the loops, on
// the one execution port that also does the shuffles.
extern const int32_t jk_repeated_bytes[256] __attribute__((visibility("hidden")));
