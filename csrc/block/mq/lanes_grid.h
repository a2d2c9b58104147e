// The state of a batch of code-blocks that are coded in lockstep, one to a lane.
//
// All lanes stand at the same position in the same kind of pass, each in its own bit-plane. What a
// serial coder decides with a branch is here a set of lanes. Needs a vector layer from simd/.
#pragma once

#include <string.h>

#include "block/job.h"
#include "block/mq/mq_states.h"

enum {
    // With a border of one position, and slack for reading eight at a time.
    MAX_POSITIONS = (JK_MAX_BLOCK_SIDE + 2) * (JK_MAX_BLOCK_SAMPLES / JK_MAX_BLOCK_SIDE + 2) + 8,

    // A significant sample's mark. In a sum of marks the low two bits count the samples, and the
    // bits above count those that are negative.
    POSITIVE_MARK = 1,
    NEGATIVE_MARK = 5,
};

typedef struct {
    vec ones[MAX_POSITIONS];  // 1 for a significant sample, so that sums need not wait for signs
    vec marks[MAX_POSITIONS]; // 0 for a sample that is not significant
    lane_set significant[MAX_POSITIONS];
    lane_set visited[MAX_POSITIONS];                 // coded by this plane's propagation pass
    lane_set refined[MAX_POSITIONS];                 // coded by any refinement pass so far
    lane_set propagated[MAX_POSITIONS];              // found significant by a propagation pass
    lane_set bits[1 + JK_MAX_PLANES][MAX_POSITIONS]; // the signs, then the planes from the top
    // The lanes whose block is large enough to have each column, and each row.
    lane_set has_column[JK_MAX_BLOCK_SIDE], has_row[JK_MAX_BLOCK_SIDE];
    mask is_hl, is_hh;      // the orientations of the lanes' blocks
    unsigned width, height; // of the largest blocks; the height in whole stripes
    ptrdiff_t pitch;        // between rows of positions, with the border
    bool causal;
} lane_grid;

// A position and its vertical neighbours. Where vertically causal contexts hide the next stripe,
// `below` lies in the border, which is never significant.
typedef struct {
    ptrdiff_t here, above, below;
} place;

#define EACH_LANE(lane, lanes)                                                                     \
    for (lane_set rest_ = (lanes), lane; rest_ && (lane = (lane_set)__builtin_ctzll(rest_), true); \
         rest_ &= rest_ - 1)

static size_t grid_positions(const lane_grid *grid) {
    return (size_t)grid->pitch * (grid->height + 2) + 8;
}

static void grid_clear_sets(const lane_grid *grid, lane_set *sets) {
    memset(sets, 0, grid_positions(grid) * sizeof *sets);
}

static void grid_start(lane_grid *grid, jk_block_job *const *jobs, size_t count) {
    grid->width = grid->height = 0;
    for (size_t lane = 0; lane < count; lane++) {
        grid->width = JK_MAX(grid->width, jobs[lane]->width);
        grid->height = JK_MAX(grid->height, (unsigned)jk_round_up(jobs[lane]->height, 4));
    }
    grid->pitch = grid->width + 2;
    grid->causal = jobs[0]->modes & JK_VERTICALLY_CAUSAL;
    lane_set hl_lanes = 0, hh_lanes = 0;
    memset(grid->has_column, 0, grid->width * sizeof(lane_set));
    memset(grid->has_row, 0, grid->height * sizeof(lane_set));
    for (size_t lane = 0; lane < count; lane++) {
        const jk_block_job *job = jobs[lane];
        const lane_set bit = (lane_set)1 << lane;
        grid->has_column[job->width - 1] |= bit;
        grid->has_row[job->height - 1] |= bit;
        hl_lanes |= job->orientation == JK_HL ? bit : 0;
        hh_lanes |= job->orientation == JK_HH ? bit : 0;
    }
    grid->is_hl = mask_of(hl_lanes);
    grid->is_hh = mask_of(hh_lanes);
    for (unsigned x = grid->width - 1; x > 0; x--)
        grid->has_column[x - 1] |= grid->has_column[x];
    for (unsigned y = grid->height - 1; y > 0; y--)
        grid->has_row[y - 1] |= grid->has_row[y];
    memset(grid->ones, 0, grid_positions(grid) * sizeof(vec));
    memset(grid->marks, 0, grid_positions(grid) * sizeof(vec));
    grid_clear_sets(grid, grid->significant);
    grid_clear_sets(grid, grid->refined);
    grid_clear_sets(grid, grid->propagated);
}

JK_INLINE ptrdiff_t row_start(const lane_grid *grid, unsigned y) {
    return (y + 1) * grid->pitch + 1;
}

