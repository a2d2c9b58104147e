// The geometry of a tile: components, resolutions, subbands, precincts, code-blocks (T.800 B).
#pragma once

#include "codestream/params.h"

typedef struct {
    jk_rect area;
    uint8_t orientation;
    uint8_t level;  // 1 is the finest; LL has the coarsest's
    int16_t planes; // M_b of E-2, plus any shift for a region of interest
    float step;     // in sample units; 1 for the reversible wavelet
} jk_band;

typedef struct {
    jk_rect area;
    jk_rect precincts;       // cells of the precinct grid
    uint32_t first_precinct; // within the tile
    uint8_t precinct_width_log2, precinct_height_log2;
    uint8_t block_width_log2, block_height_log2; // no larger than a precinct's share of a band
    uint8_t band_count;
    jk_band bands[3];
} jk_resolution;

typedef struct {
    const jk_component_style *style;
    jk_resolution *resolutions; // levels + 1, smallest first
} jk_tile_component;

typedef struct {
    const jk_canvas *canvas;
    jk_rect area;
    jk_style style;
    jk_tile_component *components;
    uint32_t precinct_count;
} jk_layout;

// Completes a layout whose canvas, area and style are set. `offset` is for messages.
jk_status jk_layout_build(jk_layout *layout, jk_arena *arena, uint64_t offset, jk_error *error);

// How many code-blocks the tile has room for.
uint64_t jk_layout_blocks(const jk_layout *layout);

// Subbands are numbered as QCD lists them.
static inline unsigned jk_band_number(unsigned resolution, unsigned band) {
    return resolution ? 3 * resolution - 2 + band : 0;
}

// The samples of one subband within a rectangle of the resolution above it (B-15).
jk_rect jk_band_share(jk_rect rect, jk_orientation orientation);

// The samples of a resolution whose coefficients the synthesis of `window` reads.
jk_rect jk_synthesis_support(const jk_resolution *resolution, jk_rect window, bool reversible);

// The cells of a band's code-block grid that belong to the precinct in cell (x, y).
jk_rect jk_precinct_blocks(const jk_resolution *resolution, unsigned band, uint32_t x, uint32_t y);

// The precinct, numbered within the tile, that holds the code-block in cell (x, y) of any band.
uint32_t jk_precinct_of_block(const jk_resolution *resolution, uint32_t x, uint32_t y);

// Visits the bands that `window` of resolution `top` is made from, with the samples it needs.
typedef struct {
    const jk_tile_component *component;
    const jk_resolution *resolution;
    int resolution_number, band;
    jk_rect support; // in the current resolution
    jk_rect needed;  // in the current band
} jk_band_walk;

jk_band_walk jk_band_walk_start(const jk_tile_component *component, unsigned top, jk_rect window);
bool jk_band_walk_next(jk_band_walk *walk);

static inline unsigned jk_band_walk_number(const jk_band_walk *walk) {
    return jk_band_number((unsigned)walk->resolution_number, (unsigned)walk->band);
}

// The cells of the code-blocks that hold the needed samples.
static inline jk_rect jk_band_walk_blocks(const jk_band_walk *walk) {
    return jk_rect_cells(walk->needed, walk->resolution->block_width_log2,
                         walk->resolution->block_height_log2);
}
