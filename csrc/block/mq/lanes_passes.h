// The three coding passes (T.800 D.3) in lanes, for decoding and encoding alike.
//
// Include lanes_mq_decoder.h or lanes_mq_encoder.h first. It defines ENCODING, the type
// `lane_coder`, and the functions below. Each returns a symbol for every lane: the encoder returns
// its `symbols` argument, which the decoder ignores. The result is undefined in lanes that are not
// active.
//
//   decision decide(coder, state, active, symbols)   and then consume(coder, decision.shift)
//   lane_set code_uniform(coder, active, symbols)
//   mask     code_raw(coder, active, symbols)
//   void     end_stripe(coder)
//
// The encoder reads `plane` and the signs, and the decoder fills them.
#pragma once

#include "block/mq/lanes_contexts.h"
#include "block/mq/lanes_grid.h"

JK_INLINE mask code_zero(lane_coder *coder, vec context, lane_set active, lane_set bits, bool raw) {
    const mask coded = mask_of(active);
    if (raw)
        return mask_and(code_raw(coder, active, bits), coded);
    const zero_choice choice = choose_zero_context(context);
    const decision made =
        decide(coder, pick_zero_state(&coder->contexts, &choice), coded, mask_of(bits));
    change_zero_state(&coder->contexts, &choice, made.change);
    consume(coder, made.shift);
    return mask_and(made.symbol, coded);
}

JK_INLINE mask code_sign(lane_coder *coder, vec signed_context, mask active, lane_set signs,
                         bool raw) {
    if (raw)
        return code_raw(coder, lanes_of(active), signs);
    vec selectors[JK_SIGN_CONTEXTS];
    const vec state = pick_sign_state(&coder->contexts, signed_context, selectors);
    // Flipping the MPS by the XOR bit has the same effect as flipping the symbol, and is done
    // sooner.
    const decision made =
        decide(coder, xor_selected(bytes(0x80), state, signed_context), active, mask_of(signs));
    change_selected(selectors, coder->contexts.sign, JK_SIGN_CONTEXTS, made.change);
    consume(coder, made.shift);
    return made.symbol;
}

// What the propagation and cleanup passes carry from one sample of a column to the next.
typedef struct {
    ptrdiff_t top;
    vec zero_context; // of the sample whose turn it is
    vec mark_above;
} column_scan;

JK_INLINE column_scan start_column(const lane_grid *grid, const stripe *strip, ptrdiff_t top) {
    const place at = place_in(strip, top, 0);
    return (column_scan){top, zero_context(grid, at, grid->ones[at.above]), grid->marks[at.above]};
}

// Codes whether a sample becomes significant in the lanes `coded`, and then its sign in the lanes
// where it does, which are returned. In the lanes `implied`, a run has already said that it does.
//
// A symbol is one long chain of steps, and a processor looks only so far ahead. So each context is
// found one symbol early, while the chain of the symbol before it is still running.
JK_INLINE lane_set code_significance(lane_coder *coder, lane_grid *grid, const stripe *strip,
                                     column_scan *down, int row, lane_set *plane, lane_set coded,
                                     lane_set implied, bool raw) {
    const place at = place_in(strip, down->top, row);
    const vec signed_context = made_here(sign_context(grid, at, down->mark_above));
    mask found = mask_of(implied);
    if (coded)
        found = mask_or(found, code_zero(coder, down->zero_context, coded, plane[at.here], raw));
    const vec one = add8_where(found, grid->ones[at.here], bytes(1));
    if (row < 3)
        down->zero_context =
            made_here(zero_context(grid, place_in(strip, down->top, row + 1), one));
    down->mark_above = grid->marks[at.here];
    const lane_set significant = ENCODING ? implied | (coded & plane[at.here]) : lanes_of(found);
    if (!significant)
        return 0;
    grid->ones[at.here] = one;
    grid->significant[at.here] |= significant;
    const mask negative = code_sign(coder, signed_context, found, grid->bits[0][at.here], raw);
    const vec mark = select8(negative, bytes(NEGATIVE_MARK), bytes(POSITIVE_MARK));
    grid->marks[at.here] = down->mark_above = add8_where(found, down->mark_above, mark);
    if (!ENCODING) {
        grid->bits[0][at.here] |= lanes_of(negative) & significant;
        plane[at.here] |= significant;
    }
    return significant;
}

JK_INLINE void code_refinement(lane_coder *coder, const lane_grid *grid, place at, lane_set *plane,
                               lane_set active, bool raw) {
    if (raw) {
        plane[at.here] |= lanes_of(code_raw(coder, active, plane[at.here])) & active;
        return;
    }
    vec selectors[JK_REFINEMENT_CONTEXTS];
    const vec state = pick_refinement_state(&coder->contexts, grid->refined[at.here],
                                            any_neighbour(grid, at), selectors);
    const decision made = decide(coder, state, mask_of(active), mask_of(plane[at.here]));
    change_selected(selectors, coder->contexts.refinement, JK_REFINEMENT_CONTEXTS, made.change);
    consume(coder, made.shift);
    if (!ENCODING)
        plane[at.here] |= lanes_of(made.symbol) & active;
}

