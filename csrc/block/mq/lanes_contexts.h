// The adaptive contexts of the MQ coder in lanes. Needs a vector layer from simd/.
//
// A context is one byte in each lane: its state, with the MPS in the top bit. It moves to NMPS or
// NLPS by XOR with a change, so a lane that keeps its state has a change of 0 and needs no mask.
#pragma once

#include "block/mq/mq_states.h"

#define QE_LOW(state, qe, nmps, nlps, switch_mps) (qe) & 0xFF,
#define QE_HIGH(state, qe, nmps, nlps, switch_mps) (qe) >> 8,
#define TO_NMPS(state, qe, nmps, nlps, switch_mps) (nmps) ^ (state),
#define TO_NLPS(state, qe, nmps, nlps, switch_mps) (nlps) ^ (state) ^ 128 * (switch_mps),
#define QE_SHIFT(state, qe, nmps, nlps, switch_mps) __builtin_clz(qe) - 16,

static const uint8_t qe_low[64] = {JK_MQ_STATES(QE_LOW)};
static const uint8_t qe_high[64] = {JK_MQ_STATES(QE_HIGH)};
static const uint8_t change_to_nmps[64] = {JK_MQ_STATES(TO_NMPS)};
static const uint8_t change_to_nlps[64] = {JK_MQ_STATES(TO_NLPS)};
static const uint8_t qe_shift[64] = {JK_MQ_STATES(QE_SHIFT)}; // that renormalises A = Qe

typedef struct {
    vec zero[3][3];
    vec sign[JK_SIGN_CONTEXTS];
    vec refinement[JK_REFINEMENT_CONTEXTS];
    vec run;
} lane_contexts;

JK_INLINE void reset_contexts(lane_contexts *contexts) {
    *contexts = (lane_contexts){.run = bytes(JK_RUN_CONTEXT_STATE)};
    contexts->zero[0][0] = bytes(JK_FIRST_ZERO_CONTEXT_STATE);
}

// One coded symbol in each lane. The caller applies `change` to the context, and then passes
// `shift`, the renormalisation, to consume().
typedef struct {
    mask symbol;
    vec change, shift;
} decision;

// Which subinterval each lane has kept.
typedef struct {
    mask is_upper, is_lps;
    vec upper_top; // the top three bits of the upper one, A - Qe, which is never under 0x2000
} subinterval;

// A state changes only with a renormalisation, which an MPS needs only if A - Qe does.
JK_INLINE vec state_change(index48 state, subinterval kept) {
    static const int8_t needs_shift[16] = {0, -1, -1, -1};
    return select8(
        kept.is_lps, lookup48(change_to_nlps, state),
        and_bits(lookup16(needs_shift, kept.upper_top), lookup48(change_to_nmps, state)));
}

JK_INLINE vec renormalising_shift(subinterval kept, vec of_qe) {
    static const uint8_t leading_zeros[16] = {0, 2, 1, 1};
    return select8(kept.is_upper, lookup16(leading_zeros, kept.upper_top), of_qe);
}

enum { UNIFORM_QE_SHIFT = 1 };

// A selector has all bits set in the lanes that use a context, and none in the others. Looking one
// up is quicker than comparing, and there are too few mask registers to hold all that a symbol
// needs.
JK_INLINE vec pick_of_three(const vec *selectors, const vec *states) {
    return select_bits(selectors[2], states[2], select_bits(selectors[1], states[1], states[0]));
}

JK_INLINE void change_selected(const vec *selectors, vec *states, int count, vec change) {
    JK_UNROLL
    for (int i = 0; i < count; i++)
        states[i] = xor_selected(selectors[i], states[i], change);
}

// The nine zero-coding contexts are picked by row and column, which takes six selectors, not nine.
typedef struct {
    vec row[3], column[3];
} zero_choice;

JK_INLINE zero_choice choose_zero_context(vec context) {
    static const int8_t in_row[3][16] = {{-1, -1, -1}, {[3] = -1, -1, -1}, {[6] = -1, -1, -1}};
    static const int8_t in_column[3][16] = {{[0] = -1, [3] = -1, [6] = -1},
                                            {[1] = -1, [4] = -1, [7] = -1},
                                            {[2] = -1, [5] = -1, [8] = -1}};
    zero_choice choice;
    JK_UNROLL
    for (int i = 0; i < 3; i++) {
        choice.row[i] = lookup16(in_row[i], context);
        choice.column[i] = lookup16(in_column[i], context);
    }
    return choice;
}

JK_INLINE vec pick_zero_state(const lane_contexts *contexts, const zero_choice *choice) {
    const vec rows[3] = {pick_of_three(choice->column, contexts->zero[0]),
                         pick_of_three(choice->column, contexts->zero[1]),
                         pick_of_three(choice->column, contexts->zero[2])};
    return pick_of_three(choice->row, rows);
}

JK_INLINE void change_zero_state(lane_contexts *contexts, const zero_choice *choice, vec change) {
    JK_UNROLL
    for (int row = 0; row < 3; row++)
        change_selected(choice->column, contexts->zero[row], 3, and_bits(choice->row[row], change));
}

JK_INLINE vec pick_sign_state(const lane_contexts *contexts, vec signed_context, vec *selectors) {
    static const int8_t uses[JK_SIGN_CONTEXTS][16] = {
        {[0] = -1}, {[1] = -1}, {[2] = -1}, {[3] = -1}, {[4] = -1}};
    JK_UNROLL
    for (int i = 0; i < JK_SIGN_CONTEXTS; i++)
        selectors[i] = lookup16(uses[i], abs8(signed_context));
    const vec *states = contexts->sign;
    return select_bits(selectors[4], states[4],
                       select_bits(selectors[3], states[3], pick_of_three(selectors, states)));
}

// Table D.4.
JK_INLINE vec pick_refinement_state(const lane_contexts *contexts, lane_set refined,
                                    lane_set has_neighbour, vec *selectors) {
    selectors[0] = selector_of(mask_of(~(refined | has_neighbour)));
    selectors[2] = selector_of(mask_of(refined));
    selectors[1] = xor_bits(or_bits(selectors[0], selectors[2]), bytes(0xFF));
    return pick_of_three(selectors, contexts->refinement);
}