// What a pass needs to know of a stripe, held apart so that stores to the grid cannot alias it.
typedef struct {
    ptrdiff_t start, pitch;
    ptrdiff_t to_row_below; // from its first row to the next stripe's, or to the border (D.7)
    lane_set rows[4];       // the active lanes that have each row
    unsigned width;         // of the widest of those
} stripe;

JK_INLINE stripe stripe_at(const lane_grid *grid, unsigned y, lane_set active) {
    stripe strip = {row_start(grid, y), grid->pitch, 4 * grid->pitch, {0}, grid->width};
    if (grid->causal)
        strip.to_row_below = -(ptrdiff_t)(y + 1) * grid->pitch;
    for (int row = 0; row < 4; row++)
        strip.rows[row] = grid->has_row[y + row] & active;
    while (strip.width && !(grid->has_column[strip.width - 1] & strip.rows[0]))
        strip.width--;
    return strip;
}

JK_INLINE place place_in(const stripe *strip, ptrdiff_t top, int row) {
    const ptrdiff_t here = top + row * strip->pitch;
    return (place){here, here - strip->pitch,
                   row == 3 ? top + strip->to_row_below : here + strip->pitch};
}

// The lanes with a significant sample in a column of the stripe, or just above or below it.
JK_INLINE lane_set any_in_column(const lane_grid *grid, const stripe *strip, ptrdiff_t top) {
    const lane_set *at = grid->significant + top;
    const ptrdiff_t pitch = strip->pitch;
    return at[-pitch] | at[0] | at[pitch] | at[2 * pitch] | at[3 * pitch] | at[strip->to_row_below];
}

JK_INLINE lane_set any_neighbour(const lane_grid *grid, place at) {
    const lane_set *is = grid->significant;
    return is[at.above - 1] | is[at.above] | is[at.above + 1] | is[at.here - 1] | is[at.here + 1] |
           is[at.below - 1] | is[at.below] | is[at.below + 1];
}

// Table D.1. The horizontal and vertical neighbours select a range of contexts, `lowest` to
// `highest`, and the number of diagonal ones is the offset within it. In HH the roles are swapped.
// Here and below, `above` is the grid's entry for the sample above. It has often just been changed,
// and reading it back from memory would delay the next symbol.
JK_INLINE vec zero_context(const lane_grid *grid, place at, vec above) {
    static const uint8_t lowest[16] = {0, 3, 4, 5, 7, 7, 8, 8, 8, 0, 3, 6, 8};
    static const uint8_t highest[16] = {2, 3, 4, 6, 7, 7, 8, 8, 8, 2, 5, 7, 8};
    const vec *ones = grid->ones;
    const vec horizontal = add8(ones[at.here - 1], ones[at.here + 1]);
    const vec vertical = add8(above, ones[at.below]);
    const vec diagonal = min8(add8(add8(ones[at.above - 1], ones[at.above + 1]),
                                   add8(ones[at.below - 1], ones[at.below + 1])),
                              bytes(3));
    const vec straight = add8(horizontal, vertical);
    const vec along = select8(grid->is_hl, vertical, horizontal);
    const mask hh = grid->is_hh;
    const vec range = select8(hh, add8(diagonal, bytes(9)), add8(straight, add8(along, along)));
    return min8(add8(lookup16(lowest, range), select8(hh, straight, diagonal)),
                lookup16(highest, range));
}

// Tables D.2 and D.3, as 3 * the horizontal contribution + the vertical one. The absolute value is
// the context, and the XOR bit is 1 where the result is negative.
JK_INLINE vec sign_context(const lane_grid *grid, place at, vec above) {
    static const int8_t horizontal[16] = {[1] = 3, [2] = 3, [5] = -3, [10] = -3};
    static const int8_t vertical[16] = {[1] = 1, [2] = 1, [5] = -1, [10] = -1};
    const vec *marks = grid->marks;
    return add8(lookup16(horizontal, add8(marks[at.here - 1], marks[at.here + 1])),
                lookup16(vertical, add8(above, marks[at.below])));
}

// Three rounds of a perfect shuffle of the words of `count` vectors. For eight vectors, that
// transposes the 8 x 8 words in each 128-bit slice.
JK_INLINE void transpose_words(vec *vectors, int count) {
    JK_UNROLL
    for (int step = 0; step < 3; step++) {
        vec mixed[8];
        JK_UNROLL
        for (int i = 0; i < count; i++)
            mixed[i] = interleave16(vectors[i / 2], vectors[i / 2 + count / 2], i % 2);
        JK_UNROLL
        for (int i = 0; i < count; i++)
            vectors[i] = mixed[i];
    }
}

// The index of a lane's word in an array to which half 0 and then half 1 were stored.
JK_INLINE unsigned word_slot(unsigned lane) {
    return lane / 8 % 2 * (LANES / 2) + lane / 16 * 8 + lane % 8;
}
