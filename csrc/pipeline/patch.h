// A patch is a rectangle of one tile, small enough to go from coefficients to samples in cache.
#pragma once

#include "pipeline/decode.h"

enum { JK_PATCH_WIDTH = JK_PLANE_PITCH - JK_ROW_SLACK, JK_PATCH_HEIGHT = 256 };

// A slab is a run of patches with blocks enough for batches of like ones, and for every thread.
static inline size_t jk_slab_samples(unsigned threads) {
    return (size_t)JK_MAX(threads, 2) * JK_SCALED_DOWN(3 << 20);
}

// The blocks of a slab take two bytes a sample, which should be little beside a large output.
static inline size_t jk_thrifty_slab_samples(unsigned threads, uint64_t output_bytes) {
    const uint64_t least = JK_MAX(threads, 3) * (uint64_t)(1 << 19);
    return output_bytes < 1 << 25
               ? jk_slab_samples(threads)
               : (size_t)JK_MIN(JK_MAX(output_bytes / 32, least), jk_slab_samples(threads));
}

enum { JK_BLOCK_OVERHEAD = 128 }; // what a block counts for in a slab, beyond its samples

// Gives the `number`-th patch of an area in raster order, or returns false if there is none.
bool jk_patch_area(jk_rect area, size_t number, jk_rect *patch);

// A block's coefficients, from its first patch to its last.
typedef struct {
    uint16_t *samples;
    uint32_t last_patch;
} jk_held_block;

typedef struct {
    jk_picture *picture;
    jk_held_block *held; // beside the picture's blocks
    const jk_selected_tile *tile;
    jk_rect area; // on the canvas, at the reduced size
} jk_patch;

typedef struct {
    jk_scratch levels[JK_MAX_INTERLEAVED], samples;
} jk_patch_scratch;

// All the blocks that the patch draws on must be held.
jk_status jk_render_patch(const jk_patch *patch, const jk_kernels *kernels,
                          jk_patch_scratch *scratch);

void jk_patch_scratch_free(jk_patch_scratch *scratch);
