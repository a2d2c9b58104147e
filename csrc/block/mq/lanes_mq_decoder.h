// An MQ decoder (T.800 C.3) in each lane, without a branch. Needs a vector layer from simd/.
#pragma once

#include "block/mq/codeword.h"
#include "block/mq/lanes_contexts.h"
#include "block/mq/lanes_grid.h"

enum { ENCODING = false, LOOK_AHEAD_BITS = 32 };

// Where each lane reads its bit string.
typedef struct {
    const uint16_t *words;
    uint32_t loaded_to[LANES]; // the bit after the look-ahead
    uint32_t end[LANES];       // the segment's `end_bit`
} lane_streams;

// The registers are 16-bit words, so each takes two vectors: one for each half of the lanes.
typedef struct {
    vec a[2], c[2];
    vec near[2], far[2]; // the look-ahead: the 16 bits that follow C, and the 16 after those
    vec ahead;           // how many of those are valid; negative if C itself lacks bits
    lane_contexts contexts;
    lane_streams *streams;
} lane_coder;

// Reloads the look-ahead of all lanes. A lane that ran out of look-ahead shifted zeros into C, and
// this replaces them with the real bits. Repairing C afterwards means that no reload is needed
// until some lane has used its last bit.
JK_INLINE void refill(lane_coder *coder) {
    lane_streams *streams = coder->streams;
    int8_t ahead[LANES];
    uint8_t skip[LANES];
    const uint16_t *first_word[LANES];
    store(ahead, coder->ahead);
    for (int lane = 0; lane < LANES; lane++) {
        const uint32_t entered = streams->loaded_to[lane] - (uint32_t)ahead[lane];
        const uint32_t from = JK_MIN(entered - 16, streams->end[lane]);
        streams->loaded_to[lane] = entered + LOOK_AHEAD_BITS;
        first_word[lane] = streams->words + from / 16;
        skip[lane] = from % 16;
    }
    const vec missing = keep8(negative8(coder->ahead), abs8(coder->ahead));
    JK_UNROLL
    for (int half = 0; half < 2; half++) {
        vec word[8];
        JK_UNROLL
        for (int i = 0; i < 8; i++)
            word[i] = load_slices(first_word + 8 * half + i, 16);
        transpose_words(word, 8);
        const vec shift = shift_of(load(skip), half);
        const vec missing_bits = shifted_out(words(0xFFFF), shift_of(missing, half));
        coder->c[half] =
            or_bits(coder->c[half], and_bits(shift_in(word[0], word[1], shift), missing_bits));
        coder->near[half] = shift_in(word[1], word[2], shift);
        coder->far[half] = shift_in(word[2], word[3], shift);
    }
    coder->ahead = bytes(LOOK_AHEAD_BITS);
}

// Starts each lane at the bit in `streams->loaded_to`.
JK_INLINE void start_segments(lane_coder *coder) {
    coder->a[0] = coder->a[1] = words(0x8000);
    coder->c[0] = coder->c[1] = words(0);
    coder->ahead = bytes(-JK_INITIAL_BITS);
    refill(coder);
}

// Renormalises: shifts each lane's A and C left by its count.
JK_INLINE void consume(lane_coder *coder, vec counts) {
    JK_UNROLL
    for (int half = 0; half < 2; half++) {
        const vec shift = shift_of(counts, half);
        coder->a[half] = shift_left(coder->a[half], shift);
        coder->c[half] = shift_in(coder->c[half], coder->near[half], shift);
        coder->near[half] = shift_in(coder->near[half], coder->far[half], shift);
        coder->far[half] = shift_left(coder->far[half], shift);
    }
    coder->ahead = sub8(coder->ahead, counts);
    if (JK_RARELY(lanes_of(negative8(coder->ahead))))
        refill(coder);
}

// Splits each interval at Qe and keeps the part that holds C. A Qe of 0 leaves a lane as it was.
// `low` and `high` are Qe's bytes. The LPS has the smaller part. The next symbol waits for the
// result, so each of its fields is found from A and C directly, and not from another.
JK_INLINE subinterval subdivide(lane_coder *coder, vec low, vec high) {
    vec upper[2], over_c[2], over_upper[2];
    JK_UNROLL
    for (int half = 0; half < 2; half++) {
        const vec qe = widen(low, high, half), c = coder->c[half];
        upper[half] = sub16(coder->a[half], qe);
        over_c[half] = excess16(qe, c);
        over_upper[half] = excess16(qe, upper[half]);
        coder->c[half] = min16(c, sub16(c, qe));
        coder->a[half] = select16(at_least16(c, qe), upper[half], qe);
    }
    const mask is_upper = zero_words(over_c[0], over_c[1]);
    return (subinterval){is_upper, mask_xor(is_upper, zero_words(over_upper[0], over_upper[1])),
                         top_bits(upper[0], upper[1], 3)};
}

JK_INLINE decision decide(lane_coder *coder, vec state, mask active, mask unknown) {
    (void)unknown;
    const index48 index = index48_of(state, active);
    const subinterval kept = subdivide(coder, lookup48(qe_low, index), lookup48(qe_high, index));
    return (decision){mask_xor(kept.is_lps, negative8(state)), state_change(index, kept),
                      renormalising_shift(kept, lookup48(qe_shift, index))};
}

// The uniform context never changes: its MPS is 0, and its Qe is constant.
JK_INLINE lane_set code_uniform(lane_coder *coder, lane_set active, lane_set unknown) {
    (void)unknown;
    const mask chosen = mask_of(active);
    const subinterval kept = subdivide(coder, keep8(chosen, bytes(JK_UNIFORM_QE & 0xFF)),
                                       keep8(chosen, bytes(JK_UNIFORM_QE >> 8)));
    consume(coder, renormalising_shift(kept, bytes(UNIFORM_QE_SHIFT)));
    return lanes_of(kept.is_lps);
}

JK_INLINE mask code_raw(lane_coder *coder, lane_set active, lane_set unknown) {
    (void)unknown;
    consume(coder, keep8(mask_of(active), bytes(1)));
    return narrow_masks(at_least16(coder->c[0], words(0x8000)),
                        at_least16(coder->c[1], words(0x8000)));
}

JK_INLINE void end_stripe(lane_coder *coder) {
    (void)coder;
}

static void read_positions(const lane_coder *coder, jk_coder_position *positions) {
    int8_t ahead[LANES];
    uint16_t slack[LANES];
    store(ahead, coder->ahead);
    store(slack, sub16(coder->a[0], coder->c[0]));
    store(slack + LANES / 2, sub16(coder->a[1], coder->c[1]));
    for (unsigned lane = 0; lane < LANES; lane++)
        positions[lane] = (jk_coder_position){
            coder->streams->loaded_to[lane] - (uint32_t)ahead[lane], slack[word_slot(lane)]};
}
