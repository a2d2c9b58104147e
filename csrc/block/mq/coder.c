// Part 1's block coder as a jk_block_coder: its costs and its cuts.
#include "block/mq/coder.h"

// The unit is the time to code one byte. Scanning 128 samples in a pass takes about as long.
static uint32_t block_cost(const jk_block_job *job, uint32_t bytes) {
    return 1 + bytes + (uint32_t)job->width * job->height * job->passes / 128;
}

// Fitted to timings of real files. In sparse planes each symbol takes a step of all the lanes,
// which costs as much as three symbols of the portable coder. In dense planes the lanes share their
// steps, and the number of positions bounds them. The estimate tends to the smaller of the two.
static float batch_cost(jk_batch_load load) {
    const float sparse = 3.0f * (float)load.work, dense = 0.4f * (float)load.positions;
    return 30 + sparse * dense / (sparse + dense);
}

// The codeword is embedded: each pass needs only those before it.
static bool can_cut_after(const jk_block_job *job, unsigned passes) {
    return passes <= job->passes;
}

const jk_block_coder jk_mq_coder = {.id = JK_MQ_CODER,
                                    .decode = jk_mq_decode_block,
                                    .encode = jk_mq_encode_block,
                                    .block_cost = block_cost,
                                    .batch_cost = batch_cost,
                                    .can_cut_after = can_cut_after};
