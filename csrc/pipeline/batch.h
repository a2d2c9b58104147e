// Groups code-blocks so that the lanes of each batch have much the same work.
#pragma once

#include "base/arith.h"
#include "base/memory.h"

typedef struct {
    void *job;
    uint32_t work; // what coding it alone would cost
    uint16_t width, height;
    uint8_t modes, passes;

    // For jk_form_batches alone.
    uint16_t shape; // orders blocks by modes, area and width
    uint8_t length; // of the best batch that starts here
    float cost;     // from here to the end
} jk_batch_item;

enum { JK_MAX_LANES = 64 };

// Scanning 128 samples in a pass takes about as long as coding a byte.
static inline uint32_t jk_block_work(uint32_t bytes, unsigned width, unsigned height,
                                     unsigned passes) {
    return 1 + bytes + width * height * passes / 128;
}

// A batch of one is for the portable coder.
typedef struct {
    size_t first, count;
} jk_batch;

typedef JK_LIST(jk_batch) jk_batches;

// Sorts the items, longest first, and lists their batches. `lanes` may be 0.
jk_status jk_form_batches(jk_batch_item *items, size_t count, unsigned lanes, jk_batches *batches);
