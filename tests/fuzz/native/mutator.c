// Changes that keep a codestream's lengths right, which blind ones seldom do.
#include "trial.h"

enum { MOST_SEGMENTS = 64, TYPICAL_GROWTH = 16 };

size_t LLVMFuzzerMutate(uint8_t *input, size_t length, size_t room);

typedef struct {
    size_t offset, length; // with the marker
    size_t part;           // the offset of the SOT before it, or 0
} segment;

static unsigned draw(unsigned *state, size_t limit) {
    *state = *state * 1664525 + 1013904223;
    return (unsigned)((*state >> 8) % limit);
}

static size_t find_segments(const uint8_t *input, size_t length, segment *found) {
    size_t count = 0, part = 0;
    for (size_t at = sizeof(choices) + 2;
         at + 4 <= length && input[at] == 0xFF && count < MOST_SEGMENTS;) {
        const size_t size = 2 + jk_read16(input + at + 2);
        if (input[at + 1] == JK_SOD) {
            if (!part || part + jk_read32(input + part + 6) <= at)
                break;
            at = part + jk_read32(input + part + 6);
            continue;
        }
        if (size < 4 || at + size > length)
            break;
        part = input[at + 1] == JK_SOT && size == JK_SOT_SIZE ? at : part;
        found[count++] = (segment){at, size, part};
        at += size;
    }
    return count;
}

static void put(uint8_t *to, size_t value, unsigned bytes) {
    while (bytes--)
        *to++ = (uint8_t)(value >> 8 * bytes);
}

static size_t replace(uint8_t *input, size_t length, size_t room, segment old, const uint8_t *bytes,
                      size_t count) {
    if (length - old.length + count > room)
        return length;
    memmove(input + old.offset + count, input + old.offset + old.length,
            length - old.offset - old.length);
    memcpy(input + old.offset, bytes, count);
    if (old.part && old.part + JK_SOT_SIZE <= old.offset)
        put(input + old.part + 6, jk_read32(input + old.part + 6) + count - old.length, 4);
    return length - old.length + count;
}

size_t LLVMFuzzerCustomMutator(uint8_t *input, size_t length, size_t room, unsigned seed) {
    static uint8_t copy[2 + UINT16_MAX + TYPICAL_GROWTH];
    segment segments[MOST_SEGMENTS];
    const size_t count = find_segments(input, length, segments);
    const unsigned kind = draw(&seed, 16);
    if (count == 0 || kind < 4)
        return LLVMFuzzerMutate(input, length, room);
    if (kind < 6) {
        input[draw(&seed, sizeof(choices))] ^= (uint8_t)(1 << draw(&seed, 8));
        return length;
    }
    if (kind < 8) { // a few bytes anywhere, in place
        const size_t at = draw(&seed, length), size = JK_MIN(length - at, 4);
        LLVMFuzzerMutate(input + at, size, size);
        return length;
    }
    // SIZ, COD and QCD come first, and decide the most.
    segment chosen = segments[draw(&seed, draw(&seed, 2) ? JK_MIN(count, 3) : count)];
    size_t size = chosen.length;
    memcpy(copy, input + chosen.offset, size);
    if (kind == 8) {
        size = 0;
    } else if (kind == 9) { // a copy after another segment
        chosen = segments[draw(&seed, count)];
        chosen = (segment){chosen.offset + chosen.length, 0, chosen.part};
    } else if (size > 4) {
        const size_t body = size - 4;
        const size_t changed =
            LLVMFuzzerMutate(copy + 4, body, body + (kind == 10) * TYPICAL_GROWTH);
        size = kind == 10 ? 4 + changed : size;
        put(copy + 2, size - 2, 2);
    }
    return replace(input, length, room, chosen, copy, size);
}
