// Transposes between the jobs, which hold a word for each sample, and the grid, which holds a set
// of lanes for each bit of each position. Needs a vector layer from simd/.
#pragma once

#include "block/mq/lanes_grid.h"

typedef lane_set bit_sets[MAX_POSITIONS];
// A job's arrays of words: its samples, the low half of wide ones, and `propagated`.
typedef enum { FIRST_PLANES, LATER_PLANES, PROPAGATION_FLAGS } block_part;

// NULL if the job has no such part.
static uint16_t *part_of(const jk_block_job *job, block_part part) {
    if (part != LATER_PLANES)
        return part == FIRST_PLANES ? job->samples : job->propagated;
    return jk_samples_are_wide(job->passes)
               ? job->samples + job->height * jk_sample_pitch(job->width)
               : NULL;
}

// Returns the lanes that have row `y` of the part, and where it is in each.
static lane_set find_rows(const lane_grid *grid, jk_block_job *const *jobs, lane_set lanes,
                          block_part part, unsigned y, uint16_t **rows) {
    lane_set found = 0;
    EACH_LANE(lane, y < grid->height ? grid->has_row[y] & lanes : 0) {
        uint16_t *start = part_of(jobs[lane], part);
        if (start) {
            const size_t pitch = jk_sample_pitch(jobs[lane]->width);
            rows[lane] = start + y * pitch;
            // The processor's prefetcher cannot follow so many blocks at once.
            __builtin_prefetch(rows[lane] + 2 * pitch);
            __builtin_prefetch(rows[lane] + 2 * pitch + 32);
            found |= (lane_set)1 << lane;
        }
    }
    return found;
}

// For eight adjacent positions, packs up to 16 sets of bits into a word for each lane, first set
// highest, and stores them in that lane's row.
JK_INLINE void store_eight(const bit_sets *bits, ptrdiff_t at, unsigned sets, uint16_t *const *rows,
                           unsigned x, lane_set lanes) {
    vec octets[2][8];
    JK_UNROLL
    for (unsigned octet = 0; octet < 2; octet++) {
        vec sum[8] = {0};
        for (unsigned set = 8 * octet; set < JK_MIN(sets, 8 * octet + 8); set++) {
            const vec bit = bytes(0x80 >> set % 8);
            JK_UNROLL
            for (int i = 0; i < 8; i++)
                sum[i] = add8_where(mask_of(bits[set][at + i]), sum[i], bit);
        }
        memcpy(octets[octet], sum, sizeof sum);
    }
    JK_UNROLL
    for (int half = 0; half < 2; half++) {
        vec samples[8];
        JK_UNROLL
        for (int i = 0; i < 8; i++)
            samples[i] = widen(octets[1][i], octets[0][i], half);
        transpose_words(samples, 8);
        JK_UNROLL
        for (int slice = 0; slice < LANES / 16; slice++) {
            JK_UNROLL
            for (int i = 0; i < 8; i++) {
                const int lane = 16 * slice + 8 * half + i;
                if (lanes >> lane & 1)
                    store_slice(rows[lane] + x, samples[i], slice);
            }
        }
    }
}

static void store_part(const lane_grid *grid, const bit_sets *bits, unsigned sets,
                       jk_block_job *const *jobs, lane_set lanes, block_part part) {
    uint16_t *rows[LANES];
    for (unsigned y = 0; (lanes = find_rows(grid, jobs, lanes, part, y, rows)); y++)
        for (unsigned x = 0; x < grid->width && (grid->has_column[x] & lanes); x += 8)
            store_eight(bits, row_start(grid, y) + x, sets, rows, x, grid->has_column[x] & lanes);
}

// The inverse of store_eight.
JK_INLINE void load_eight(bit_sets *bits, ptrdiff_t at, unsigned sets, uint16_t *const *rows,
                          unsigned x, lane_set lanes) {
    static const uint16_t nothing[8];
    const uint16_t *from[LANES];
    for (int lane = 0; lane < LANES; lane++)
        from[lane] = lanes >> lane & 1 ? rows[lane] + x : nothing;
    vec samples[2][8];
    JK_UNROLL
    for (int half = 0; half < 2; half++) {
        JK_UNROLL
        for (int i = 0; i < 8; i++)
            samples[half][i] = load_slices(from + 8 * half + i, 16);
        transpose_words(samples[half], 8);
    }
    for (unsigned first = 0; first < JK_MIN(sets, 16); first += 8) {
        const vec shift = shift_of(bytes((int)first), 0);
        vec octets[8];
        JK_UNROLL
        for (int i = 0; i < 8; i++)
            octets[i] =
                top_bits(shift_left(samples[0][i], shift), shift_left(samples[1][i], shift), 8);
        for (unsigned set = first; set < JK_MIN(sets, first + 8); set++) {
            JK_UNROLL
            for (int i = 0; i < 8; i++) {
                bits[set][at + i] = lanes_of(negative8(octets[i]));
                octets[i] = add8(octets[i], octets[i]);
            }
        }
    }
}

// Positions that no lane has are left as they were; no pass codes them.
static inline void load_part(const lane_grid *grid, bit_sets *bits, unsigned sets,
                             jk_block_job *const *jobs, block_part part) {
    uint16_t *rows[LANES];
    lane_set lanes = grid->has_row[0];
    for (unsigned y = 0; (lanes = find_rows(grid, jobs, lanes, part, y, rows)); y++)
        for (unsigned x = 0; x < grid->width && (grid->has_column[x] & lanes); x += 8)
            load_eight(bits, row_start(grid, y) + x, sets, rows, x, grid->has_column[x] & lanes);
}
