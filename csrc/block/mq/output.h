// The output of an MQ encoder: a plain bit string, into which carries can still propagate. It is
// stuffed and cut into bytes at the end of each codeword segment, so that no encoder has stuffing
// in its loop. Raw segments go the same way.
#pragma once

#include "block/mq/codeword.h"

enum { JK_MAX_OUTPUT_BITS = 31 }; // in one call of jk_mq_put_bits

typedef struct {
    jk_words words;   // first bit highest
    uint64_t pending; // 16 to 31 bits, held back so that a carry seldom leaves them
    unsigned pending_count;
} jk_mq_bits;

typedef struct {
    jk_mq_bits bits;       // of the current codeword segment
    unsigned first_pass;   // of that segment
    uint32_t bytes_before; // in the earlier segments
    struct {
        uint32_t position; // in the bit string, just after the 16 bits that were in C
        uint16_t top;      // the top of the interval, C + A, in those 16 bits
    } pass_ends[JK_MAX_PASSES];
} jk_mq_output;

// Starts `count` outputs, which borrow their memory from `scratch` until jk_mq_outputs_end.
jk_status jk_mq_outputs_start(jk_mq_output *outputs, size_t count, jk_block_scratch *scratch);
void jk_mq_outputs_end(const jk_mq_output *outputs, size_t count, jk_block_scratch *scratch);

// Makes room for the most that one pass of the job can add.
jk_status jk_mq_output_reserve(jk_mq_output *output, const jk_block_job *job);

// Appends bits that were shifted out of C. `value` may have one more, which is a carry.
JK_INLINE void jk_mq_put_bits(jk_mq_bits *output, uint32_t value, unsigned count) {
    JK_ASSERT(count <= JK_MAX_OUTPUT_BITS && value >> count <= 1);
    JK_ASSERT(output->pending_count >= 16 && output->pending_count < 32);
    JK_ASSERT(output->words.count + 2 <= output->words.capacity);
    const uint64_t pending = (output->pending << count) + value;
    const unsigned total = output->pending_count + count, whole_words = total / 16 - 1;
    uint16_t *next = output->words.items + output->words.count;
    if (JK_RARELY(pending >> total))
        for (uint16_t *word = next; ++*--word == 0;)
            continue;
    const uint64_t aligned = pending << (64 - total);
    next[0] = (uint16_t)(aligned >> 48);
    next[1] = (uint16_t)(aligned >> 32);
    output->words.count += whole_words;
    output->pending_count = total - 16 * whole_words;
    output->pending = pending & (((uint64_t)1 << output->pending_count) - 1);
}

// Notes the registers at the end of a pass. All shifted bits must have been put. After the last
// pass of a segment, this also adds its bytes and pass ends to the job's.
jk_status jk_mq_output_end_pass(jk_mq_output *output, jk_block_job *job, unsigned pass, uint16_t c,
                                uint16_t a);
