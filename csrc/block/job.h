// One code-block to decode or encode, and the form of its coefficients.
#pragma once

#include "base/arith.h"
#include "base/memory.h"
#include "block/modes.h"

// Coefficients are stored as coded, in 16-bit words: a sign in bit 15, then the bit-planes from the
// block's top one down. A block with more than 15 planes is "wide": a second array, the low half,
// follows with the next 16 planes.
enum { JK_NARROW_PLANES = 15, JK_SAMPLE_SLACK = 32 };

// The distance between a block's rows, in samples.
static inline size_t jk_sample_pitch(unsigned width) {
    return jk_round_up(width, 8);
}

static inline bool jk_samples_are_wide(unsigned passes) {
    return jk_planes_in(passes) > JK_NARROW_PLANES;
}

// The words to allocate for a block, with slack for vector loads that run past its end.
static inline size_t jk_sample_count(unsigned width, unsigned height, unsigned passes) {
    return (jk_sample_pitch(width) * height << jk_samples_are_wide(passes)) + JK_SAMPLE_SLACK;
}

// A contribution whose bytes are in memory. It lies within one codeword segment.
typedef struct {
    const uint8_t *bytes;
    uint32_t length;
    uint8_t passes; // that it adds
} jk_loaded_contribution;

// A decoder reads `contributions` and fills `samples`. An encoder reads `samples`, and fills
// `codeword` and `pass_ends`; it needs the latter, and never stops before `passes`.
typedef struct jk_block_job {
    const jk_loaded_contribution *contributions; // together they hold at least `passes` passes
    uint32_t contribution_count;
    uint32_t bytes; // in all the contributions
    uint16_t width, height;
    uint8_t orientation, modes;
    uint8_t passes; // to code, at least 1
    bool truncated; // the codestream has no more passes, though the block's planes would take more
    // The encoder provides for a cut after every pass, and not only the last: Part 1's finds where
    // each ends, and the HT one writes a set for every plane.
    bool every_cut;

    // If set, Part 1's decoder calls this after `first_stop_check` passes and after each later one
    // but the last, and stops if it returns true. `samples` and `passes_done` are then up to date.
    bool (*should_stop)(const struct jk_block_job *job);
    uint8_t first_stop_check;

    uint16_t *samples;
    // If set, gets the propagation flags, at the samples' pitch: a word is non-zero where the
    // sample became significant in a propagation pass, and not in a cleanup pass.
    uint16_t *propagated;
    uint8_t *codeword;   // from the encoder, `bytes_used` long; the caller frees it
    uint32_t *pass_ends; // if set, gets the bytes needed to decode up to each pass
    uint32_t bytes_used; // the bytes needed to decode the passes that were coded
    uint8_t passes_done; // `samples` may hold bits of later planes, which are to be ignored
    bool corrupt;        // damage was found, and the passes that it spoils were discarded
} jk_block_job;

typedef JK_LIST(uint16_t) jk_words;

// What a thread keeps between jobs.
typedef struct {
    jk_scratch state;          // the coder's own structures
    jk_scratch codewords;      // the blocks' bytes, unstuffed
    JK_LIST(jk_words) outputs; // the bit strings of Part 1's encoder, one for each lane
} jk_block_scratch;

static inline void jk_block_scratch_free(jk_block_scratch *scratch) {
    if (!scratch->state.memory && !scratch->codewords.memory && !scratch->outputs.items)
        return; // as for most threads, which were never started
    free(scratch->state.memory);
    free(scratch->codewords.memory);
    for (size_t i = 0; i < scratch->outputs.count; i++)
        free(scratch->outputs.items[i].items);
    free(scratch->outputs.items);
}
