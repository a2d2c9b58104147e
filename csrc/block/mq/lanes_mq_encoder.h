// An MQ encoder (T.800 C.2) in each lane, without a branch. Needs a vector layer from simd/.
#pragma once

#include "block/mq/lanes_contexts.h"
#include "block/mq/lanes_grid.h"
#include "block/mq/output.h"

enum { ENCODING = true };

// The bits that the lanes had shifted out when one of them ran out of room.
typedef struct {
    uint16_t near[LANES], far[LANES];
    uint8_t room[LANES];
} shifted_bits;

// A column has at most 11 symbols, and the room lasts for at least two.
enum { MOST_RECORDS = JK_MAX_BLOCK_SIDE * 11 / 2 + 2 };

// The registers are 16-bit words, so each takes two vectors: one for each half of the lanes.
typedef struct {
    vec a[2], c[2];
    vec near[2], far[2]; // the bits shifted out of C: the latest 16, and those before them
    vec room;            // how many more they can take before they must be recorded
    lane_contexts contexts;
    // Records go to `outputs` between stripes, so that the passes call no function in their loops.
    shifted_bits *records, *next_record;
    jk_mq_output *outputs;
    lane_set active; // the lanes that have passes left
} lane_coder;

JK_INLINE void put_shifted(lane_coder *coder) {
    JK_ASSERT(coder->next_record < coder->records + MOST_RECORDS);
    shifted_bits *bits = coder->next_record++;
    JK_UNROLL
    for (int half = 0; half < 2; half++) {
        store(bits->near + half * LANES / 2, coder->near[half]);
        store(bits->far + half * LANES / 2, coder->far[half]);
        coder->near[half] = coder->far[half] = bytes(0);
    }
    store(bits->room, coder->room);
    coder->room = bytes(JK_MAX_OUTPUT_BITS);
}

static JK_OUT_OF_LINE void put_in_outputs(jk_mq_output *outputs, lane_set lanes,
                                          const shifted_bits *first, const shifted_bits *end) {
    EACH_LANE(lane, lanes) {
        const unsigned slot = word_slot((unsigned)lane);
        jk_mq_bits out = outputs[lane].bits;
        for (const shifted_bits *bits = first; bits < end; bits++)
            jk_mq_put_bits(&out, (uint32_t)bits->far[slot] << 16 | bits->near[slot],
                           JK_MAX_OUTPUT_BITS - bits->room[lane]);
        outputs[lane].bits = out;
    }
}

JK_INLINE void end_stripe(lane_coder *coder) {
    if (coder->next_record > coder->records)
        put_in_outputs(coder->outputs, coder->active, coder->records, coder->next_record);
    coder->next_record = coder->records;
}

// Renormalises: shifts each lane's A and C left by its count.
JK_INLINE void consume(lane_coder *coder, vec counts) {
    if (JK_RARELY(lanes_of(negative8(sub8(coder->room, counts)))))
        put_shifted(coder);
    coder->room = sub8(coder->room, counts);
    JK_UNROLL
    for (int half = 0; half < 2; half++) {
        const vec shift = shift_of(counts, half);
        coder->far[half] = shift_in(coder->far[half], coder->near[half], shift);
        coder->near[half] = shift_in(coder->near[half], coder->c[half], shift);
        coder->c[half] = shift_left(coder->c[half], shift);
        coder->a[half] = shift_left(coder->a[half], shift);
    }
}

// Adds 1 to `word` where the addition that turned `before` into `sum` overflowed.
JK_INLINE vec with_carry(vec word, vec sum, vec before) {
    return select16(at_least16(sum, before), word, sub16(word, bytes(0xFF)));
}

// Splits each interval at Qe, whose bytes are `low` and `high`. Keeps the smaller part where
// `is_lps` is negative, and else the larger. An MPS with a Qe of 0 leaves a lane as it was.
JK_INLINE subinterval subdivide(lane_coder *coder, vec low, vec high, vec is_lps) {
    vec upper[2], over_upper[2];
    JK_UNROLL
    for (int half = 0; half < 2; half++) {
        const vec qe = widen(low, high, half);
        upper[half] = sub16(coder->a[half], qe);
        over_upper[half] = excess16(qe, upper[half]);
        const word_mask in_upper =
            word_mask_xor(negative16(widen(is_lps, is_lps, half)), at_least16(upper[half], qe));
        const vec c = select16(in_upper, add16(coder->c[half], qe), coder->c[half]);
        const vec near = with_carry(coder->near[half], c, coder->c[half]);
        coder->far[half] = with_carry(coder->far[half], near, coder->near[half]);
        coder->near[half] = near;
        coder->c[half] = c;
        coder->a[half] = select16(in_upper, upper[half], qe);
    }
    const mask lps = negative8(is_lps);
    return (subinterval){mask_xor(lps, zero_words(over_upper[0], over_upper[1])), lps,
                         top_bits(upper[0], upper[1], 3)};
}

JK_INLINE decision decide(lane_coder *coder, vec state, mask active, mask symbols) {
    const index48 index = index48_of(state, active);
    const vec is_lps = keep8(active, add8_where(symbols, state, bytes(0x80)));
    const subinterval kept =
        subdivide(coder, lookup48(qe_low, index), lookup48(qe_high, index), is_lps);
    return (decision){symbols, state_change(index, kept),
                      renormalising_shift(kept, lookup48(qe_shift, index))};
}

JK_INLINE lane_set code_uniform(lane_coder *coder, lane_set active, lane_set symbols) {
    const mask chosen = mask_of(active);
    const subinterval kept = subdivide(coder, keep8(chosen, bytes(JK_UNIFORM_QE & 0xFF)),
                                       keep8(chosen, bytes(JK_UNIFORM_QE >> 8)),
                                       keep8(mask_of(active & symbols), bytes(0x80)));
    consume(coder, renormalising_shift(kept, bytes(UNIFORM_QE_SHIFT)));
    return symbols;
}

// A raw bit (D.6) is put at the top of C, which is otherwise 0, and shifted out.
JK_INLINE mask code_raw(lane_coder *coder, lane_set active, lane_set symbols) {
    const vec top = keep8(mask_of(active & symbols), bytes(0x80));
    JK_UNROLL
    for (int half = 0; half < 2; half++)
        coder->c[half] = widen(bytes(0), top, half);
    consume(coder, keep8(mask_of(active), bytes(1)));
    return mask_of(symbols);
}
