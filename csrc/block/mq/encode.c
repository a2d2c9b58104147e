// The portable block encoder (T.800 C.2), and the reference for the one in lanes.
#include "block/mq/coder.h"
#include "block/mq/output.h"

enum { ENCODING = true };

typedef struct {
    uint64_t c; // 16 bits that line up with A, and above them those that were shifted out
    uint32_t a;
    unsigned shifted; // how many of those are yet to be put in `output`
    jk_mq_output *output;
} mq_coder;

JK_INLINE void put_shifted(mq_coder *mq) {
    jk_mq_put_bits(&mq->output->bits, (uint32_t)(mq->c >> 16), mq->shifted);
    mq->c &= 0xFFFF;
    mq->shifted = 0;
}

// ENCODE (C.2.2) without a branch. The lower subinterval has size Qe and the upper A - Qe; the
// smaller one is the LPS's.
JK_INLINE unsigned code(mq_coder *mq, uint32_t *context, const uint32_t *states, unsigned symbol) {
    JK_ASSERT(mq->a >= 0x8000 && mq->a <= 0xFFFF && symbol <= 1);
    JK_ASSERT(mq->shifted + 15 <= JK_MAX_OUTPUT_BITS);
    const uint32_t state = *context, qe = state >> 16, upper = mq->a - qe;
    const uint32_t is_lps = (state & 1) ^ symbol, in_upper = -(is_lps ^ (upper >= qe));
    const uint32_t a = qe ^ ((qe ^ upper) & in_upper);
    const uint32_t next = states[state >> (8 * is_lps) & 0xFF];
    const unsigned shift = (unsigned)__builtin_clz(a) - 16;
    *context = next ^ ((next ^ state) & -(a >> 15));
    mq->c = (mq->c + (qe & in_upper)) << shift;
    mq->a = a << shift;
    mq->shifted += shift;
    if (JK_RARELY(mq->shifted > JK_MAX_OUTPUT_BITS - 15))
        put_shifted(mq);
    return symbol;
}

JK_INLINE unsigned code_skewed(mq_coder *mq, uint32_t *context, const uint32_t *states,
                               unsigned symbol) {
    const uint32_t qe = *context >> 16;
    if (JK_RARELY(symbol != (*context & 1) || mq->a - qe < 0x8000))
        return code(mq, context, states, symbol);
    mq->a -= qe;
    mq->c += qe;
    return symbol;
}

JK_INLINE bool code_zeros(mq_coder *mq, uint32_t context, uint32_t count) {
    const uint32_t total = count * (context >> 16);
    if (context & 1 || mq->a < 0x8000 + total)
        return false;
    mq->a -= total;
    mq->c += total;
    return true;
}

// A raw bit (D.6) joins those that were shifted out. C itself stays 0.
JK_INLINE unsigned code_raw(mq_coder *mq, unsigned symbol) {
    mq->c = mq->c << 1 | symbol << 16;
    if (JK_RARELY(++mq->shifted == JK_MAX_OUTPUT_BITS))
        put_shifted(mq);
    return symbol;
}

#include "block/mq/column_passes.h"

static void load_samples(block_coder *block, const jk_block_job *job) {
    const size_t pitch = jk_sample_pitch(job->width), width = job->width;
    for (unsigned half = 0; half <= jk_samples_are_wide(job->passes); half++)
        for (size_t y = 0; y < job->height; y++) {
            const uint16_t *from = job->samples + (half * job->height + y) * pitch;
            uint32_t *to = block->samples + row_offset(block, y);
            for (size_t x = 0; x < width; x++)
                to[4 * x] |= (uint32_t)from[x] << (half ? 0 : 16);
        }
}

static jk_status encode_passes(block_coder *block, jk_block_job *job) {
    mq_coder *mq = &block->mq;
    for (unsigned pass = 0; pass < job->passes; pass++) {
        JK_TRY(jk_mq_output_reserve(mq->output, job));
        if (jk_pass_starts_segment(job->modes, pass))
            *mq = (mq_coder){.a = 0x8000, .output = mq->output};
        if (job->modes & JK_RESET_CONTEXTS)
            jk_reset_contexts(block->contexts, block->tables);
        code_pass(block, pass, jk_pass_is_raw(job->modes, pass));
        if (jk_kind_of_pass(pass) == JK_CLEANUP && (job->modes & JK_SEGMENTATION_SYMBOLS))
            for (int bit = 3; bit >= 0; bit--)
                code_in(block, mq, JK_UNIFORM_CONTEXT, JK_SEGMENTATION_SYMBOL >> bit & 1);
        put_shifted(mq);
        JK_TRY(jk_mq_output_end_pass(mq->output, job, pass, (uint16_t)mq->c, (uint16_t)mq->a));
    }
    store_propagated(block, job);
    return JK_OK;
}

jk_status jk_mq_encode_block(jk_block_job *job, jk_block_scratch *scratch) {
    JK_ASSERT(!(job->modes & JK_HIGH_THROUGHPUT) && job->pass_ends);
    block_coder *block = jk_scratch_fit(&scratch->state, sizeof *block);
    if (!block)
        return JK_NO_MEMORY;
    jk_mq_output output;
    JK_TRY(jk_mq_outputs_start(&output, 1, scratch));
    start_block(block, job);
    load_samples(block, job);
    block->mq.output = &output;
    const jk_status status = encode_passes(block, job);
    jk_mq_outputs_end(&output, 1, scratch);
    return status;
}
