// A patch is a rectangle of one tile, small enough to go from coefficients to samples in cache.
#pragma once

#include "pipeline/decode.h"

enum { JK_PATCH_WIDTH = JK_PLANE_PITCH - JK_ROW_SLACK, JK_PATCH_HEIGHT = 256 };

// A slab is a run of patches whose blocks are coded together. It needs enough blocks to fill the
// batches with similar ones, and to keep every thread busy.
static inline size_t jk_slab_samples(unsigned threads) {
    return (size_t)JK_MAX(threads, 2) * JK_SCALED_DOWN(3 << 20);
}

// So many samples stay in the cache. Several threads need a few patches each, or they would wait
// for each other.
static inline size_t jk_cached_samples(unsigned threads) {
    return threads == 1 ? JK_SCALED_DOWN(1 << 18) : jk_slab_samples(threads) / 2;
}

// The HT coder's batches are small, and it is so fast that it pays to keep a slab in the cache.
static inline size_t jk_slab_samples_for(const jk_selection *selection, unsigned threads) {
    return selection->index->canvas.high_throughput ? jk_cached_samples(threads)
                                                    : jk_slab_samples(threads);
}

// Starting a thread takes as long as a tiny image does.
static inline unsigned jk_threads_for(const jk_selection *selection, unsigned threads) {
    uint64_t samples = 0;
    for (uint32_t c = 0; c < selection->index->canvas.component_count; c++)
        samples += JK_MIN(jk_rect_area(selection->windows[c]), UINT32_MAX);
    return samples < JK_SCALED_DOWN(1 << 15) ? 1 : threads;
}

// For outputs of 32 MiB or more, the decoder aims its slabs, at two bytes a sample, at a sixteenth
// of the output's size, so that they add little to the peak of memory. For smaller ones, a slab
// takes all the samples that are `left` if the rest would be too few to fill their batches well.
static inline size_t jk_decoder_slab_samples(size_t usual, unsigned threads, uint64_t output_bytes,
                                             uint64_t left) {
    if (output_bytes < 1 << 25)
        return left < usual + usual / 2 ? SIZE_MAX : usual;
    const uint64_t least = JK_MAX(threads, 3) * (uint64_t)(1 << 19);
    return (size_t)JK_MIN(JK_MAX(output_bytes / 32, least), usual);
}

// A block counts for this many more samples than it has, so that a slab of tiny blocks stays small.
enum { JK_BLOCK_OVERHEAD = 128 };

// Gives the `number`-th patch of an area in raster order, or returns false if there is none.
bool jk_patch_area(jk_rect area, size_t number, jk_rect *patch);

// A block's coefficients, which are held in memory from the first patch that uses them to the last.
typedef struct {
    uint16_t *samples; // NULL before the first
    uint32_t last_patch;
} jk_held_block;

typedef struct {
    jk_picture *picture;
    jk_held_block *held; // one for each block of the picture's selection
    const jk_selected_tile *tile;
    jk_rect area; // on the canvas, at the reduced size
} jk_patch;

typedef struct {
    jk_scratch levels[JK_MAX_INTERLEAVED]; // the wavelet's rows, for each component of a group
    jk_scratch samples;                    // rows that are being converted or scaled
} jk_patch_scratch;

// All the blocks that the patch draws on must be held.
jk_status jk_render_patch(const jk_patch *patch, const jk_kernels *kernels,
                          jk_patch_scratch *scratch);

void jk_patch_scratch_free(jk_patch_scratch *scratch);
