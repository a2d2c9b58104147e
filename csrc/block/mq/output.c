// Terminates and stuffs an MQ encoder's output, and finds the bytes that each pass needs.
#include "block/mq/output.h"

enum {
    // The codeword starts after 32 zeros: 31 that are pending at the start, and the top bit of C.
    FIRST_BIT = 32,
    // At most 11 symbols for four samples, of at most 15 bits each.
    MAX_WORDS_PER_SAMPLE = 3,
    CLOSING_WORDS = 16, // room for the termination, and for the ones that pad it
};

static void start_segment(jk_mq_output *output, unsigned pass) {
    output->first_pass = pass;
    output->bits.words.count = 0;
    output->bits.pending = 0;
    output->bits.pending_count = FIRST_BIT - 1;
}

jk_status jk_mq_outputs_start(jk_mq_output *outputs, size_t count, jk_block_scratch *scratch) {
    while (scratch->outputs.count < count)
        JK_TRY(JK_APPEND(&scratch->outputs, (jk_words){0}));
    for (size_t i = 0; i < count; i++) {
        outputs[i].bits.words = scratch->outputs.items[i];
        outputs[i].bytes_before = 0;
        start_segment(&outputs[i], 0);
    }
    return JK_OK;
}

void jk_mq_outputs_end(const jk_mq_output *outputs, size_t count, jk_block_scratch *scratch) {
    for (size_t i = 0; i < count; i++)
        scratch->outputs.items[i] = outputs[i].bits.words;
}

jk_status jk_mq_output_reserve(jk_mq_output *output, const jk_block_job *job) {
    return JK_RESERVE(&output->bits.words,
                      (size_t)MAX_WORDS_PER_SAMPLE * job->width * job->height + CLOSING_WORDS);
}

// The 48 bits from `position` on.
static uint64_t bits_at(const uint16_t *words, uint32_t position) {
    const uint16_t *word = words + position / 16;
    const uint64_t four =
        (uint64_t)word[0] << 48 | (uint64_t)word[1] << 32 | (uint64_t)word[2] << 16 | word[3];
    return four << position % 16 >> 16;
}

// C.2.7, with the carries already settled: only seven bits follow 0xFF. Returns the length.
static uint32_t stuff(const uint16_t *words, uint32_t position, uint32_t end, uint8_t *bytes) {
    uint32_t length = 0;
    while (position < end) {
        const uint64_t bits = bits_at(words, position);
        for (int i = 0; i < 6; i++)
            bytes[length + i] = (uint8_t)(bits >> (40 - 8 * i));
        unsigned plain = jk_has_ff(bits) ? 0 : 6;
        while (plain < 6 && bytes[length + plain++] != 0xFF)
            continue;
        length += plain;
        position += 8 * plain;
        if (bytes[length - 1] == 0xFF) {
            bytes[length++] = (uint8_t)(bits_at(words, position) >> 41);
            position += 7;
        }
    }
    return length;
}

// Appends 16 bits, and then copies of `padding` for as far as anything reads.
static void close_bits(jk_mq_bits *bits, uint32_t last, uint16_t padding) {
    jk_mq_put_bits(bits, last, 16);
    for (int i = 0; i < CLOSING_WORDS / 2; i++)
        jk_mq_put_bits(bits, padding, 16);
}

// The bits that have left C by the end of a pass. For a raw segment, those are all its bits.
static uint32_t bits_shifted(const jk_mq_output *output, unsigned pass) {
    return output->pass_ends[pass].position - FIRST_BIT - JK_INITIAL_BITS;
}

// The functions below terminate a segment after the pass `last`. Each fills `bytes`, which may
// get more than the segment needs, and sets `segment->length` to what it filled.

// D.6: the last byte is filled with 0101..., and so is the one that must follow a last 0xFF.
// Returns the length that is needed.
static uint32_t terminate_raw(jk_mq_output *output, unsigned last, uint8_t *bytes,
                              jk_segment *segment) {
    close_bits(&output->bits, 0x5555, 0x5555);
    // A raw segment has no top bit of C before it.
    segment->length = stuff(output->bits.words.items, FIRST_BIT - 1, segment->end_bit, bytes);
    uint32_t bits;
    const uint32_t count = jk_bytes_holding(segment, bits_shifted(output, last), &bits);
    return count + (count && bytes[count - 1] == 0xFF);
}

