// Encodes a batch of code-blocks in lanes. Needs a vector layer from simd/.
#pragma once

#include "block/mq/lanes_mq_encoder.h"

#include "block/mq/lanes_passes.h"
#include "block/mq/lanes_transpose.h"

typedef struct {
    lane_grid grid;
    lane_coder coder;
    jk_mq_output outputs[LANES];
    shifted_bits records[MOST_RECORDS];
} lane_batch;

static jk_status encode_pass(lane_batch *batch, jk_block_job *const *jobs, unsigned pass) {
    lane_coder *coder = &batch->coder;
    EACH_LANE(lane, coder->active) {
        JK_TRY(jk_mq_output_reserve(&batch->outputs[lane], jobs[lane]));
    }
    const unsigned modes = jobs[0]->modes;
    if (jk_pass_starts_segment(modes, pass)) {
        coder->a[0] = coder->a[1] = words(0x8000);
        coder->c[0] = coder->c[1] = words(0);
    }
    if (pass == 0 || (modes & JK_RESET_CONTEXTS))
        reset_contexts(&coder->contexts);
    code_pass(coder, &batch->grid, pass, jk_pass_is_raw(modes, pass), coder->active);
    if (jk_kind_of_pass(pass) == JK_CLEANUP && (modes & JK_SEGMENTATION_SYMBOLS))
        for (int bit = 3; bit >= 0; bit--)
            code_uniform(coder, coder->active,
                         JK_SEGMENTATION_SYMBOL >> bit & 1 ? coder->active : 0);
    put_shifted(coder);
    end_stripe(coder);
    uint16_t c[LANES], a[LANES];
    memcpy(c, coder->c, sizeof c);
    memcpy(a, coder->a, sizeof a);
    EACH_LANE(lane, coder->active) {
        const unsigned slot = word_slot((unsigned)lane);
        JK_TRY(jk_mq_output_end_pass(&batch->outputs[lane], jobs[lane], pass, c[slot], a[slot]));
        if (pass + 1 == jobs[lane]->passes)
            coder->active &= ~((lane_set)1 << lane);
    }
    return JK_OK;
}

static jk_status encode_lanes(jk_block_job *const *jobs, size_t count, jk_block_scratch *scratch) {
    lane_batch *batch = jk_scratch_fit(&scratch->state, sizeof *batch);
    if (!batch)
        return JK_NO_MEMORY;
    lane_grid *grid = &batch->grid;
    unsigned sets = 0;
    for (size_t lane = 0; lane < count; lane++)
        sets = JK_MAX(sets, 1 + jk_planes_in(jobs[lane]->passes));
    JK_TRY(jk_mq_outputs_start(batch->outputs, count, scratch));
    grid_start(grid, jobs, count);
    load_part(grid, grid->bits, sets, jobs, FIRST_PLANES);
    load_part(grid, grid->bits + 16, JK_MAX(sets, 16) - 16, jobs, LATER_PLANES);
    batch->coder = (lane_coder){.room = bytes(JK_MAX_OUTPUT_BITS),
                                .records = batch->records,
                                .next_record = batch->records,
                                .outputs = batch->outputs,
                                .active = grid->has_row[0]};

    jk_status status = JK_OK;
    for (unsigned pass = 0; status == JK_OK && batch->coder.active; pass++)
        status = encode_pass(batch, jobs, pass);
    store_part(grid, &grid->propagated, 1, jobs, grid->has_row[0], PROPAGATION_FLAGS);
    jk_mq_outputs_end(batch->outputs, count, scratch);
    return status;
}