// Run-length coding (D.3.4). `first[row]` gets the lanes whose first significant sample is in
// `row`.
JK_INLINE void code_run(lane_coder *coder, const stripe *strip, ptrdiff_t top,
                        const lane_set *plane, lane_set active, lane_set *first) {
    const lane_set *bit = plane + top;
    const ptrdiff_t pitch = strip->pitch;
    const lane_set upper = bit[0] | bit[pitch], any = upper | bit[2 * pitch] | bit[3 * pitch];
    const decision made = decide(coder, coder->contexts.run, mask_of(active), mask_of(any));
    coder->contexts.run = xor_bits(coder->contexts.run, made.change);
    consume(coder, made.shift);
    const lane_set ended = (ENCODING ? any : lanes_of(made.symbol)) & active;
    if (!ended)
        return;
    const lane_set lower = code_uniform(coder, ended, ~upper);
    const lane_set odd = code_uniform(coder, ended, ~bit[0] & (bit[pitch] | ~bit[2 * pitch]));
    first[0] = ended & ~lower & ~odd;
    first[1] = ended & ~lower & odd;
    first[2] = ended & lower & ~odd;
    first[3] = ended & lower & odd;
}

JK_INLINE void propagate_stripe(lane_coder *coder, lane_grid *grid, const stripe *strip,
                                lane_set *plane, bool raw) {
    lane_set left = 0, middle = any_in_column(grid, strip, strip->start);
    for (unsigned x = 0; x < strip->width; x++) {
        const ptrdiff_t top = strip->start + x;
        const lane_set right = any_in_column(grid, strip, top + 1);
        const lane_set present = grid->has_column[x];
        if ((left | middle | right) & present & strip->rows[0]) {
            column_scan down = start_column(grid, strip, top);
            for (int row = 0; row < 4; row++) {
                const place at = place_in(strip, top, row);
                const lane_set coded = any_neighbour(grid, at) & ~grid->significant[at.here] &
                                       present & strip->rows[row];
                grid->visited[at.here] = coded;
                const lane_set found =
                    code_significance(coder, grid, strip, &down, row, plane, coded, 0, raw);
                grid->propagated[at.here] |= found;
                middle |= found;
            }
        }
        left = middle;
        middle = right;
    }
}

JK_INLINE void refine_stripe(lane_coder *coder, lane_grid *grid, const stripe *strip,
                             lane_set *plane, bool raw) {
    for (unsigned x = 0; x < strip->width; x++) {
        const ptrdiff_t top = strip->start + x;
        if (!(any_in_column(grid, strip, top) & strip->rows[0]))
            continue;
        for (int row = 0; row < 4; row++) {
            const place at = place_in(strip, top, row);
            const lane_set coded =
                grid->significant[at.here] & ~grid->visited[at.here] & strip->rows[0];
            if (!coded)
                continue;
            code_refinement(coder, grid, at, plane, coded, raw);
            grid->refined[at.here] |= coded;
        }
    }
}

JK_INLINE void clean_stripe(lane_coder *coder, lane_grid *grid, const stripe *strip,
                            lane_set *plane) {
    lane_set left = 0, middle = any_in_column(grid, strip, strip->start);
    for (unsigned x = 0; x < strip->width; x++) {
        const ptrdiff_t top = strip->start + x;
        const lane_set right = any_in_column(grid, strip, top + 1);
        const lane_set present = grid->has_column[x];
        lane_set in_run = ~(left | middle | right) & present & strip->rows[3];
        lane_set first[4] = {0};
        if (in_run)
            code_run(coder, strip, top, plane, in_run, first);
        if ((present & strip->rows[0] & ~in_run) | first[0] | first[1] | first[2] | first[3]) {
            column_scan down = start_column(grid, strip, top);
            for (int row = 0; row < 4; row++) {
                const ptrdiff_t here = place_in(strip, top, row).here;
                const lane_set coded = ~(grid->significant[here] | grid->visited[here] | in_run) &
                                       present & strip->rows[row];
                in_run &= ~first[row];
                middle |= code_significance(coder, grid, strip, &down, row, plane, coded,
                                            first[row], false);
            }
        }
        left = middle;
        middle = right;
    }
}

JK_INLINE void scan(lane_coder *saved, lane_grid *grid, lane_set *plane, lane_set active,
                    jk_pass_kind kind, bool raw) {
    lane_coder coder = *saved; // in registers for the whole pass
    for (unsigned y = 0; y < grid->height && (grid->has_row[y] & active); y += 4) {
        const stripe strip = stripe_at(grid, y, active);
        if (kind == JK_PROPAGATION)
            propagate_stripe(&coder, grid, &strip, plane, raw);
        else if (kind == JK_REFINEMENT)
            refine_stripe(&coder, grid, &strip, plane, raw);
        else
            clean_stripe(&coder, grid, &strip, plane);
        end_stripe(&coder);
    }
    *saved = coder;
}

// Each has a function of its own, so that registers are allocated for it alone.
#define PASS(name, kind, raw)                                                                      \
    static __attribute__((noinline)) void name(lane_coder *coder, lane_grid *grid,                 \
                                               lane_set *plane, lane_set active) {                 \
        scan(coder, grid, plane, active, kind, raw);                                               \
    }
PASS(propagation_pass, JK_PROPAGATION, false)
PASS(raw_propagation_pass, JK_PROPAGATION, true)
PASS(refinement_pass, JK_REFINEMENT, false)
PASS(raw_refinement_pass, JK_REFINEMENT, true)
PASS(cleanup_pass, JK_CLEANUP, false)

static void code_pass(lane_coder *coder, lane_grid *grid, unsigned pass, bool raw,
                      lane_set active) {
    lane_set *plane = grid->bits[jk_planes_in(pass + 1)];
    const jk_pass_kind kind = jk_kind_of_pass(pass);
    if (pass == 0 || kind == JK_PROPAGATION)
        grid_clear_sets(grid, grid->visited);
    if (kind == JK_PROPAGATION)
        (raw ? raw_propagation_pass : propagation_pass)(coder, grid, plane, active);
    else if (kind == JK_REFINEMENT)
        (raw ? raw_refinement_pass : refinement_pass)(coder, grid, plane, active);
    else
        cleanup_pass(coder, grid, plane, active);
}