// D.4.2: the bottom of the last interval, up to the byte that holds the top bit of C. The ones
// that a decoder supplies after that add less than A. Returns the length that is needed.
static uint32_t terminate_predictably(jk_mq_output *output, unsigned last, uint16_t c,
                                      uint8_t *bytes, jk_segment *segment) {
    close_bits(&output->bits, c, 0xFFFF);
    uint16_t *words = output->bits.words.items;
    segment->length = stuff(words, FIRST_BIT, segment->end_bit, bytes);
    uint32_t bits;
    const uint32_t count = jk_bytes_holding(segment, bits_shifted(output, last), &bits);
    // The ends of the earlier passes depend on the bits as a decoder sees them.
    const uint32_t first_one = FIRST_BIT + bits;
    words[first_one / 16] |= 0xFFFF >> first_one % 16;
    words[first_one / 16 + 1] = 0xFFFF;
    segment->length = stuff(words, FIRST_BIT, segment->end_bit, bytes);
    return count - (count && bytes[count - 1] == 0xFF);
}

// As in SETBITS (C.2.9), chooses a value in the last interval that ends in 15 or more ones. A
// decoder supplies trailing ones itself, so they need not be written.
static void terminate_shortest(jk_mq_output *output, uint32_t top, uint8_t *bytes,
                               jk_segment *segment) {
    close_bits(&output->bits, (top & ~0x7FFFu) - 1, 0xFFFF);
    segment->length = stuff(output->bits.words.items, FIRST_BIT, segment->end_bit, bytes);
}

// The fewest bytes of the segment that decode up to `pass`. `raw_modes` are 0 for an MQ segment.
static uint32_t bytes_needed(const jk_mq_output *output, const jk_codeword *codeword,
                             unsigned raw_modes, unsigned pass) {
    const uint16_t *words = output->bits.words.items;
    const uint32_t position = output->pass_ends[pass].position;
    const uint16_t slack =
        (uint16_t)(output->pass_ends[pass].top - (bits_at(words, position - 16) >> 32));
    return jk_bytes_needed(codeword, words, raw_modes, pass, (jk_coder_position){position, slack});
}

static jk_status end_segment(jk_mq_output *output, jk_block_job *job, unsigned last, uint16_t c,
                             uint16_t a) {
    const uint32_t before = output->bytes_before, end = output->pass_ends[last].position;
    uint8_t *bytes = realloc(output->first_pass ? job->codeword : NULL, before + end / 7 + 8);
    if (!bytes)
        return JK_NO_MEMORY;
    job->codeword = bytes;
    bytes += before;
    jk_codeword codeword;
    jk_segment *segment = codeword.segments;
    *segment = (jk_segment){bytes, 0, 0, FIRST_BIT, end};
    codeword.current = segment;
    const bool raw = jk_pass_is_raw(job->modes, last);
    uint32_t length;
    if (raw) {
        length = terminate_raw(output, last, bytes, segment);
    } else if (job->modes & JK_PREDICTABLE_TERMINATION) {
        length = terminate_predictably(output, last, c, bytes, segment);
    } else {
        terminate_shortest(output, (uint32_t)c + a, bytes, segment);
        length = bytes_needed(output, &codeword, 0, last);
    }
    JK_ASSERT(length <= segment->length && segment->length <= end / 7 + 8);
    job->bytes_used = job->pass_ends[last] = output->bytes_before = before + length;
    job->passes_done = (uint8_t)(last + 1);
    for (unsigned pass = last; pass-- > output->first_pass;) {
        if (job->every_cut) {
            const uint32_t needed = bytes_needed(output, &codeword, raw ? job->modes : 0, pass);
            length = JK_MIN(length, needed);
        }
        job->pass_ends[pass] = before + length;
    }
    start_segment(output, last + 1);
    return JK_OK;
}

jk_status jk_mq_output_end_pass(jk_mq_output *output, jk_block_job *job, unsigned pass, uint16_t c,
                                uint16_t a) {
    JK_ASSERT(pass < job->passes && (a >= 0x8000 || jk_pass_is_raw(job->modes, pass)));
    output->pass_ends[pass].position =
        16 * (uint32_t)output->bits.words.count + output->bits.pending_count + 16;
    output->pass_ends[pass].top = (uint16_t)(c + a);
    const bool is_last = pass + 1 == job->passes || jk_pass_starts_segment(job->modes, pass + 1);
    return is_last ? end_segment(output, job, pass, c, a) : JK_OK;
}
